"""Read a formula, in plain text or LaTeX, into a SymPy expression. Users' text is never executed."""

from collections.abc import Iterator, Mapping
from functools import cache
from importlib.resources import files
from itertools import pairwise
from typing import Any

import sympy
from lark import Lark, Token, Tree, UnexpectedToken
from lark.lexer import Lexer

from exactfluid.exact import limits
from exactfluid.exact.errors import InputError, unknown
from exactfluid.exact.numbers import read_number
from exactfluid.language import guarded
from exactfluid.language.tokens import FUNCTIONS, Tokenizer, pointed

_CONSTANTS = {"e": sympy.E, "pi": sympy.pi, "oo": sympy.oo, "inf": sympy.oo}
_Names = Mapping[str, Any]


def parse_formula(text: str, names: _Names, *, latex: bool = False) -> Any:
    r"""Read a formula in the given names.

    >>> names = {name: sympy.Symbol(name) for name in ("lambda", "r", "c")}
    >>> parse_formula(r"\frac{\lambda r(r-c)}{0.5}", names, latex=True)
    2*lambda*r*(-c + r)
    """
    return _Reader(text, names, latex, free=False).read()


def parse_parameter(text: str, key: str) -> Any:
    """Read a model's parameter: every name is a new positive symbol, and products need their `*`."""
    try:
        return _Reader(text, {"Gamma": sympy.Symbol("Gamma", positive=True)}, latex=False, free=True).read()
    except InputError as error:
        raise InputError(error.cause, key) from None


class OddRoot(sympy.Function):  # type: ignore[misc]
    """OddRoot(x, n): the real n-th root of an x whose sign is not known."""


class _NoLexer(Lexer):
    """The tokens come from `Tokenizer`, and are fed to the parser one by one."""

    def __init__(self, configuration: object) -> None:
        pass

    def lex(self, lexer_state: Any, parser_state: Any = None) -> Iterator[Token]:
        yield from ()


@cache
def _parser() -> Lark:
    return Lark(files(__package__).joinpath("formula.lark").read_text("utf-8"), parser="lalr", lexer=_NoLexer)


class _Reader:
    """Turn the parse tree into SymPy, with one method for each rule of the grammar."""

    def __init__(self, text: str, names: _Names, latex: bool, free: bool) -> None:
        self.text, self.names, self.latex, self.free = text, names, latex, free
        self.depth = 0

    def read(self) -> Any:
        if len(self.text) > limits.FORMULA_CHARACTERS:
            raise InputError(f"the formula is longer than the limit of {limits.FORMULA_CHARACTERS:,} characters")
        tokens = Tokenizer(self.text, self.names, self.latex).tokens()
        if not tokens:
            raise InputError("the formula is empty")
        parser: Any = _parser().parse_interactive("")
        try:
            for token in tokens:
                parser.feed_token(token)
            tree = parser.feed_eof(tokens[-1])
        except UnexpectedToken as error:
            if error.token.type == "$END":
                raise pointed("the formula ends too early", self.text, len(self.text.rstrip())) from None
            raise self.error(f"'{error.token}' is out of place", error.token) from None
        try:
            return self.value(tree, self.names)
        except RecursionError:  # the bodies of a user's functions add their depth to the formula's
            raise InputError(f"the formula nests deeper than the limit of {limits.NESTING}") from None

    def error(self, cause: str, node: Any) -> InputError:
        while isinstance(node, Tree):
            node = node.children[0]
        return pointed(cause, self.text, node.start_pos)

    def value(self, node: Any, names: _Names) -> Any:
        nests = node.data not in ("sum", "signed", "product", "chain")
        self.depth += nests
        if self.depth > limits.NESTING:
            raise self.error(f"the formula nests deeper than the limit of {limits.NESTING}", node)
        try:
            result = getattr(self, f"_{node.data}")(names, *node.children)
        except guarded.TooCostly as reason:
            raise self.error(str(reason), node) from None
        if result.has(sympy.zoo, sympy.nan):
            raise self.error("this part divides by zero or is undefined", node)
        self.depth -= nests
        return result

    def _sum(self, names: _Names, first: Any, *rest: Any) -> Any:
        terms = [self.value(first, names)]
        for mark, term in zip(rest[::2], rest[1::2], strict=True):
            terms.append(self._signed(names, mark, term))
        _check_total(terms)
        return sympy.Add(*terms)

    def _signed(self, names: _Names, *parts: Any) -> Any:
        operand = self.value(parts[-1], names)
        return -operand if parts[:-1].count("-") % 2 else operand

    _exponent = _signed

    def _product(self, names: _Names, *parts: Any) -> Any:
        factors, divides = [], False
        for part in parts:
            if isinstance(part, Token):
                divides = part == "/" if part.type == "OPERATOR" else divides
                factors += [sympy.S.NegativeOne] * (part == "-")
                continue
            if divides and len(part.children) > 1:
                raise self.error("it is unclear how much of this is under the '/'; add brackets", part)
            factor = self.value(part, names)
            factors.append(guarded.power(factor, sympy.S.NegativeOne) if divides else factor)
        _check_total(factors)
        return sympy.Mul(*factors)

    def _chain(self, names: _Names, *parts: Any) -> Any:
        for before, after in pairwise(parts):
            if self.free or before.data == after.data == "number":
                raise self.error("an operator is missing before this", after)
            if after.data not in ("call", "raised_call"):
                self._refuse_bare_call(before)
            if before.data == "power" and len(before.children[-1].children) > 1:
                raise self.error("it is unclear how much of this is in the exponent; add brackets", after)
            if name := _seems_called(before, after, names):
                raise self.error(f"{name} is no function; write * for a product, or define {name}(...)", before)
        return self._product(names, *(Tree("signed", [part]) for part in parts))

    def _power(self, names: _Names, base: Any, _: Token, exponent: Any) -> Any:
        self._refuse_bare_call(base)
        return guarded.power(self.value(base, names), self.value(exponent, names))

    def _refuse_bare_call(self, node: Any) -> None:
        if _is_bare_call(node):
            raise self.error("it is unclear how much of this is the function's argument; add brackets", node)

    def _factorial(self, names: _Names, operand: Any, mark: Token) -> Any:
        if operand.data == "factorial":
            raise self.error("a double factorial is not supported", mark)
        self._refuse_bare_call(operand)
        return guarded.apply("factorial", [self.value(operand, names)])

    def _number(self, names: _Names, token: Token) -> Any:
        try:
            number = read_number(str(token), "")
        except InputError as error:
            raise self.error(error.cause, token) from None
        return sympy.Rational(number.numerator, number.denominator)

    def _name(self, names: _Names, token: Token) -> Any:
        name = str(token)
        if name in names:
            return names[name]
        if self.free and name != "oo":
            return sympy.Symbol(name, positive=True)
        if name in _CONSTANTS:
            return _CONSTANTS[name]
        raise self.error(unknown("name", name, sorted(names)).cause + ";", token)

    def _group(self, names: _Names, *parts: Any) -> Any:
        if len(parts) > 1:
            raise self.error("a comma is out of place before this; write decimals with a point", parts[1])
        return self.value(parts[0], names)

    def _call(self, names: _Names, function: Token, operand: Any) -> Any:
        parts = operand.children if operand.data == "group" else [operand]
        macro = self.names.get(function)
        arity = FUNCTIONS[function] if macro is None else macro.arity
        if len(parts) != arity or (macro is not None and operand.data != "group"):
            raise self.error(f"{function} takes {arity} argument(s), in brackets", function)
        if macro is not None:
            return macro.value([self.value(part, names) for part in parts])
        if function not in ("Sum", "Integral"):
            return guarded.apply(str(function), [self.value(part, names) for part in parts])
        bounds = _sole(parts[1])
        if bounds.data != "group" or len(bounds.children) != 3 or _sole(bounds.children[0]).data != "name":
            raise self.error(f"write {function}(term, (k, first, last))", parts[1])
        index, first, last = bounds.children
        return self._bind(names, getattr(sympy, function), _sole(index).children[0], first, last, parts[0])

    def _raised_call(self, names: _Names, function: Token, _: Token, exponent: Any, operand: Any) -> Any:
        raised = self.value(exponent, names)
        if not (raised.is_Integer and raised > 0):
            raise self.error("only a positive whole power may stand on a function's name", exponent)
        return guarded.power(self._call(names, function, operand), raised)

    def _fraction(self, names: _Names, _: Token, top: Any, bottom: Any) -> Any:
        return guarded.bounded(self.value(top, names) * guarded.power(self.value(bottom, names), sympy.S.NegativeOne))

    def _binomial(self, names: _Names, _: Token, top: Any, bottom: Any) -> Any:
        return guarded.apply("binomial", [self.value(top, names), self.value(bottom, names)])

    def _choose(self, names: _Names, top: Any, mark: Token, bottom: Any) -> Any:
        return (self._binomial if mark == "choose" else self._fraction)(names, mark, top, bottom)

    def _root(self, names: _Names, _: Token, order: Any, operand: Any) -> Any:
        """The sign of a radical means the real root, where the order is odd."""
        base, degree = self.value(operand, names), self.value(order, names)
        if degree.is_odd and not base.is_nonnegative:
            return -guarded.power(-base, 1 / degree) if base.is_negative else OddRoot(base, degree)
        return guarded.power(base, 1 / degree)

    def _bessel(self, names: _Names, _: Token, order: Any, operand: Any) -> Any:
        return guarded.apply("besseli", [self.value(order, names), self.value(operand, names)])

    def _fenced(self, names: _Names, fence: Token, operand: Any) -> Any:
        return guarded.apply(str(fence), [self.value(operand, names)])

    def _series(self, names: _Names, _: Token, index: Token, first: Any, caret: Token, last: Any, term: Any) -> Any:
        return self._bind(names, sympy.Sum, index, first, last, term)

    def _endless(self, names: _Names, _: Token, index: Token, first: Any, term: Any) -> Any:
        return self._bind(names, sympy.Sum, index, first, Tree("name", [Token("NAME", "oo")]), term)

    def _integral(self, names: _Names, _: Token, first: Any, caret: Token, last: Any, term: Any, index: Token) -> Any:
        return self._bind(names, sympy.Integral, index, first, last, term)

    def _bind(self, names: _Names, kind: Any, index: Token, first: Any, last: Any, term: Any) -> Any:
        name, assumptions = str(index), {"integer" if kind is sympy.Sum else "real": True}
        taken = {free for value in names.values() for free in getattr(value, "free_symbols", ())}
        while (variable := sympy.Symbol(name, **assumptions)) in taken:  # by the argument of a user's function
            name += "'"
        body = self.value(term, {**names, str(index): variable})
        try:
            return kind(body, (variable, self.value(first, names), self.value(last, names)))
        except (ValueError, TypeError) as error:
            if isinstance(error, InputError):
                raise
            raise self.error("these limits are not valid", first) from None


def _check_total(parts: list[Any]) -> None:
    if len(parts) > 1 and sum(map(guarded.coefficient_bits, parts)) > 2 * limits.FORMULA_BITS:
        raise guarded.TooCostly(f"the numbers here have more than the limit of {limits.FORMULA_BITS:,} bits")


def _sole(node: Any) -> Any:
    """Go down through the rules that only wrap a single operand."""
    while node.data in ("sum", "signed", "product", "chain") and len(node.children) == 1:
        node = node.children[0]
    return node


def _seems_called(before: Any, after: Any, names: _Names) -> str | None:
    """The name in η(z) or η²(z), where η abbreviates something that depends on z."""
    name, group = (node.children[0] if node.data == "power" else node for node in (before, after))
    if name.data != "name" or group.data != "group" or (argument := _sole(group.children[0])).data != "name":
        return None
    value, variable = names.get(name.children[0]), names.get(argument.children[0])
    return str(name.children[0]) if value != variable and variable in getattr(value, "free_symbols", ()) else None


def _is_bare_call(node: Any) -> bool:
    return node.data in ("call", "raised_call") and node.children[0] != "sqrt" and node.children[-1].data != "group"
