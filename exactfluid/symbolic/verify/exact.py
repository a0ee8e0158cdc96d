"""Prove that a residual is zero. Only true relations are used, so failing to prove it is the one possible error."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import sympy
from sympy.core.function import AppliedUndef

from exactfluid.language.rational_functions import RationalFunctions, factored
from exactfluid.language.symbols import Expr
from exactfluid.symbolic.steps import Definition


def vanishes(expression: Expr, definitions: Sequence[Definition] = ()) -> bool:
    """Tell whether a rational function of symbols, square roots and exponentials is proved to be zero.

    Abbreviations and roots are taken out of the numerator from the outermost, and only until it cancels.
    """
    tower = _Tower(definitions)
    top = tower.flattened(_without_exponentials(expression))
    field = RationalFunctions([top, *(part for name, _, value in tower.relations for part in (name, value))])
    numerator = field.number(top).numerator
    for name, power, value in reversed(tower.relations):
        if numerator.is_zero():
            break
        numerator = _replaced(field, numerator, field.generators.index(name), power, value)
    return bool(numerator.is_zero())


class _Tower:
    """A symbol for each abbreviation and each square root. `relations` say what a power of each is, in earlier ones."""

    def __init__(self, definitions: Sequence[Definition]) -> None:
        self._definitions = {name.name: (name.args, value) for name, value in definitions}
        self._symbols: dict[tuple[Expr, int], Expr] = {}
        self.relations: list[tuple[Expr, int, Expr]] = []

    def flattened(self, node: Expr) -> Expr:
        if node.is_Add or node.is_Mul:
            return node.func(*map(self.flattened, node.args))
        if node.is_Pow and node.exp.is_Integer:
            return self.flattened(node.base) ** node.exp
        if node.is_Pow and node.exp.is_Rational and node.exp.q == 2:
            square = factored(self.flattened(node.base))
            return self._symbol(square, 2, square) ** node.exp.p
        if isinstance(node, sympy.Symbol | AppliedUndef) and not node.is_Dummy and node.name in self._definitions:
            if (node, 1) not in self._symbols:
                variables, value = self._definitions[node.name]
                self._symbol(node, 1, self.flattened(value.xreplace(dict(zip(variables, node.args, strict=True)))))
            return self._symbols[node, 1]
        return node

    def _symbol(self, key: Expr, power: int, value: Expr) -> Expr:
        if (key, power) not in self._symbols:
            self._symbols[key, power] = sympy.Dummy()
            self.relations.append((self._symbols[key, power], power, value))
        return self._symbols[key, power]


def _replaced(field: RationalFunctions, polynomial: Any, position: int, power: int, value: Expr) -> Any:
    """The numerator of a polynomial, with `value` for that `power` of the generator at `position`."""
    if polynomial.degrees()[position] < power:
        return polynomial
    step, quotient, parts = field.ring.gens()[position] ** power, field.number(value), []
    while not polynomial.is_zero():
        polynomial, part = divmod(polynomial, step)
        parts.append(part)
    result, scale = parts.pop(), field.number(1)
    for part in reversed(parts):
        scale *= quotient.denominator
        result = (field.number(1) * result * quotient.numerator + scale * part).numerator
    return result


def _without_exponentials(expression: Expr) -> Expr:
    """Write each exponential as a product of whole powers of one for each monomial in the arguments."""
    terms = {call: sympy.expand(call.args[0]).as_coefficients_dict() for call in expression.atoms(sympy.exp)}
    terms |= {sympy.E: {sympy.S.One: sympy.S.One}} if expression.has(sympy.E) else {}
    multiples = defaultdict(list)
    for monomial, multiple in (term for found in terms.values() for term in found.items()):
        multiples[monomial].append(multiple)
    units = {
        monomial: (sympy.Dummy(), sympy.Rational(math.gcd(*(q.p for q in found)), math.lcm(*(q.q for q in found))))
        for monomial, found in multiples.items()
    }
    return expression.xreplace(
        {
            call: sympy.Mul(*(units[monomial][0] ** (times / units[monomial][1]) for monomial, times in found.items()))
            for call, found in terms.items()
        }
    )
