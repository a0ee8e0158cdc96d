"""The spelling of symbols' names."""

import re
import unicodedata

GREEK = (
    *("alpha", "beta", "gamma", "delta", "epsilon", "zeta", "eta", "theta", "iota", "kappa", "lambda", "mu", "nu"),
    *("xi", "pi", "rho", "sigma", "tau", "upsilon", "phi", "chi", "psi", "omega"),
    *("Gamma", "Delta", "Theta", "Lambda", "Xi", "Pi", "Sigma", "Upsilon", "Phi", "Psi", "Omega"),
)
"""The Greek letters that LaTeX has a command for."""

_SPELLED = {
    unicodedata.lookup(
        f"GREEK {'SMALL' if name.islower() else 'CAPITAL'} LETTER {name.upper().replace('LAMBDA', 'LAMDA')}"
    ): name
    for name in GREEK
}


def canonical_name(name: str) -> str:
    """Spell out Greek letters and subscript digits.

    >>> canonical_name("λ"), canonical_name("μ₁"), canonical_name("mu_1")
    ('lambda', 'mu_1', 'mu_1')
    """
    marked = re.sub("_?([₀-₉]+)", r"_\1", name)
    return "".join(_SPELLED.get(letter, letter) for letter in unicodedata.normalize("NFKC", marked))


def canonical_key(key: str) -> str:
    """Spell a key or a kind as the manual does.

    >>> canonical_key(" Turn-On ")
    'turn_on'
    """
    return re.sub(r"[\s-]+", "_", unicodedata.normalize("NFKC", key).strip().lower())
