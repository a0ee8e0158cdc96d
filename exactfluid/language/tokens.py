"""Cut plain text or LaTeX into the terminals of formula.lark."""

import re
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

from lark import Token

from exactfluid.exact import limits
from exactfluid.exact.errors import InputError
from exactfluid.language.names import GREEK, canonical_name

FUNCTIONS = {
    **dict.fromkeys(("exp", "log", "ln", "sqrt", "sin", "cos", "tan", "sinh", "cosh", "tanh"), 1),
    **dict.fromkeys(("floor", "ceiling", "ceil", "abs", "Abs", "factorial", "Gamma", "catalan"), 1),
    **dict.fromkeys(("binomial", "besseli", "ballot", "Rational", "min", "max", "Min", "Max", "Sum", "Integral"), 2),
}
"""Each function's name, with its number of arguments."""

_SKIPPED = re.compile(
    r"(?:[\s$&~\u200b\ufeff]|\\[,;:! \\\[\]()]|\\(?:label|tag\*?)\{[^{}]*\}|\\(?:left|right)\.(?!\d)"
    r"|\\(?:begin|end)\{(?:(?:sub)?equations?|(?:fl)?align|(?:align|gather)ed|gather|split|multlined?|eqnarray"
    r"|(?:d|display)?math)\*?\}"
    r"|\\(?:q?quad|hfill|eqno)\s*\([0-9]+(?:\.[0-9]+)*[a-z]?\)(?=[\s$.,]*(?:\\end|\\\]|$))"  # an equation's number
    r"|\\(?:left|right|[bB]igg?[lr]?|q?quad|displaystyle|textstyle|limits|nonumber|notag)(?![A-Za-z]))+"
)
_COMMENT = re.compile(r"(?<![\\0-9])%.*")
_LOOSE_NUMBER = re.compile(r"(?<=\s)\([0-9]+(?:\.[0-9]+)*\)[\s$.,]*$")
_HINTS = {r"\begin": r"; only environments that lay out one equation are read, so write \binom, or one case at a time"}
_EXPONENT = re.compile(r"[eE][+-]?[0-9]+")
_PLAIN_NUMBER = re.compile(rf"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:{_EXPONENT.pattern})?")
_LATEX_NUMBER = re.compile(r"[0-9]+(?:\.[0-9]+)?|\.[0-9]+")
_LETTER = r"[^\W\d_⁰¹²³⁴-⁹₀-₉]"
_PLAIN_NAME = re.compile(rf"{_LETTER}(?:{_LETTER}|[0-9_₀-₉])*'*")
_UPRIGHT = r"\\(?:mathrm|mathit|text|operatorname)\s*\{\s*([A-Za-z][A-Za-z0-9]*)\s*\}"
_LATEX_BASE = re.compile(rf"{_UPRIGHT}|\\([A-Za-z]+)|({_LETTER}+)")
_SUBSCRIPT = re.compile(rf"\s*_\s*(?:\{{\s*(?:{_UPRIGHT}|\\?(\w+))\s*\}}|{_UPRIGHT}|\\([A-Za-z]+)|([^\W_]))")
_SUPERSCRIPT = re.compile("[⁰¹²³⁴-⁹]+")
_MARKS = {
    "+": ("SIGN", "+"),
    "-": ("SIGN", "-"),
    "−": ("SIGN", "-"),
    "–": ("SIGN", "-"),
    **dict.fromkeys(("*", "·", "⋅", "×", r"\cdot", r"\times"), ("OPERATOR", "*")),
    **dict.fromkeys(("/", r"\div"), ("OPERATOR", "/")),
    **dict.fromkeys(("^", "**"), ("CARET", "^")),
    **dict.fromkeys((r"\frac", r"\dfrac", r"\tfrac", r"\cfrac"), ("FRAC", "frac")),
    **dict.fromkeys((r"\binom", r"\dbinom", r"\tbinom"), ("BINOM", "binom")),
    **dict.fromkeys((r"\infty", "∞"), ("NAME", "oo")),
    "!": ("BANG", "!"),
    ",": ("_COMMA", ","),
    "_": ("_UNDER", "_"),
    "=": ("_EQUALS", "="),
    **dict.fromkeys((r"\ge", r"\geq", r"\geqslant", "≥"), ("_FROM", ">=")),
    r"\sum": ("SUM", "sum"),
    r"\int": ("INTEGRAL", "int"),
    "√": ("FUNCTION", "sqrt"),
    r"\choose": ("CHOOSE", "choose"),
    r"\over": ("CHOOSE", "over"),
}
_BRACKETS = {
    "(": ")",
    "[": "]",
    "{": "}",
    r"\{": r"\}",
    r"\lbrace": r"\rbrace",
    r"\lfloor": r"\rfloor",
    r"\lceil": r"\rceil",
    r"\lvert": r"\rvert",
    "|": "|",
    "⌊": "⌋",
}
_FENCES = {r"\lfloor": "floor", "⌊": "floor", r"\lceil": "ceiling", r"\lvert": "abs", "|": "abs"}
_MARK = re.compile(r"\\[A-Za-z]+|\\.|\*\*|.", re.DOTALL)
_ENDS_OPERAND = ("NUMBER", "NAME", "_CLOSE", "BANG")


class Macro(NamedTuple):
    """A function that the user has defined."""

    arity: int
    value: Callable[[list[Any]], Any]


def without_comments(latex: str) -> str:
    """Blank out the comments, so that every position stays. After a digit, % is more likely a percentage."""
    return _COMMENT.sub(lambda comment: " " * len(comment[0]), latex)


def pointed(cause: str, text: str, position: int) -> InputError:
    """An error that shows the text with a mark under the place."""
    start = max(0, position - 50)
    excerpt = "".join(letter if letter.isprintable() else " " for letter in text[start : position + 30])
    return InputError(f"{cause} at character {position + 1}\n    {excerpt}\n    {' ' * (position - start)}^")


class Tokenizer:
    """One pass over a formula. A name in `declared` is a symbol, whatever else it could mean."""

    def __init__(self, text: str, declared: Mapping[str, object], latex: bool) -> None:
        self._text = without_comments(text) if latex else text
        self._declared, self._latex = declared, latex
        self._position = 0
        self._open: list[tuple[str, int]] = []
        self._integrals = 0
        self._tokens: list[Token] = []

    def tokens(self) -> list[Token]:
        """All the tokens, with brackets checked for balance."""
        while True:
            if skipped := _SKIPPED.match(self._text, self._position):
                self._position = skipped.end()
            if self._at_end():
                break
            start = self._position
            self._refuse_ambiguity(skipped[0] if skipped else "")
            self._tokens += [Token(kind, value, start_pos=start) for kind, value in self._next()]
        if self._open:
            raise pointed("this bracket is never closed", self._text, self._open[-1][1])
        return self._tokens

    def _refuse_ambiguity(self, gap: str) -> None:
        """Habits of print that would change the value if they were read to the letter."""
        text, start = self._text, self._position
        if "\\\\" in gap and self._tokens[-1:] == ["-"] and _MARKS.get(text[start]) == ("SIGN", "-"):
            raise pointed("a minus stands on both sides of the line break; keep one", text, start)
        if self._previous() in _ENDS_OPERAND and _LOOSE_NUMBER.match(text, start):
            raise pointed("this may be the equation's number; leave it out, or put * before it", text, start)

    def _at_end(self) -> bool:
        """The full stop or comma that ends a displayed formula is no part of it."""
        if self._latex and self._text[self._position : self._position + 1] in (".", ","):
            return not _SKIPPED.sub("", self._text[self._position + 1 :])
        return self._position == len(self._text)

    def _next(self) -> Iterator[tuple[str, str]]:
        if match := self._take(_LATEX_NUMBER if self._latex else _PLAIN_NUMBER):
            yield from self._number(match)
        elif match := self._take(_SUPERSCRIPT):
            yield from (("CARET", "^"), ("NUMBER", canonical_name(match[0])))
        elif name := self._latex_name() if self._latex else self._plain_name():
            yield self._classify(name)
        else:
            yield self._mark()

    def _take(self, pattern: re.Pattern[str]) -> re.Match[str] | None:
        match = pattern.match(self._text, self._position)
        if match:
            self._position = match.end()
        return match

    def _previous(self) -> str:
        return self._tokens[-1].type if self._tokens else ""

    def _number(self, match: re.Match[str]) -> Iterator[tuple[str, str]]:
        digits = match[0]
        if self._latex and len(digits) > 1 and self._previous() in ("CARET", "_UNDER"):
            raise pointed("LaTeX would take only one digit here; put the number in braces", self._text, match.start())
        if self._latex and _EXPONENT.match(self._text, match.end()):
            raise pointed(
                "in LaTeX this e is no exponent mark; write 10^{...}, or add a space", self._text, match.end()
            )
        if self._latex and len(digits) == 2 and digits.isdigit() and self._previous() in ("FRAC", "BINOM"):
            yield from (("NUMBER", digit) for digit in digits)
        else:
            yield "NUMBER", digits

    def _plain_name(self) -> str | None:
        match = self._take(_PLAIN_NAME)
        if match and match[0].startswith("I_") and canonical_name(match[0]) not in self._declared:
            self._position = match.start() + 1
            return "I_"
        return canonical_name(match[0]) if match else None

    def _latex_name(self) -> str | None:
        match = _LATEX_BASE.match(self._text, self._position)
        if match is None:
            return None
        upright, command, letters = match.groups()
        base = canonical_name(upright or letters or command.removeprefix("var"))
        if command and base not in GREEK and base not in FUNCTIONS:
            return None
        self._position = match.end()
        if letters and base not in self._declared and base not in FUNCTIONS:  # `ab` is a times b
            base, self._position = canonical_name(letters[0]), match.start() + 1
        after_base, primes = self._position, self._primes()
        subscript = self._take(_SUBSCRIPT)
        name = f"{base}_{next(filter(None, subscript.groups()))}" if subscript else base
        name = canonical_name(name) + primes + self._primes()
        if base == "I" and name not in self._declared and self._text[after_base:].lstrip().startswith("_"):
            self._position = after_base
            return "I_"
        return name

    def _primes(self) -> str:
        match = self._take(re.compile("'+"))
        return match[0] if match else ""

    def _classify(self, name: str) -> tuple[str, str]:
        if name == "I_":
            return "BESSEL", name
        if name == "d" and self._integrals and name not in self._declared:
            self._integrals -= 1
            return "_DIFFERENTIAL", name
        if name == "sqrt" and self._latex and self._text[self._position :].lstrip().startswith("["):
            return "ROOT", name
        called = isinstance(self._declared[name], Macro) if name in self._declared else name in FUNCTIONS
        return "FUNCTION" if called else "NAME", name

    def _mark(self) -> tuple[str, str]:
        start = self._position
        match = self._take(_MARK)
        assert match is not None
        mark = match[0]
        closes = bool(self._open) and mark == _BRACKETS[self._open[-1][0]]
        if closes and (mark != "|" or self._previous() in _ENDS_OPERAND):
            self._open.pop()
            return "_CLOSE", mark
        if mark in _BRACKETS:
            self._open.append((mark, start))
            if len(self._open) > limits.NESTING:
                raise pointed(f"brackets nest deeper than the limit of {limits.NESTING}", self._text, start)
            return ("FENCE", _FENCES[mark]) if mark in _FENCES else ("_OPEN", mark)
        if mark in _BRACKETS.values():
            raise pointed(f"'{mark}' closes no matching bracket", self._text, start)
        if mark not in _MARKS:
            hint = "; is this LaTeX? Then say so (--latex)" if mark.startswith("\\") and not self._latex else ""
            cause = f"cannot read {mark[:30]!r}".replace("\\\\", "\\")
            raise pointed(cause + (hint or _HINTS.get(mark, "")), self._text, start)
        self._integrals += mark == r"\int"
        return _MARKS[mark]
