"""The arithmetic of the grammar: from a stretch of text to its tree, and from the tree to SymPy."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cache
from importlib.resources import files
from typing import Any

import sympy
from lark import Lark, Token, Tree, UnexpectedToken
from lark.lexer import Lexer

from exactfluid.exact import limits
from exactfluid.exact.errors import InputError
from exactfluid.exact.numbers import read_number
from exactfluid.language import guarded
from exactfluid.language.printed import continued
from exactfluid.language.printed.braces import unseen_brackets
from exactfluid.language.printed.nodes import Names, OddRoot, bound_symbol
from exactfluid.language.printed.spans import Span
from exactfluid.language.tokens import Tokenizer

_WRAPPERS = ("sum", "signed", "product", "chain")
_MOST_READINGS = 16
_NO_PERIOD = "this continued fraction shows no period; write the levels that repeat twice"


@dataclass
class Guesses:
    """Lets a reader take what is unclear as print usually means it, and lists each such refusal that it held back.

    `stars` says that a `*` in LaTeX stood between two functions of the variable, and `convolves` how it is then read.
    `readings` has the number of readings of each unclear place, and `chosen` the one to take if not the usual one, 0.
    """

    made: list[tuple[InputError, str]] = field(default_factory=list)
    stars: bool = False
    convolves: bool = False
    readings: dict[str, int] = field(default_factory=dict)
    chosen: dict[str, int] = field(default_factory=dict)

    def others(self) -> list["Guesses"]:
        """Every other way to read the text; none if they are too many, or cannot all be told."""
        if self.stars or not 1 < math.prod(self.readings.values()) <= _MOST_READINGS:
            return []
        choices = itertools.product(*map(range, self.readings.values()))
        return [Guesses(chosen=dict(zip(self.readings, choice, strict=True))) for choice in choices if any(choice)]


class _NoLexer(Lexer):
    """The tokens come from `Tokenizer`, and are fed to the parser one by one."""

    def __init__(self, configuration: object) -> None:
        pass

    def lex(self, lexer_state: Any, parser_state: Any = None) -> Iterator[Token]:
        yield from ()


@cache
def _parser() -> Lark:
    grammar = files("exactfluid.language").joinpath("formula.lark").read_text("utf-8")
    return Lark(grammar, parser="lalr", lexer=_NoLexer, propagate_positions=True)


def sole(node: Any) -> Any:
    """Go down through the rules that only wrap a single operand."""
    while node.data in _WRAPPERS and len(node.children) == 1:
        node = node.children[0]
    return node


class Arithmetic:
    """Turn a parse tree into SymPy, with one method for each rule of the grammar. `Reader` has the other rules."""

    def __init__(self, span: Span, guesses: Guesses | None = None) -> None:
        self.span, self.guesses = span, guesses
        self._depth = 0
        self._below: list[list[tuple[Any, list[continued.Level]]]] = []  # the dots under each open fraction's bar

    def read(self, span: Span, names: Names, floors: bool = False) -> Any:
        """The value of a stretch of the text."""
        tokens = Tokenizer(span, names, floors).tokens()
        if not tokens:
            raise span.error("something is missing here") if self.span else InputError("the formula is empty")
        parser: Any = _parser().parse_interactive("")
        try:
            for token in tokens:
                parser.feed_token(token)
            tree = parser.feed_eof(tokens[-1])
        except UnexpectedToken as error:
            if error.token.type == "$END":
                raise span.error("the formula ends too early", span.stripped().end) from None
            typed = (
                error.token.value if isinstance(error.token.value, str) else span.cut(error.pos_in_stream).shown[:12]
            )
            raise self.error(f"'{typed}' is out of place", error.token) from None
        for place in unseen_brackets(tree, span.text) if span.latex else ():
            raise span.error("braces do not print, so they group nothing; write brackets, or leave them out", place)
        return self.value(tree, names)

    def error(self, cause: str, node: Any) -> InputError:
        """An error that points at the start of a part of the tree."""
        while isinstance(node, Tree):
            node = node.children[0]
        return self.span.error(cause, node.start_pos)

    def unclear(self, what: str, node: Any, taken: str, readings: int = 0) -> int:
        """Refuse what could be read in several ways, or note how it is taken and give the number of that reading."""
        error = self.error(f"it is unclear how much of this is {what}; add brackets", node)
        if self.guesses is None:
            raise error
        self.guesses.made.append((error, taken))
        self.guesses.readings[error.cause] = readings
        return self.guesses.chosen.get(error.cause, 0)

    def value(self, node: Any, names: Names) -> Any:
        """The value of a part of the tree."""
        nests = node.data not in _WRAPPERS
        self._depth += nests
        if self._depth > limits.NESTING:
            raise self.error(f"the formula nests deeper than the limit of {limits.NESTING}", node)
        try:
            result = getattr(self, f"_{node.data}")(names, *node.children)
        except guarded.TooCostly as reason:
            raise self.error(str(reason), node) from None
        finally:
            self._depth -= nests
        if (nests or len(node.children) > 1) and result.has(sympy.zoo, sympy.nan):
            raise self.error("this part divides by zero or is undefined", node)
        return result

    def _sum(self, names: Names, first: Any, *rest: Any) -> Any:
        marks, terms = rest[::2], [self.value(term, names) for term in (first, *rest[1::2])]
        if not (lattice := {str(mark) for mark in marks} - {"+", "-"}):
            signs = ("+", *marks)
            return guarded.total(
                sympy.Add, [-term if sign == "-" else term for sign, term in zip(signs, terms, strict=True)]
            )
        if len(set(map(str, marks))) > 1:
            raise self.error("it is unclear what this minimum or maximum is of; add brackets", marks[1])
        return guarded.apply(lattice.pop(), terms)

    def _signed(self, names: Names, *parts: Any) -> Any:
        return self.sign(parts[:-1]) * self.value(parts[-1], names) if parts[1:] else self.value(parts[0], names)

    _exponent = _signed

    def sign(self, marks: Any) -> int:
        """1 or -1, for a run of signs."""
        for mark in marks:
            if mark not in ("+", "-"):
                raise self.error("this is out of place", mark)
        return -1 if list(marks).count("-") % 2 else 1

    def _power(self, names: Names, base: Any, _: Token, exponent: Any) -> Any:
        if is_bare_call(base):
            self.unclear("the function's argument", base, "a power was taken as part of a function's argument")
            *function, operand = base.children
            return self.value(Tree(base.data, [*function, Tree("power", [operand, _, exponent])]), names)
        return guarded.power(self.value(base, names), self.value(exponent, names))

    def _factorial(self, names: Names, operand: Any, mark: Token) -> Any:
        if operand.data == "factorial":
            raise self.error("a double factorial is not supported; (2n - 1)!! is (2n)!/(2^n n!)", mark)
        if is_bare_call(operand):
            raise self.error("it is unclear how much of this is the function's argument; add brackets", operand)
        return guarded.apply("factorial", [self.value(operand, names)])

    def _positive(self, names: Names, operand: Any, _: Token) -> Any:
        return guarded.apply("max", [self.value(operand, names), sympy.S.Zero])

    def _rising(self, names: Names, operand: Any, token: Token) -> Any:
        """(a)_n is a (a + 1) ... (a + n - 1), but in some print the factors fall."""
        first, length = self.value(operand, names), self.read(token.value, names)
        step = -1 if self.unclear("a rising factorial", token, "(a)_n was taken as a rising factorial", 2) else 1
        if step == 1 and first.is_positive:
            return guarded.apply("Gamma", [first + length]) / guarded.apply("Gamma", [first])
        index = bound_symbol("i", {**names, "*first": first, "*length": length}, whole=True)
        return sympy.Product(first + step * index, (index, 0, length - 1))

    def _number(self, names: Names, token: Token) -> Any:
        try:
            number = read_number(str(token), "")
        except InputError as error:
            raise self.error(error.cause, token) from None
        return sympy.Rational(number.numerator, number.denominator)

    def _part(self, names: Names, token: Token) -> Any:
        return sympy.S.One if token.value is None else self.read(token.value, names)

    def _group(self, names: Names, *parts: Any) -> Any:
        if len(parts) > 1:
            raise self.error("a comma is out of place before this; write decimals with a point", parts[1])
        return self.value(parts[0], names)

    def _dots(self, names: Names, token: Token) -> Any:
        if not self._below or self._below[-1]:
            raise self.error(r"dots are read only at the end of a continued fraction; write \sum or \prod", token)
        self._below[-1].append((sympy.Dummy("dots"), []))
        return self._below[-1][0][0]

    def _fraction(self, names: Names, mark: Token, top: Any, bottom: Any) -> Any:
        outer, self._below = self._below, []
        above = self.value(top, names)
        self._below = [*outer, []]
        below, dots = self.value(bottom, names), self._below[-1]
        self._below = outer
        if not dots:
            return guarded.bounded(above * guarded.power(below, sympy.S.NegativeOne))
        (deeper, levels), *others = dots
        if others or (level := continued.level(above, below, deeper)) is None:
            raise self.error(r"write each level of a continued fraction as \cfrac{a}{b + ...}", mark)
        if (value := continued.periodic([level, *levels])) is not None:
            return value
        if not outer:
            raise self.error(_NO_PERIOD, mark)
        outer[-1].append((sympy.Dummy("dots"), [level, *levels]))
        return outer[-1][-1][0]

    def _levels(self, names: Names, token: Token) -> Any:
        levels = [
            continued.Level(self.read(top, names), self.read(rest, names), sympy.Integer(sign))
            for top, rest, sign in token.value
        ]
        if (value := continued.periodic(levels)) is None:
            raise self.error(_NO_PERIOD, token)
        return value

    def _binomial(self, names: Names, _: Token, top: Any, bottom: Any) -> Any:
        return guarded.apply("binomial", [self.value(top, names), self.value(bottom, names)])

    def _choose(self, names: Names, top: Any, mark: Token, bottom: Any) -> Any:
        return (self._binomial if mark == "choose" else self._fraction)(names, mark, top, bottom)

    def _root(self, names: Names, _: Token, order: Any, operand: Any) -> Any:
        """The sign of a radical means the real root, where the order is odd."""
        base, degree = self.value(operand, names), self.value(order, names)
        if degree.is_odd and not base.is_nonnegative:
            return -guarded.power(-base, 1 / degree) if base.is_negative else OddRoot(base, degree)
        return guarded.power(base, 1 / degree)

    def _fenced(self, names: Names, fence: Token, operand: Any) -> Any:
        value = self.value(operand, names)
        if fence == "integer part":
            is_plain = self.unclear("an integer part", fence, "[ ] around one name was taken as its integer part", 2)
            return value if is_plain else guarded.apply("floor", [value])
        return guarded.apply(str(fence), [value])


def is_bare_call(node: Any) -> bool:
    r"""Tell whether a function has its argument without brackets, as in \ln x."""
    is_call = node.data in ("call", "raised_call")
    return is_call and str(node.children[0]) != "sqrt" and node.children[-1].data != "group"
