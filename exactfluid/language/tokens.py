"""Cut plain text or LaTeX into the terminals of formula.lark."""

import re
from collections import ChainMap
from collections.abc import Iterator
from typing import Any, NamedTuple

from lark import Token

from exactfluid.exact import limits
from exactfluid.language import guarded
from exactfluid.language.names import canonical_name
from exactfluid.language.printed.conditions import STATES
from exactfluid.language.printed.nodes import Macro, Names
from exactfluid.language.printed.spans import GAP, OPEN_CASES, OVER_COLUMN, Span
from exactfluid.language.printed.spelling import LETTER, Spelled, argument, spell, word

FUNCTIONS = {**guarded.ARITIES, "Sum": (2,), "Product": (2,), "Integral": (2,)}
"""Each function's name, with the numbers of arguments that it takes."""

_WITH_ORDER = {"I": "besseli", "log": "log"}
_LOOSE_NUMBER = re.compile(r"(?<=\s)\([0-9]+(?:\.[0-9]+)*\)[\s$.,]*$")
_HINTS = {
    r"\begin": r"; cases, a binomial as a column and the layout of an equation are read; write a matrix product out",
    "_": "; for a value at a point, define a function and write f(0) or f'(0)",
    **dict.fromkeys((r"\pm", r"\mp"), r"; only a definition of two names takes it, as in z_{1,2} = a \pm b"),
    **dict.fromkeys((r"\text", r"\mbox"), "; the words that are read are such as where, for, if and otherwise"),
    r"\lim": "; write the value of the limit",
    **dict.fromkeys((r"\inf", r"\sup", r"\det", r"\arg"), "; write its value in closed form"),
}
_EXPONENT = re.compile(r"[eE][+-]?[0-9]+")
_PLAIN_NUMBER = re.compile(rf"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:{_EXPONENT.pattern})?")
_LATEX_NUMBER = re.compile(  # a long number may go on after a thin space
    rf"(?:[0-9]{{40}}\\,{GAP}*)+[0-9]+|[0-9]{{1,3}}(?:\\,[0-9]{{3}})+(?![0-9])|[0-9]+(?:\.[0-9]+)?|\.[0-9]+"
)
_SUPERSCRIPT = re.compile("[⁰¹²³⁴-⁹]+")
_D = r"(?:\\(?:mathrm|text|operatorname)\s*\{\s*d\s*\}|\\mathrm\s+d|\{\s*\\rm\s+d\s*\}|\\(?:dd|diff)(?![A-Za-z])|(d))"
_DIFFERENTIAL = re.compile(rf"(?:\{{\s*{_D}\s*\}}|{_D}){GAP}*")
_ORDER = r"(?:\s*\^\s*\{?\s*([1-4])\s*\}?)?"
_DERIVATIVE = re.compile(
    rf"\\[dt]?frac\s*\{{\s*(?:{_D}|\\partial){_ORDER}\s*\}}\s*\{{\s*(?:{_D}|\\partial)\s*(\\[A-Za-z]+|{LETTER}){_ORDER}\s*\}}"
)
_INDICATOR = re.compile(
    r"(?:\\(?:math[a-z]+|bm|boldsymbol|text[a-z]*|operatorname)\s*(?:\{\s*[1I]\s*\}|[1I])|\{\\(?:bf|rm)\s*[1I]\}"
    r"|[1I𝟙]|\\chi|\\delta|[Ii]ndicator|(?=\[))\s*(_?)\s*"
)
_POSITIVE = re.compile(r"[_^]\s*(?:\{\s*\+\s*\}|(\+))")
_INTEGER_PART = re.compile(rf"\[\s*(?:\\[A-Za-z]+|{LETTER})\s*\]")
_STAR = r"(?:\*|∗|\\ast|\\star|\\circledast)"
_HYPERGEOMETRIC = re.compile(r"(?:\{\s*\})?\s*_\s*\{?([012])\}?\s*(?:\\!)?\s*F\s*_\s*\{?1\}?")
_NTH_ROOT = re.compile(r"\\text\{real root no\.\\ ([0-9]+) of \}(.*?)\\text\{ from the left\}")
_MARKS = {
    "+": ("SIGN", "+"),
    **dict.fromkeys("-−–", ("SIGN", "-")),
    **dict.fromkeys((r"\wedge", "∧"), ("SIGN", "min")),
    **dict.fromkeys((r"\vee", "∨"), ("SIGN", "max")),
    "*": ("OPERATOR", "*"),
    **dict.fromkeys(("·", "⋅", "×", r"\cdot", r"\times"), ("OPERATOR", "times")),
    **dict.fromkeys(("∗", r"\ast", r"\star", r"\circledast"), ("OPERATOR", "convolved")),
    **dict.fromkeys(("/", r"\div", r"\slash"), ("OPERATOR", "/")),
    **dict.fromkeys(("^", "**"), ("CARET", "^")),
    **dict.fromkeys((r"\frac", r"\dfrac", r"\tfrac", r"\cfrac", r"\nicefrac", r"\sfrac"), ("FRAC", "frac")),
    **dict.fromkeys((r"\binom", r"\dbinom", r"\tbinom"), ("BINOM", "binom")),
    "!": ("BANG", "!"),
    **dict.fromkeys(",;", ("_COMMA", ",")),
    **{sign: ("STRAY", sign) for sign in "=<>≤≥≠∼≈∈→"},
    "…": ("DOTS", "..."),
    **dict.fromkeys((r"\choose", OVER_COLUMN), ("CHOOSE", "choose")),
    r"\over": ("CHOOSE", "over"),
}
_BINDERS = {r"\sum": "Sum", "∑": "Sum", r"\prod": "Product", "∏": "Product", r"\int": "Integral", "∫": "Integral"}
_BRACKETS = {"(": ")", "[": "]", "{": "}", r"\{": r"\}", "|": "|", "⌊": "⌋", "⌈": "⌉"}
_BRACKETS |= {rf"\l{fence}": rf"\r{fence}" for fence in ("floor", "ceil", "vert")}
_FENCES = {r"\lfloor": "floor", "⌊": "floor", r"\lceil": "ceiling", "⌈": "ceiling", r"\lvert": "abs", "|": "abs"}
_MARK = re.compile(r"\\[A-Za-z]+|\\.|\*\*|.", re.DOTALL)
_ENDS_OPERAND: tuple[str, ...] = (
    "NUMBER",
    "NAME",
    "_CLOSE",
    "BANG",
    "PART",
    "POSITIVE",
    "INDICATOR",
    "CASES",
    "CONVOLVED",
)
_ENDS_OPERAND += ("RISING", "LEVELS")
_LEVEL = re.compile(r"\\[cdt]?frac\s*(?=\{)")
_Tokens = Iterator[tuple[str, Any]]


class Named(NamedTuple):
    """What a NAME or a FUNCTION carries. With a `subscript`, `name` is that of a family. `primes` count derivatives."""

    name: str
    subscript: Span | None = None
    primes: int = 0

    def __str__(self) -> str:
        return self.name


class Binder(NamedTuple):
    """A sign of summation, of a product or of integration, with what stands below it and above it."""

    kind: str
    lower: Span
    upper: Span | None


def numbered(family: str, names: Names) -> dict[int, str]:
    """The declared names such as m_1 and m_2, by number, for the family `m_`."""
    base, _, primes = family.rpartition("_")
    pattern = re.compile(rf"{re.escape(base)}_?([0-9]{{1,6}}){primes}")
    return {int(found[1]): name for name in names if (found := pattern.fullmatch(name))}


class Tokenizer:
    """One pass over a formula. A name in `declared` is a symbol, whatever else it could mean.

    With `floors`, square brackets are the integer part, as older papers have it in the limits of a sum.
    """

    def __init__(self, span: Span, declared: Names, floors: bool = False) -> None:
        self._span, self._text, self._latex, self._floors = span, span.text, span.latex, floors
        self._declared, self._position = declared, span.start
        self._open: list[tuple[str, int]] = []
        self._integrals: list[tuple[int, Named | None]] = []  # each one's depth, and a differential that came early
        self._tokens: list[Token] = []

    def tokens(self) -> list[Token]:
        """All the tokens, with brackets checked for balance."""
        while (start := self._span.after_gap(self._position)) < self._span.end:
            breaks, self._position = "\\\\" in self._text[self._position : start], start
            if self._previous() in _ENDS_OPERAND and _LOOSE_NUMBER.match(self._text, start):
                raise self._span.error("this may be the equation's number; leave it out, or put * before it", start)
            for kind, value in self._next():
                if breaks and value == "-" and self._tokens[-1:] == ["-"]:
                    raise self._span.error("a minus stands on both sides of the line break; keep one", start)
                if not (breaks and value == "times" and self._tokens[-1:] == ["times"]):
                    self._tokens.append(Token(kind, value, start_pos=start))
        if self._open:
            raise self._span.error("this bracket is never closed", self._open[-1][1])
        self._tokens += [Token(kind, value, start_pos=start) for kind, value in self._end_integrals()]
        if self._integrals:
            raise self._span.error(r"an integral lacks its differential, as in \, dy,", start)
        return self._tokens

    def _next(self) -> _Tokens:
        if special := self._special():
            yield from special
        elif match := self._take(_LATEX_NUMBER if self._latex else _PLAIN_NUMBER):
            yield from self._number(match)
        elif match := self._take(_SUPERSCRIPT):
            yield from (("CARET", "^"), ("NUMBER", canonical_name(match[0])))
        elif self._integrals and (variable := self._differential()):
            yield from self._integrate_over(variable)
        elif found := spell(self._span, self._position, ChainMap[str, Any](dict(self._declared), FUNCTIONS)):
            yield from self._name(found)
        else:
            yield from self._mark()

    def _take(self, pattern: re.Pattern[str]) -> re.Match[str] | None:
        match = pattern.match(self._text, self._position, self._span.end)
        if match:
            self._position = match.end()
        return match

    def _previous(self) -> str:
        return self._tokens[-1].type if self._tokens else ""

    def _special(self) -> list[tuple[str, Any]]:
        """The constructs that are one token, or none."""
        span, start = self._span, self._position
        if (head := _INDICATOR.match(self._text, start, span.end)) and (inner := span.bracket(head.end())) is not None:
            if inner.unbracketed().has(STATES):
                self._position = inner.after
                return [("INDICATOR", (inner, None))]
            if head[1] and inner.match(r"[(\[].*,.*[)\]]") and (point := span.bracket(inner.after)) is not None:
                self._position = point.after
                return [("INDICATOR", (inner, point))]
        opening = start + len("Piecewise") * self._text.startswith("Piecewise(", start)
        if (opening > start or self._text[start] == OPEN_CASES) and (rows := span.bracket(opening)) is not None:
            self._position = rows.after
            return [("CASES", rows)]
        if self._previous() in _ENDS_OPERAND and (postfix := self._postfix()):
            return [postfix]
        if levels := self._levels():
            return [("LEVELS", levels)]
        if match := self._take(_HYPERGEOMETRIC):
            return [("FUNCTION", Named(f"hyp{match[1]}f1"))]
        if match := self._take(_NTH_ROOT):
            return [("NTH_ROOT", (int(match[1][:9]), span.cut(*match.span(2))))]
        if match := self._take(_DERIVATIVE):
            if match[2] != match[5]:
                raise span.error("the two orders of this derivative differ", start)
            return [("DERIVATIVE", (canonical_name(match[4].lstrip("\\")), int(match[2] or 1)))]
        return []

    def _levels(self) -> list[tuple[Span, Span, int]]:
        r"""The top, the bottom and the sign of each level of \frac{a}{b -} \frac{a}{b -} \cdots."""
        span, position, levels = self._span, self._position, []
        while (head := _LEVEL.match(self._text, position, span.end)) and (top := span.bracket(head.end())) is not None:
            bottom = span.bracket(span.after_gap(top.after))
            if bottom is None or (ending := bottom.match("(.*)([-+])")) is None:
                break
            levels.append((top, bottom.cut(*ending.span(1)), -1 if ending[2] == "-" else 1))
            position = span.after_gap(bottom.after)
        if not levels or not self._text.startswith("…", position, span.end):
            return []
        self._position = position + 1
        return levels

    def _postfix(self) -> tuple[str, Any] | None:
        match = _POSITIVE.match(self._text, self._position, self._span.end)
        if match and (self._latex or not match[1] or not re.match(r"\s*[\w(.]", self._text[match.end() :])):
            self._position = match.end()
            return "POSITIVE", "+"
        if power := self._convolution_power(self._position):
            self._position = power[1]
            return "CONVOLVED", power[0]
        if self._tokens[-1] == ")" and self._text.startswith("_", self._position, self._span.end):
            length, self._position = argument(self._span, self._position + 1)
            return "RISING", length
        return None

    def _convolution_power(self, position: int) -> tuple[Span, int] | None:
        if not re.match(r"\^\s*\{", self._text[position : self._span.end]):
            return None
        script, end = argument(self._span, position + 1)
        match = script.unbracketed().match(rf"{_STAR}(?![A-Za-z])(.+)|\*(.+)|(.+?){_STAR}")
        return (script.cut(*match.span(match.lastindex or 0)), end) if match else None

    def _number(self, match: re.Match[str]) -> _Tokens:
        digits = re.sub(GAP, "", match[0])
        if self._latex and len(digits) > 1 and self._previous() == "CARET":
            raise self._span.error("LaTeX would take only one digit here; put the number in braces", match.start())
        if self._latex and _EXPONENT.match(self._text, match.end()):
            raise self._span.error("in LaTeX this e is no exponent mark; write 10^{...}, or add a space", match.end())
        if self._latex and len(digits) == 2 and digits.isdigit() and self._previous() in ("FRAC", "BINOM"):
            yield from (("NUMBER", digit) for digit in digits)
        else:
            yield "NUMBER", digits

    def _differential(self) -> Named | None:
        """The variable after a d. Where d is a name too, only one that is new, or set apart, is a variable."""
        match = _DIFFERENTIAL.match(self._text, self._position, self._span.end)
        found = match and spell(self._span, match.end(), ())
        if not match or not found or self._integrals[-1][1] is not None:
            return None
        if match[2] and (longer := spell(self._span, self._position, self._declared)) and longer.among(self._declared):
            is_apart = self._text[: self._position].rstrip(" ").endswith((r"\,", r"\;", "\\"))
            if longer.name != "d" or (found.among(self._declared) and not is_apart):
                return None
        self._position = found.end
        return Named(found.among(self._declared) or found.name)

    def _integrate_over(self, variable: Named) -> _Tokens:
        r"""A differential ends its integral, unless it comes first or above a bar, as in \int \frac{dy}{y} f."""
        depth = self._integrals[-1][0]
        if len(self._open) == depth and self._previous() in _ENDS_OPERAND:
            self._integrals.pop()
            yield from (("_DIFFERENTIAL", "d"), ("NAME", variable))
            return
        if len(self._open) > depth + 1 or (len(self._open) > depth and not self._is_in_numerator()):
            raise self._span.error(r"put this differential at the end of its integral", self._position - 2)
        self._integrals[-1] = depth, variable
        if self._previous() not in _ENDS_OPERAND:
            yield "PART", None

    def _is_in_numerator(self) -> bool:
        return self._text[: self._open[-1][1]].rstrip().endswith("frac") and self._text[
            self._span.after_gap(self._position) :
        ].startswith("}")

    def _end_integrals(self) -> _Tokens:
        while self._integrals and self._integrals[-1][0] == len(self._open) and self._integrals[-1][1] is not None:
            yield from (("_DIFFERENTIAL", "d"), ("NAME", self._integrals.pop()[1]))

    def _name(self, found: Spelled) -> _Tokens:
        self._position = found.end
        if found.base in ("max", "min") and found.subscript is not None and found.subscript.has(STATES):
            raise found.subscript.error(rf"write the terms out, as in \{found.base}(a_1, a_2),")
        named, meaning = self._meaning(found)
        if meaning is None and found.base == "C" and found.subscript is not None and (lower := self._raised(found)):
            yield from (("BINOM", "binom"), ("PART", found.subscript), ("PART", lower))  # C_n^k
            return
        if named.name == "sqrt" and self._latex and self._text[found.end :].lstrip().startswith("["):
            yield "ROOT", named
        elif isinstance(meaning, Macro):
            yield "FUNCTION" if meaning.parameters and self._bracket_follows() else "NAME", named
        else:
            yield "FUNCTION" if meaning is None and named.name in FUNCTIONS else "NAME", named
        if found.power is not None:
            yield from (("CARET", "^"), ("PART", found.power))

    def _raised(self, found: Spelled) -> Span | None:
        """The superscript of a name in LaTeX, before its subscript or after it."""
        if found.power is not None or not self._latex or not self._take(re.compile(r"\s*\^")):
            return found.power
        script, self._position = argument(self._span, self._position)
        return script

    def _meaning(self, found: Spelled) -> tuple[Named, Any]:
        """The name, a member of a family, a derivative, or a function with an order; and what is declared for it."""
        declared, index = self._declared, found.subscript
        if name := found.among(declared):
            return Named(name), declared[name]
        if index is not None:
            family = found._replace(base=found.family, subscript=None, primes="").among(declared)
            if family:
                return Named(family, index), declared[family]
            if (members := numbered(found.family, declared)) and not re.fullmatch(r"\d+|\w{3,}|[a-z]{2}", word(index)):
                return Named(found.family, index), declared[members[min(members)]]
            if word(index) == "plus" and (name := found._replace(subscript=None).among(declared)):
                self._position = self._text.rindex("_", 0, index.start)  # the positive part
                return Named(name), declared[name]
            is_delta = found.base == "delta" and not word(index).isdigit()
            if (found.base in _WITH_ORDER or is_delta) and not found.primes:
                return Named(_WITH_ORDER.get(found.base, "delta_"), index), None
        if 0 < len(found.primes) < 5:
            named, meaning = self._meaning(found._replace(primes=""))
            if isinstance(meaning, Macro) and len(meaning.parameters) == 1:
                return named._replace(primes=len(found.primes)), meaning
        return Named(found.name), None

    def _bracket_follows(self) -> bool:
        """Papers leave out the argument of a function where it is the usual one."""
        position = self._span.after_gap(self._position)
        if self._convolution_power(position):
            return False
        if self._text.startswith("^", position, self._span.end):
            power = None if self._latex else re.compile(r"\^\s*\w+").match(self._text, position)
            position = self._span.after_gap(power.end() if power else argument(self._span, position + 1)[1])
        return self._text.startswith(("(", "[", "{"), position, self._span.end)

    def _binder(self, kind: str, start: int) -> tuple[str, Binder]:
        scripts: dict[str, Span] = {}
        while (mark := self._take(re.compile(r"\s*([_^])"))) and mark[1] not in scripts:
            scripts[mark[1]], self._position = argument(self._span, self._position)
        if mark or "_" not in scripts or (kind == "Integral" and "^" not in scripts):
            raise self._span.error(r"this needs its limits, as in \sum_{k=0}^{n} or \int_0^x,", start)
        if kind == "Integral":
            self._integrals.append((len(self._open), None))
        return "INTEGRAL" if kind == "Integral" else "BINDER", Binder(kind, scripts["_"], scripts.get("^"))

    def _mark(self) -> _Tokens:
        start = self._position
        match = self._take(_MARK)
        assert match is not None
        mark = match[0]
        closes = bool(self._open) and mark == _BRACKETS[self._open[-1][0]]
        if closes and (mark != "|" or self._previous() in _ENDS_OPERAND):
            yield from self._end_integrals()
            self._open.pop()
            yield "_CLOSE", mark
        elif mark in _BRACKETS:
            self._open.append((mark, start))
            if len(self._open) > limits.NESTING:
                raise self._span.error(f"brackets nest deeper than the limit of {limits.NESTING}", start)
            fence = "floor" if mark == "[" and self._floors else _FENCES.get(mark)
            if not fence and _INTEGER_PART.match(self._text, start) and self._previous() not in ("FUNCTION", "ROOT"):
                fence = "integer part"
            yield ("FENCE", fence) if fence else ("_OPEN", mark)
        elif mark in _BRACKETS.values():
            raise self._span.error(f"'{mark}' closes no matching bracket", start)
        elif mark in _BINDERS:
            yield self._binder(_BINDERS[mark], start)
        elif mark in (r"\infty", "∞", "√"):
            yield ("FUNCTION", Named("sqrt")) if mark == "√" else ("NAME", Named("oo"))
        elif mark in _MARKS:
            if _MARKS[mark][0] == "SIGN" and self._previous() in _ENDS_OPERAND:
                yield from self._end_integrals()
            yield _MARKS[mark]
        else:
            typed = mark if mark.isprintable() else self._span.cut(start).shown.partition(" ")[0]
            hint = "; is this LaTeX? Then say so (--latex)" if mark.startswith("\\") and not self._latex else ""
            cause = f"cannot read {typed[:30]!r}".replace("\\\\", "\\")
            raise self._span.error(cause + (hint or _HINTS.get(mark, "")), start)
