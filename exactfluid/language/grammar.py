"""Read a formula, in plain text or LaTeX, into a SymPy expression. Users' text is never executed."""

import re
from functools import partial
from typing import Any

import sympy
from lark import Token

from exactfluid.exact import limits
from exactfluid.exact.errors import InputError, UnknownNameError, unknown
from exactfluid.language import guarded
from exactfluid.language.printed import binders
from exactfluid.language.printed.conditions import COMMA, read_condition, read_members, relation
from exactfluid.language.printed.nodes import Cases, Macro, Names, bound_symbol, cases, rows_of
from exactfluid.language.printed.products import POINT, Products
from exactfluid.language.printed.spans import IF, OTHERWISE, Span
from exactfluid.language.printed.trees import Guesses, sole
from exactfluid.language.tokens import FUNCTIONS, numbered

_CONSTANTS = {"e": sympy.E, "pi": sympy.pi, "oo": sympy.oo, "inf": sympy.oo}
_ARGUMENT = r".*\(\s*([A-Za-z])\s*\)\s*"


def parse_formula(text: str, names: Names, *, latex: bool = False) -> Any:
    r"""Read a formula in the given names.

    >>> names = {name: sympy.Symbol(name) for name in ("lambda", "r", "c")}
    >>> parse_formula(r"\frac{\lambda r(r-c)}{0.5}", names, latex=True)
    2*lambda*r*(-c + r)
    """
    return parse_span(Span.of(text, latex), names)


def parse_span(span: Span, names: Names, guesses: Guesses | None = None, free: bool = False) -> Any:
    """Read a stretch of a longer text. The full stop or comma that ends a displayed formula is no part of it."""
    reader = _Reader(span, guesses)
    reader.free = free
    try:
        return reader.read(span.stripped(".,;") if span.latex else span, names)
    except RecursionError:  # the bodies of a user's functions add their depth to the formula's
        raise InputError(f"the formula nests deeper than the limit of {limits.NESTING}") from None


def parse_parameter(text: str, key: str) -> Any:
    """Read a model's parameter: every name is a new positive symbol, and products need their `*`."""
    names = {name: sympy.Symbol(name, positive=True) for name in _NOT_IN_MODELS if re.search(rf"{name}(?!\s*\()", text)}
    try:
        return parse_span(
            Span.of(text, False, words=False), names | {"Gamma": sympy.Symbol("Gamma", positive=True)}, free=True
        )
    except InputError as error:
        raise InputError(error.cause, key) from None


_NOT_IN_MODELS = ("sign", "sgn", "erf", "erfc", "cot", "coth", "sech", "asin", "acos", "atan", "Product")
"""Functions whose names a model may give to its symbols."""


class _Reader(Products):
    """The rules for names, calls, conditions, sums and integrals."""

    def _name(self, names: Names, token: Token) -> Any:
        name, index, _ = token.value
        if name == "delta_" and name not in names and not self.free:
            return guarded.apply("KroneckerDelta", self._indices(names, index, 2))
        if name in names or (index is not None and not self.free):
            return self._member(names, token, None)
        if self.free and name != "oo":
            return sympy.Symbol(name + str(index or ""), positive=True)
        if name in _CONSTANTS:
            return _CONSTANTS[name]
        raise self._unknown(name, names, token)

    def _unknown(self, name: str, names: Names, token: Token) -> InputError:
        known = sorted(each for each in names if not each.startswith("*"))
        cause = unknown("name", name, [each for each in known if not each.endswith("_")]).cause
        if not self.span.latex and "\\" in self.span.typed:
            cause = f"unknown name {name!r}. Is this LaTeX? Then say so (--latex)"
        elif len(name) > 1 and all(letter in known for letter in name):
            cause = f"unknown name {name!r}; for a product, write {'*'.join(name)}"
        elif self.guesses is not None:
            cause += f". A new name needs a definition, as in --let '{name}=...'"
        return UnknownNameError(self.error(f"{cause};", token).cause)

    def _member(self, names: Names, token: Token, arguments: list[Any] | None) -> Any:
        """A declared name, or one of a family. Those that are defined by number come before the general one."""
        name, index, _ = token.value
        if index is None:
            return self._applied(names, token, names[name], [], arguments)
        general, table = names.get(name), numbered(name, names)
        indices = self._indices(names, index, len(general.indices) if general else 1)
        if len(indices) > 1 or indices[0].is_number:
            own = table.get(indices[0]) if len(indices) == 1 else None
            if own is None and general is None:
                raise self._unknown(f"{name}{indices[0]}", names, token)
            return self._applied(names, token, names[own or name], [] if own else indices, arguments)
        rows = [
            (self._applied(names, token, names[own], [], arguments), relation(indices[0], "=", sympy.Integer(number)))
            for number, own in sorted(table.items())
        ]
        if general is not None:
            rest = self._applied(names, token, general, indices, arguments)
            rows += rows_of(rest) if isinstance(rest, Cases) else [(rest, sympy.true)]
        return cases(rows)

    def _applied(
        self, names: Names, token: Token, meaning: Any, indices: list[Any], arguments: list[Any] | None
    ) -> Any:
        if not isinstance(meaning, Macro):
            return meaning
        wanted = meaning.parameters
        if arguments is None and len(wanted) == 1 and POINT in names:
            arguments = [names[POINT]]
        elif arguments is None:
            usual = [names.get(parameter) for parameter in wanted]
            arguments = [
                each.value([], names) if isinstance(each, Macro) and not each.parameters else each for each in usual
            ]
        if len(arguments) != len(wanted) or not all(isinstance(each, sympy.Basic) for each in arguments):
            raise self.error(f"{token} takes {len(wanted)} argument(s), in brackets", token)
        if not token.value.primes:
            return meaning.value([*indices, *arguments], names)
        y = bound_symbol("y", {**names, "*at": arguments[0]}, whole=False)
        slope = self._differentiated(meaning.value([*indices, y], names), y, token.value.primes, token)
        return binders.written_out(slope, {y: arguments[0]})

    def _indices(self, names: Names, index: Span, count: int) -> list[Any]:
        parts = index.split(COMMA)
        if len(parts) == 1 < count:
            parts = [index.cut(*each.span()) for each in index.outside(r"\\[A-Za-z]+|\S")]
        if len(parts) != count:
            raise index.error(f"this name takes {count} index(es), with commas between them")
        return [self.read(part, names) for part in parts]

    def _call(self, names: Names, function: Token, operand: Any) -> Any:
        parts = operand.children if operand.data == "group" else [operand]
        name, order, _ = function.value
        if name in names or name not in FUNCTIONS:
            return self._member(names, function, [self.value(part, names) for part in parts])
        is_ordered = order is not None and name != "log"
        if len(parts) + is_ordered not in FUNCTIONS[name] or (is_ordered and operand.data != "group"):
            count = next(count for count in range(5) if count in FUNCTIONS[name]) - is_ordered
            raise self.error(f"{name} takes {count} argument(s), in brackets", function)
        if name in ("Sum", "Product", "Integral"):
            return self._plain_binder(names, name, *parts)
        arguments = [self.value(part, names) for part in parts]
        if order is None or is_ordered:
            return guarded.apply(name, [self.read(order, names), *arguments] if is_ordered else arguments)
        return guarded.apply("log", arguments) / guarded.apply("log", [self.read(order, names)])

    def _raised_call(self, names: Names, function: Token, _: Token, exponent: Any, operand: Any) -> Any:
        raised = self.value(exponent, names)
        if raised == -1 and str(function) in ("sin", "cos", "tan") and str(function) not in names:
            return guarded.apply(f"a{function}", [self.value(operand, names)])
        inner = sole(exponent.children[0]) if exponent.data == "group" else exponent
        if raised == -1 or inner.data == "group" or (str(function) not in names and raised.is_negative):
            raise self.error("this may be an inverse or a derivative; put a power after the argument", exponent)
        return guarded.power(self._call(names, function, operand), raised)

    def _derivative(self, names: Names, token: Token, term: Any) -> Any:
        name, order = token.value
        if not isinstance(variable := names.get(name), sympy.Symbol):
            raise self.error(f"a derivative needs a variable or a parameter, and {name} is neither", token)
        return self._differentiated(self.value(term, names), variable, order, token)

    def _differentiated(self, value: Any, variable: Any, order: int, token: Token) -> Any:
        smooth = (sympy.exp, sympy.log, sympy.sin, sympy.cos, sympy.sinh, sympy.cosh, sympy.tanh, sympy.besseli)
        parts = value.atoms(sympy.Function, sympy.Max, sympy.Min, sympy.Product)
        if any(part.has(variable) and not isinstance(part, smooth) for part in parts):
            raise self.error("this cannot be differentiated here; write the derivative out", token)
        for _ in range(order):
            if sympy.count_ops(value) > limits.FORMULA_CALLS:
                raise self.error("this is too long to differentiate; write the derivative out", token)
            value = value.diff(variable)
        return value

    def _indicator(self, names: Names, token: Token) -> Any:
        (stated, point), read = token.value, partial(self.read, names=names)
        when = read_condition(stated, read) if point is None else sympy.And(*read_members(read(point), stated, read))
        return cases([(sympy.S.One, when), (sympy.S.Zero, sympy.true)])

    def _cases(self, names: Names, token: Token) -> Any:
        given, rows = token.value, []
        is_plain = given.text[given.start - 1] == "("
        for row in filter(None, given.split(COMMA if is_plain else r"\\\\|\\cr\b")):
            row = row.unbracketed() if is_plain else row
            marks = [COMMA] if is_plain else ["&", f"(?=[{IF}{OTHERWISE}])", COMMA]
            value, *rest = next(
                (found for mark in marks if len(found := list(filter(None, row.split(mark)))) > 1), [row]
            )
            if not rest:
                raise row.error("this case has no condition; write it after an &")
            stated = row.cut(rest[0].start)
            is_last = stated.stripped(".,;").match(rf"{OTHERWISE}|True")
            when = sympy.true if is_last else read_condition(stated, partial(self.read, names=names))
            rows += [] if when == sympy.false else [(self.read(value.stripped(",;"), names), when)]
        return cases(rows)

    def _series(self, names: Names, token: Token, term: Any) -> Any:
        kind, lower, upper = token.value
        if upper is None and kind == "Sum" and (roots := lower.match(_ARGUMENT + r"=\s*0")):
            w, polynomial = self._polynomial(names, lower.split("=")[0])
            return sympy.RootSum(polynomial, sympy.Lambda(w, self.value(term, {**names, roots[1]: w})), w, auto=False)
        lower = binders.tidied(lower)
        if kind == "Sum" and len(letters := binders.new_indices(lower, names)) > 1:
            return self._multiple_sum(names, letters, lower, token, term)
        name = binders.index_name(lower, names)
        inside = {**names, name: (index := bound_symbol(name, names, whole=True))}
        last = None if upper is None else self.read(upper, names, floors=True)
        over = binders.index_range(lower, last, index, partial(self.read, names=inside, floors=True))
        factors, outside = self.factors(inside, term.children), sympy.S.One
        if kind == "Product" and (held := [place for place, (value, _) in enumerate(factors) if value.has(index)]):
            end = held[-1] + 1
            if factors[end:] and getattr(factors[end][1], "data", None) != "series":
                taken = "factors after the last with its index were left out of a product"
                end += self.unclear("in the product", factors[end][1], taken, len(factors[end:]) + 1)
            factors, after = factors[:end], factors[end:]
            outside = guarded.total(sympy.Mul, [value for value, _ in after])
        body = guarded.total(sympy.Mul, [value for value, _ in factors])
        if over.first is None:
            if (ends := binders.tabulated(body, index)) is None:
                raise lower.error(f"say where {name} starts and ends, as in _{{{name}=0}}^{{n}},")
            over = over._replace(first=ends[0], last=ends[1] if over.last is None else over.last)
        return outside * self._bound(partial(binders.bound, getattr(sympy, kind), body, index, over), token)

    def _multiple_sum(self, names: Names, letters: list[str], lower: Span, token: Token, term: Any) -> Any:
        indices = [bound_symbol(letter, names, whole=True) for letter in letters]
        inside, upper = {**names, **dict(zip(letters, indices, strict=True))}, token.value.upper
        last = None if upper is None else self.read(upper, names, floors=True)
        over = binders.box(lower, last, indices, partial(self.read, names=inside, floors=True))
        value = self.value(term, inside)
        for index in reversed(indices):
            value = self._bound(partial(binders.bound, sympy.Sum, value, index, over), token)
            over = over._replace(filters=[])
        return value

    def _nth_root(self, names: Names, token: Token) -> Any:
        number, given = token.value
        w, polynomial = self._polynomial(names, given)
        return self._bound(lambda: sympy.CRootOf(sympy.Poly(polynomial, w), number - 1), token)

    def _polynomial(self, names: Names, given: Span) -> tuple[Any, Any]:
        """The variable and the value of a polynomial that is written as `D(w)`."""
        if letter := given.match(_ARGUMENT):
            w = sympy.Dummy(letter[1])
            value = self.read(given, {**names, letter[1]: w})
            is_small = all(
                abs(power.exp) <= 100 and power.base == w for power in value.atoms(sympy.Pow) if power.exp.is_Integer
            )
            if value.free_symbols == {w} and value.is_polynomial(w) and is_small:
                return w, value
        raise given.error("roots are read only of a polynomial D(w) that is written out, with numbers as coefficients")

    def _integral(self, names: Names, token: Token, term: Any, variable: Token) -> Any:
        ends = [self.read(end, names) for end in token.value[1:]]
        return self._bind(names, sympy.Integral, variable, ends, term)

    def _plain_binder(self, names: Names, kind: str, term: Any, given: Any) -> Any:
        bounds = sole(given)
        if bounds.data != "group" or len(bounds.children) != 3 or sole(bounds.children[0]).data != "name":
            raise self.error(f"write {kind}(term, (k, first, last))", given)
        index, *ends = bounds.children
        limit = [self.value(end, names) for end in ends]
        return self._bind(names, getattr(sympy, kind), sole(index).children[0], limit, term)

    def _bind(self, names: Names, kind: Any, index: Token, ends: list[Any], term: Any) -> Any:
        variable = bound_symbol(str(index), names, whole=kind is not sympy.Integral)
        body = self.value(term, {**names, str(index): variable})
        if kind is sympy.Integral or not body.has(Cases):
            return self._bound(lambda: kind(body, (variable, *ends)), index)
        return self._bound(
            partial(binders.bound, kind, body, variable, binders.IndexRange(ends[0], ends[1], [], [])), index
        )

    def _bound(self, build: Any, place: Token) -> Any:
        try:
            return build()
        except InputError:
            raise
        except (ValueError, TypeError, IndexError, NotImplementedError, sympy.PolynomialError):
            raise self.error("these limits are not valid", place) from None
