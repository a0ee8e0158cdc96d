"""Estimate how wide LaTeX mathematics is, in points of 10pt Computer Modern. Estimates err on the wide side."""

import re

from exactfluid.language.names import GREEK

_TOKEN = re.compile(r"\\[A-Za-z]+|\\.|\S")
_SCRIPT = 0.8
_FIXED = {
    **dict.fromkeys("0123456789/", 5.0),
    **dict.fromkeys("ijlt!'", 4.4),
    **dict.fromkeys("bcefgoqrsz", 5.6),
    **dict.fromkeys("mwMWN", 11.0),
    **dict.fromkeys("()[]|,.", 4.6),
    **{"\\" + name: 6.6 if name.islower() else 8.4 for name in GREEK},
    r"\left": 5.0,
    r"\right": 5.0,
    r"\bigl": 1.0,
    r"\bigr": 1.0,
    r"\Bigl": 2.0,
    r"\Bigr": 2.0,
    r"\biggl": 3.0,
    r"\biggr": 3.0,
    r"\,": 1.7,
    "\\ ": 3.4,
    r"\quad": 10.0,
    r"\qquad": 20.0,
    r"\{": 5.0,
    r"\}": 5.0,
    "&": 10.0,
    r"\int": 12.0,
    r"\infty": 10.0,
    r"\sqrt": 10.0,
    r"\lceil": 5.0,
    r"\rceil": 5.0,
    r"\lfloor": 5.0,
    r"\rfloor": 5.0,
    **dict.fromkeys((r"\displaystyle", r"\mathit", r"\mathrm", r"\text", r"\operatorname"), 0.0),
}
_SPACED = {"+", "-", "=", "<", ">", r"\cdot", r"\times", r"\le", r"\leq", r"\ge", r"\geq", r"\neq", r"\sim"}


def width(source: str) -> float:
    """The width of some LaTeX mathematics in display style."""
    if cases := re.fullmatch(r"(.*?)\\begin\{cases\}(.*)\\end\{cases\}(.*)", source):
        rows = [row.partition("&") for row in cases[2].split(r"\\[2ex]")]
        columns = sum(max(width(row[column]) for row in rows) for column in (0, 2))
        return width(cases[1]) + 28 + columns + width(cases[3])
    return _Ruler(source).until_close(1.0)


class _Ruler:
    def __init__(self, source: str) -> None:
        self._tokens = _TOKEN.findall(source)[::-1]

    def until_close(self, scale: float) -> float:
        measured = 0.0
        while self._tokens and self._tokens[-1] != "}":
            measured += self._item(scale)
        del self._tokens[-1:]
        return measured

    def _item(self, scale: float) -> float:
        token = self._tokens.pop() if self._tokens else ""
        if token == "{":
            return self.until_close(scale)
        if token in (r"\frac", r"\binom"):
            return max(self._item(scale), self._item(scale)) + (4.5 if token == r"\frac" else 18.0)
        if token in (r"\sum", r"\prod"):
            return max(14.5, self._scripts()) + 3.4
        if token in ("_", "^"):
            self._tokens.append(token)
            return self._scripts() + 0.5
        if token in _SPACED:
            return 13.4 if scale == 1 else 6.3
        if token in _FIXED:
            return _FIXED[token] * scale
        return scale * (5.6 * len(token) if token.startswith("\\") else 8.6 if token.isupper() else 6.0)

    def _scripts(self) -> float:
        widest = 0.0
        while self._tokens and self._tokens[-1] in ("_", "^"):
            self._tokens.pop()
            widest = max(widest, self._item(_SCRIPT))
        return widest
