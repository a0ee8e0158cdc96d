"""What a rate or a condition is at all high levels, and from which level on. Every decision is exact."""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

from flint import fmpq_poly

from exactfluid.exact import limits
from exactfluid.exact.algebra.quotients import OneVariable, RationalFunction
from exactfluid.exact.errors import InputError
from exactfluid.exact.numbers import is_symbolic, is_sympy, number_sign, to_fmpq, to_fraction
from exactfluid.language.parameters import sign
from exactfluid.sources.chains.ratio import Ratio, turning_points
from exactfluid.sources.rules.expressions import constants, evaluate, undecided

_SHIFTS = 24
"""Levels that are tried as the start of a polynomial's last sign, where its coefficients have symbols."""


class Eventually:
    """Evaluates trees with n as a variable. Each sign that it gives holds at every level from `start` on.

    To make that so, it raises `start`. So once a tree is evaluated, each of its comparisons has one outcome and no
    divisor is zero from `start` on, and there the tree is the rational function that came back.
    """

    def __init__(self, start: int) -> None:
        self.start = start

    def value(self, tree: Any) -> Any:
        """A rational function of n, a parameter, or the truth of a condition."""
        has_symbols = any(map(is_symbolic, constants(tree)))
        return evaluate(tree, level_symbol() if has_symbols else OneVariable().variable, self.sign)

    def sign(self, value: Any) -> int | None:
        """The sign of a value. None means that it rests on signs of parameters alone, such as that of 1 − p."""
        if isinstance(value, RationalFunction):
            return self._numeric_sign(value.numerator) * self._numeric_sign(value.denominator)
        if is_sympy(value) and value.has(level_symbol()):
            return self._symbolic_sign(value)
        return sign(value)

    def _numeric_sign(self, polynomial: fmpq_poly) -> int:
        if polynomial.degree() > 1 and polynomial.numer().height_bits() > limits.RULE_BITS:
            raise InputError(f"the coefficients have more than the limit of {limits.RULE_BITS:,} bits")
        points = turning_points(polynomial, self.start)
        signs = [number_sign(polynomial(point)) for point in points]
        self.start = max(
            (after for after, found in zip(points[1:], signs, strict=False) if found != signs[-1]), default=self.start
        )
        return signs[-1]

    def _symbolic_sign(self, value: Any) -> int | None:
        import sympy

        top, bottom = sympy.fraction(sympy.cancel(value))
        if top == 0:
            return 0
        signs, is_open = [], False
        for part in (top, bottom):
            content, primitive = sympy.Poly(part, level_symbol()).primitive()
            signs.append(sign(content))
            signs.append(found := self._polynomial_sign(primitive))
            is_open |= found is None
        if is_open:  # as in (1 − p) n + μ, which is taken as positive; unlike N − 1 − n
            seen = {sign(term) for part in (top, bottom) for term in sympy.Poly(part, level_symbol()).coeffs()}
            if -1 in seen:
                raise undecided(value)
        return None if None in signs else math.prod(found or 0 for found in signs)

    def _polynomial_sign(self, polynomial: Any) -> int | None:
        """With symbols, a polynomial keeps its sign from k on if all its coefficients in n − k have that sign."""
        from exactfluid.language.symbols import from_sympy

        terms = [from_sympy(term) for term in reversed(polynomial.all_coeffs())]
        if not any(map(is_symbolic, terms)):
            return self._numeric_sign(fmpq_poly([to_fmpq(term) for term in terms]))
        for start in range(self.start, self.start + _SHIFTS):
            signs = [sign(term) for term in polynomial.shift(start).all_coeffs()]
            if signs[-1] and set(signs) <= {0, signs[-1]}:
                self.start = start
                return signs[-1]
        return None


def level_symbol() -> Any:
    """n, for SymPy."""
    from exactfluid.language.symbols import symbol

    return symbol("n")


def as_ratio(value: Any) -> Ratio:
    """What `Eventually.value` gave for a rate, as a `Ratio` in lowest terms."""
    if isinstance(value, RationalFunction):
        return Ratio(*(map(to_fraction, part.coeffs()) for part in (value.numerator, value.denominator)))
    if not is_sympy(value):
        return Ratio([Fraction(value)])
    import sympy

    from exactfluid.language.symbols import from_sympy

    if not value.has(level_symbol()):
        return Ratio([from_sympy(value)])
    top, bottom = (sympy.Poly(part, level_symbol()) for part in sympy.fraction(sympy.cancel(value)))
    return Ratio(*([from_sympy(term / bottom.LC()) for term in reversed(part.all_coeffs())] for part in (top, bottom)))


def ratio_sum(ratios: Sequence[Ratio]) -> Ratio:
    """The sum of one or more ratios."""
    if len(ratios) == 1:
        return ratios[0]
    variable = _variable(ratios)
    return as_ratio(sum(_at(ratio, variable) for ratio in ratios))


def stretched(ratio: Ratio, span: int, offset: int) -> Ratio:
    """A ratio at n = span · level + offset, as a function of the level."""
    return ratio if span == 1 else as_ratio(_at(ratio, _variable([ratio]) * span + offset))


def _variable(ratios: Sequence[Ratio]) -> Any:
    return level_symbol() if any(ratio.is_symbolic for ratio in ratios) else OneVariable().variable


def _at(ratio: Ratio, level: Any) -> Any:
    top, bottom = (
        sum((level**power * term for power, term in enumerate(terms)), level * 0)
        for terms in (ratio.numerator, ratio.denominator)
    )
    return top / bottom
