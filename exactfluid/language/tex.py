"""Keep users' text as text in LaTeX."""

import re

from exactfluid.language.names import GREEK, canonical_name

_SPECIAL = {
    **{letter: "\\" + letter for letter in "#$%&_{}"},
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "]": "{]}",
    "–": "--",
    "−": "$-$",
}
_ACCENTED = "àáâãäåæçèéêëìíîïñòóôõöøùúûüýÿßÀÁÂÃÄÅÆÇÈÉÊËÌÍÎÏÑÒÓÔÕÖØÙÚÛÜÝ"


def escape(text: str) -> str:
    r"""Text that LaTeX prints and does not interpret.

    >>> print(escape(r"50% \input{x} λ"))
    50\% \textbackslash{}input\{x\} $\lambda$
    """
    return "".join(map(_escape_letter, text))


def symbol_latex(name: str) -> str:
    r"""A symbol's name as LaTeX mathematics.

    >>> print(symbol_latex("mu_1"), symbol_latex("rho'"), symbol_latex("c2"), symbol_latex("on_rate"))
    \mu_{1} \rho' c_{2} \mathit{on}_{\mathit{rate}}
    """
    match = re.fullmatch(r"([A-Za-z]+)(?:_([A-Za-z0-9]+)|([0-9]+))?('*)", canonical_name(name))
    if match is None:
        return rf"\mathinner{{\text{{{escape(name)}}}}}"
    base, subscript = match[1], match[2] or match[3]
    return _word(base) + match[4] + (f"_{{{_word(subscript)}}}" if subscript else "")


def _word(word: str) -> str:
    return "\\" + word if word in GREEK else word if len(word) == 1 or word.isdigit() else rf"\mathit{{{word}}}"


def _escape_letter(letter: str) -> str:
    if letter in _SPECIAL:
        return _SPECIAL[letter]
    if " " <= letter <= "~" or letter in _ACCENTED:
        return letter
    if "₀" <= letter <= "₉":
        return f"${canonical_name(letter)}$"
    if canonical_name(letter) in GREEK:
        return f"$\\{canonical_name(letter)}$"
    return " " if letter.isspace() else f"(U+{ord(letter):04X})"
