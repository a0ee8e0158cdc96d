"""Quotients of FLINT's polynomials, in one variable or several."""

from fractions import Fraction
from typing import Any

from flint import fmpq_poly

from exactfluid.exact import limits
from exactfluid.exact.algebra.object_matrix import ObjectMatrix
from exactfluid.exact.errors import PrecisionError
from exactfluid.exact.numbers import Parameter, to_fmpq


class RationalFunction:
    """A quotient of two polynomials, in lowest terms, with a monic denominator."""

    __slots__ = ("denominator", "numerator")

    def __init__(self, numerator: Any, denominator: Any) -> None:
        if denominator.is_zero():
            raise ZeroDivisionError("division by a rational function that is zero")
        common = numerator.gcd(denominator) * denominator.leading_coefficient()
        self.numerator, self.denominator = numerator / common, denominator / common

    def _lift(self, other: Any) -> "RationalFunction":
        if isinstance(other, RationalFunction):
            return other
        one = self.denominator**0
        return RationalFunction(one * (to_fmpq(other) if isinstance(other, Fraction) else other), one)

    def __add__(self, other: Any) -> "RationalFunction":
        right = self._lift(other)
        common = self.denominator.gcd(right.denominator)
        mine, theirs = self.denominator / common, right.denominator / common
        numerator = _product(self.numerator, theirs) + _product(right.numerator, mine)
        return RationalFunction(numerator, _product(self.denominator, theirs))

    def __mul__(self, other: Any) -> "RationalFunction":
        right = self._lift(other)
        return RationalFunction(
            _product(self.numerator, right.numerator), _product(self.denominator, right.denominator)
        )

    def __neg__(self) -> "RationalFunction":
        return self * -1

    def __sub__(self, other: Any) -> "RationalFunction":
        return self + -self._lift(other)

    def __rsub__(self, other: Any) -> "RationalFunction":
        return self._lift(other) - self

    def __truediv__(self, other: Any) -> "RationalFunction":
        return self * self._lift(other) ** -1

    def __rtruediv__(self, other: Any) -> "RationalFunction":
        return self._lift(other) / self

    def __pow__(self, exponent: int) -> "RationalFunction":
        if exponent < 0:
            return RationalFunction(self.denominator, self.numerator) ** -exponent
        if exponent < 2:
            return self if exponent else self._lift(1)
        half = self ** (exponent // 2)
        return half * half * self if exponent % 2 else half * half

    def __eq__(self, other: object) -> bool:
        right = self._lift(other)
        return bool(self.numerator == right.numerator and self.denominator == right.denominator)

    def __bool__(self) -> bool:
        return not self.numerator.is_zero()

    __radd__ = __add__
    __rmul__ = __mul__


def _product(left: Any, right: Any) -> Any:
    if not isinstance(left, fmpq_poly) and len(left) * len(right) > limits.SYMBOLIC_TERMS:
        raise PrecisionError(
            f"the formula grows past the limit of {limits.SYMBOLIC_TERMS:,} terms in one product; "
            "give some of the symbols values"
        )
    return left * right


class OneVariable:
    """The `Field` of rational functions in one variable, with rational coefficients."""

    def __init__(self) -> None:
        self.variable = RationalFunction(fmpq_poly([0, 1]), fmpq_poly([1]))

    def number(self, value: Parameter) -> RationalFunction:
        """A constant function."""
        return self.variable._lift(value)

    def zeros(self, rows: int, columns: int) -> ObjectMatrix:
        """A matrix of zeros."""
        return ObjectMatrix.filled(rows, columns, self.number(0))
