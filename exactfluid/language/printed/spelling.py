r"""Read one name with its accents, stars, primes and scripts: `\bar{r}` is rbar, `c_{\text{f}}^{*}` is cstar_f."""

import re
from collections.abc import Container
from typing import NamedTuple

from exactfluid.language.names import GREEK, canonical_name
from exactfluid.language.printed.spans import Span

LETTER = r"[^\W\d_⁰¹²³⁴-⁹₀-₉]"
_FONTS = "mathrm|mathit|mathsf|text(?:rm|it|sf|normal|up)?|mbox|operatorname\\*?"
_UPRIGHT = (
    rf"\\(?:{_FONTS})\s*(?:\{{\s*([A-Za-z][A-Za-z0-9]*)\s*\}}|\s([A-Za-z]))|\{{\s*\\(?:rm|it|sf)\s+([A-Za-z]+)\s*\}}"
)
_BASE = re.compile(rf"{_UPRIGHT}|\\([A-Za-z]+)|({LETTER}+)")
_PLAIN_NAME = re.compile(rf"{LETTER}(?:{LETTER}|[0-9_₀-₉])*")
_ACCENTS = {
    **{accent: accent for accent in ("bar", "hat", "tilde", "dot", "ddot", "check", "breve", "vec", "underline")},
    "overline": "bar",
    "widebar": "bar",
    "widehat": "hat",
    "widetilde": "tilde",
    "mathcal": "cal",
    "cal": "cal",
    "mathscr": "scr",
    "mathfrak": "frak",
    "mathbb": "bb",
    "mathbf": "bf",
    "boldsymbol": "bf",
    "bm": "bf",
}
_SIGNS = {"*": "star", "ast": "star", "star": "star", "dagger": "dagger", "circ": "circ", "∗": "star"}
_SUFFIXES = {"+": "plus", "-": "minus", "−": "minus", "infty": "inf", "∞": "inf", **_SIGNS}
_MARKUP = re.compile(rf"\\(?:{_FONTS}|rm|it|sf)(?![A-Za-z])|\\[,;! ]|[\\{{}}\s]")
_ONE_TOKEN = re.compile(rf"\\(?:{_FONTS})\s*\{{[^{{}}]*\}}|\\[A-Za-z]+|[^\s\\]")
_SCRIPT = re.compile(r"\s*([_^'′])|([₀-₉]+)")


class Spelled(NamedTuple):
    """A name as it stands in the text, up to `end`. `power` is an exponent that came before the subscript."""

    base: str
    subscript: Span | None
    primes: str
    power: Span | None
    end: int

    @property
    def name(self) -> str:
        """The name in one spelling."""
        return self.base + ("" if self.subscript is None else f"_{word(self.subscript)}") + self.primes

    @property
    def family(self) -> str:
        """The key of all the names that differ from this one in the subscript alone."""
        return f"{self.base}_{self.primes}"

    def among(self, declared: Container[str]) -> str | None:
        """The declared name that this is. A model may write mu1 for mu_1, r_bar for rbar, and rho for varrho."""
        name = self.name
        for each in (name, name.removeprefix("var") if name[3:].partition("_")[0].rstrip("'") in GREEK else name):
            apart = re.sub("(?<=.)(bar|hat|tilde|star)", r"_\1", each, count=1)
            for spelling in (each, re.sub("_(?=[0-9]+'*$)", "", each), apart):
                if spelling in declared:
                    return spelling
        return None


def word(script: Span) -> str:
    """A script without its markup."""
    text = _MARKUP.sub("", str(script))
    return _SUFFIXES.get(text) or canonical_name(text).replace(",", "_")


def argument(span: Span, position: int) -> tuple[Span, int]:
    """What TeX takes as one argument at a position, and the position after it."""
    while span.text[position : position + 1].isspace() and position < span.end:
        position += 1
    if span.text.startswith("{" if span.latex else ("{", "("), position, span.end):
        inner = span.bracket(position)
        assert inner is not None
        return inner, inner.after
    token = _ONE_TOKEN.match(span.text, position, span.end)
    if token is None:
        raise span.error("something is missing here", min(position, span.end))
    if token[0].isdigit() and span.text[token.end() : min(token.end() + 1, span.end)].isdigit():
        raise span.error("LaTeX would take only one digit here; put the number in braces", position)
    return span.cut(*token.span()), token.end()


def spell(span: Span, position: int, declared: Container[str]) -> Spelled | None:
    """The name at a position. In LaTeX, letters side by side are one name only if that is `declared`."""
    if not span.latex:
        return _plain(span, position)
    stem = _stem(span, position, declared)
    return None if stem is None else _with_scripts(span, stem, declared)


def sole_name(span: Span, declared: Container[str] = ()) -> Spelled | None:
    """The name that is all of a stretch."""
    found = spell(span, span.after_gap(span.start), declared)
    return found if found is not None and found.power is None and not span.cut(found.end) else None


class Anything:
    """As `declared`, it makes one name of all that could be one: the head of a definition is read so."""

    def __contains__(self, name: object) -> bool:
        return True


def _plain(span: Span, position: int) -> Spelled | None:
    match = _PLAIN_NAME.match(span.text, position, span.end)
    if match is None:
        return None
    end, subscript = match.end(), None
    if mark := re.search("_(?=.)|(?<!_)(?=[₀-₉])", match[0]):
        subscript = span.cut(position + mark.end(), end)
        if match[0][mark.end()] in "₀₁₂₃₄₅₆₇₈₉":
            subscript = _as_digits(subscript)
    elif match[0].endswith("_") and span.text.startswith(("{", "("), end, span.end):
        subscript, end = argument(span, end)
    base = match[0][: mark.start()] if mark else match[0] if subscript is None else match[0][:-1]
    primes = len(rest := span.text[end : span.end]) - len(rest.lstrip("'"))
    return Spelled(canonical_name(base), subscript, "'" * primes, None, end + primes)


def _as_digits(subscript: Span) -> Span:
    for digit, small in enumerate("₀₁₂₃₄₅₆₇₈₉"):
        subscript = subscript.respelled(small, str(digit))
    return subscript


def _stem(span: Span, position: int, declared: Container[str]) -> Spelled | None:
    match = _BASE.match(span.text, position, span.end)
    if match is None:  # a name in braces, as a macro leaves it, may take scripts
        inner = span.bracket(position) if span.text.startswith("{", position, span.end) else None
        scripted = inner is not None and re.match(r"\s*(?:[_']|\^\s*\{?\s*\*)|", span.text[inner.after : span.end])
        if inner is None or not ((scripted and scripted[0]) or inner.match(r"\\cal\b.*")):
            return None
        found = sole_name(inner, declared)
        return found and found._replace(end=inner.after)
    *upright, command, letters = match.groups()
    if command in _ACCENTS:
        inner, end = argument(span, match.end())
        found = sole_name(inner, Anything())
        return found and found._replace(base=found.base + _ACCENTS[command], end=end)
    if command and command.removeprefix("var") not in (*GREEK, "ell") and command not in declared:
        return None
    if letters and len(letters) > 1:
        whole = Spelled(canonical_name(letters), None, "", None, match.end())
        scripted_whole = _with_scripts(span, whole, declared)
        if not (whole.base in declared or scripted_whole.name in declared or scripted_whole.family in declared):
            return Spelled(canonical_name(letters[0]), None, "", None, position + 1)  # `ab` is a times b
    return Spelled(canonical_name(next(filter(None, [*upright, command, letters]))), None, "", None, match.end())


def _with_scripts(span: Span, found: Spelled, declared: Container[str]) -> Spelled:
    while mark := _SCRIPT.match(span.text, found.end, span.end):
        if mark[1] in ("'", "′"):
            found = found._replace(primes=found.primes + "'", end=mark.end())
        elif mark[1] != "^":
            if found.subscript is not None:
                raise span.error("this name has a subscript already", mark.start())
            script, end = argument(span, mark.end()) if mark[1] else (_as_digits(span.cut(*mark.span())), mark.end())
            found = found._replace(subscript=script, end=end)
        elif (longer := _with_superscript(span, found, mark.end(), declared)) is None:
            break
        else:
            found = longer
    return found


def _with_superscript(span: Span, found: Spelled, position: int, declared: Container[str]) -> Spelled | None:
    """A star or a word is part of the name. A sign or `(1)` is so only if such a name is declared."""
    script, end = argument(span, position)
    text, subscript_follows = word(script), span.text[end : span.end].lstrip().startswith("_")
    if re.fullmatch("(?:prime)+", text):
        return found._replace(primes=found.primes + "'" * text.count("prime"), end=end)
    is_word = bool(script.match(rf"\\(?:{_FONTS}|rm)(?![A-Za-z]).*")) and text.isalnum()
    marked = found._replace(base=found.base + (text if text.isalnum() else f"^{text}"), end=end)
    if text in _SIGNS.values() or is_word:
        return marked
    if script.match(r"[-+−]|\(\s*\w+\s*\)"):
        whole = _with_scripts(span, marked, declared)
        if whole.among(declared) or (whole.subscript is not None and whole.family in declared):
            return marked
    if subscript_follows and found.subscript is None and found.power is None:
        return found._replace(power=script, end=end)
    return None
