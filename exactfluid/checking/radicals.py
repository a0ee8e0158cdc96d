"""Square roots as symbols: reduction by their squares, and the signs of expressions that hold them."""

from collections.abc import Sequence
from typing import Any

import sympy

from exactfluid.exact.algebra.quotients import RationalFunction
from exactfluid.language.rational_functions import RationalFunctions, factored
from exactfluid.language.region import Region
from exactfluid.language.symbols import Expr, factor_powers


class Radicals:
    """A tower of principal square roots over a region, with `large` symbols near infinity and `small` ones near 0.

    `open` lists polynomials in the parameters whose sign was needed, and which the region does not settle.
    """

    def __init__(self, region: Region, small: Sequence[Expr] = (), large: Sequence[Expr] = ()) -> None:
        self._region = region
        self._extremes = [*((z, min) for z in small), *((s, max) for s in large)]
        self._roots: dict[Expr, Expr] = {}
        self._signs: dict[tuple[Expr, bool], int | None] = {}
        self.open: list[Expr] = []

    def vanishes(self, expression: Expr) -> bool:
        """Tell whether the numerator reduces to zero, and the denominator does not."""
        return not self._reduce(expression)[1]

    def reduced(self, expression: Expr, rationalised: bool = False) -> Expr:
        """The same value, factored, with no square of a root; if `rationalised`, with no root in the denominator."""
        field, value = self._reduce(expression, rationalised)
        return field.expression(value)

    def roots_in(self, index: Expr) -> list[Expr]:
        """The roots that depend on a symbol."""
        moving = [index]
        for square, root in self._roots.items():
            moving += [root] * square.has(*moving)
        return moving[1:]

    def square_root(self, value: Expr) -> Expr:
        """The root of a reduced value. Each factor of known sign gets a root of its own, and the others share one."""
        outside, rest = sympy.S.One, sympy.S.One
        if value == 0:
            return value
        for base, power in (pair for factor in sympy.Mul.make_args(value) for pair in self._by_conjugate(factor)):
            if base.is_Rational:
                primes = sympy.factorrat(abs(base), limit=1000)
                outside *= sympy.Mul(*(self._root(sympy.Integer(p), k) for p, k in primes.items()))
                rest *= sympy.sign(base)
            elif power.is_Integer and (side := self.sign(base, needed=power.is_even)) in (1, -1):
                outside, rest = outside * self._root(side * base, power), rest * side**power
            else:
                rest *= base**power
        return outside if rest == 1 else outside * self._root(rest, 1)

    def sign(self, value: Expr, needed: bool = False) -> int | None:
        """The sign throughout the region, if it is evident. If it is `needed`, what stands in its way is noted."""
        if (value, needed) not in self._signs:
            signs = [(self._factor_sign(base, needed), power) for base, power in factor_powers(self.reduced(value))]
            known = all(side is not None and power.is_Integer for side, power in signs)
            self._signs[value, needed] = int(sympy.Mul(*(side**power for side, power in signs))) if known else None
        return self._signs[value, needed]

    def _by_conjugate(self, factor: Expr) -> list[tuple[Expr, Expr]]:
        """Write a − b √c as (a² − b²c) / (a + b √c), so that the roots of two conjugates are seen to be related."""
        base, power = factor.as_base_exp()
        root = next((root for root in reversed(self._roots.values()) if base.has(root)), None)
        if root is None or not power.is_Integer:
            return [(base, power)]
        plain, times = base.as_independent(root, as_Add=True)
        if {self.sign(plain), self.sign(times)} != {1, -1}:
            return [(base, power)]
        parts = ((self.reduced(plain**2 - times**2), power), (factored(plain - times), -power))
        factors = ((factor.as_base_exp(), outer) for part, outer in parts for factor in sympy.Mul.make_args(part))
        return [(base, inner * outer) for (base, inner), outer in factors]

    def _root(self, square: Expr, power: int) -> Expr:
        if power % 2 == 0:
            return square ** (power // 2)
        return square ** (power // 2) * self._roots.setdefault(factored(square), sympy.Dummy("root"))

    def _reduce(self, expression: Expr, rationalised: bool = False) -> tuple[RationalFunctions, RationalFunction]:
        roots: dict[Expr, Expr] = {}
        for square, root in reversed(self._roots.items()):
            if any(part.has(root) for part in (expression, *roots.values())):
                roots[root] = square
        field = RationalFunctions([expression, *roots, *roots.values()])
        value = field.number(expression)
        for root, square in roots.items():
            place, y, y2 = field.generators.index(root), field.number(root), field.number(square)
            (a, b), (c, d) = (_halves(field, side, place, y2) for side in (value.numerator, value.denominator))
            if rationalised and d:
                a, b, c, d = a * c - b * d * y2, b * c - a * d, c * c - d * d * y2, d * 0
            value = (a + b * y) / (c + d * y)
        return field, value

    def _factor_sign(self, factor: Expr, needed: bool) -> int | None:
        """The region's symbols are positive. An index or a function is not known to be."""
        if factor.is_Rational:
            return int(sympy.sign(factor))
        field = RationalFunctions([factor])
        if any(not (part.is_Symbol or part == sympy.pi) for part in field.generators):
            return None

        def coefficients(free: Expr) -> dict[int, Expr]:
            parts = _by_degree(field, field.number(factor).numerator, field.generators.index(free))
            return {degree: field.polynomial(part) for degree, part in parts.items()}

        for square, root in reversed(self._roots.items()):
            if factor.has(root):
                parts = coefficients(root)
                if self.sign(square) != 1 or max(parts) > 1:
                    return None
                return self._sign_with_root(parts.get(0, sympy.S.Zero), parts[1], square, needed)
        for free, leading in self._extremes:
            if factor.has(free):
                parts = coefficients(free)
                return self.sign(parts[leading(parts)])
        if any(free.is_Dummy or free.is_integer or free.name[0] == "#" for free in factor.free_symbols):
            return None
        if (side := self._region.sign(factor)) is None and needed:
            self.open.append(factor)
        return side

    def _sign_with_root(self, plain: Expr, times: Expr, square: Expr, needed: bool) -> int | None:
        """a + b √c has the sign of a where a² > b²c, and of b where a² < b²c."""
        first, second = self.sign(plain), self.sign(times)
        if first in (0, second):
            return second
        larger = self.sign(plain**2 - times**2 * square, needed)
        return None if not larger else first if larger > 0 else second


def _by_degree(field: RationalFunctions, polynomial: Any, place: int) -> dict[int, Any]:
    """A polynomial's coefficients, by the powers of one generator."""
    parts, generator = {}, field.ring.gens()[place]
    for degree in range(int(polynomial.degrees()[place]) + 1):
        polynomial, parts[degree] = divmod(polynomial, generator)
    return {degree: part for degree, part in parts.items() if not part.is_zero()}


def _halves(field: RationalFunctions, polynomial: Any, place: int, square: RationalFunction) -> list[RationalFunction]:
    """The a and b for which a polynomial is a + b · root."""
    halves = [field.number(0), field.number(0)]
    for degree, part in _by_degree(field, polynomial, place).items():
        halves[degree % 2] += square ** (degree // 2) * part
    return halves
