"""Check a series of the Poisson form through its coefficients, where its tail cannot be bounded.

If the n-th term of a sum has the factor x^n, each power of x gets finitely many terms. The formula then has a Taylor
series at 0, which is computed exactly. Were the formula right near 0, that would be the true function's series.
"""

import math
from typing import Any

import sympy
from flint import fmpq, fmpq_poly

from exactfluid.checking.evaluation import Evaluator, Point
from exactfluid.checking.tails import Unbounded
from exactfluid.exact.errors import PrecisionError
from exactfluid.language.symbols import Expr

FEWEST_COEFFICIENTS = 12
_NOT_POISSON = "the tail of an infinite sum cannot be bounded, and the series is not of the Poisson form"


def poisson_coefficients(formula: Expr, x: Expr, point: Point, rate: fmpq, count: int) -> list[fmpq]:
    """The c(n) for n < count with formula = Σ e^(−rate·x) (rate·x)^n / n! · c(n); fewer, if that is too much work."""
    evaluator = _TaylorEvaluator(count)
    try:
        series = fmpq_poly(0) + evaluator(formula, {**point, x: fmpq_poly([0, 1])})
    except (TypeError, AttributeError):  # a ball, or a function of x that has no exact series here
        raise Unbounded(_NOT_POISSON) from None
    except PrecisionError:
        if count <= FEWEST_COEFFICIENTS:
            raise
        return poisson_coefficients(formula, x, point, rate, max(count * 2 // 3, FEWEST_COEFFICIENTS))
    scaled = series.mul_low(evaluator.elementary("exp", fmpq_poly([0, rate])), count)
    return [scaled[n] * math.factorial(n) / rate**n for n in range(count)]


class _TaylorEvaluator(Evaluator):
    """Values may also be polynomials in x, which stand for series up to x^count."""

    def __init__(self, count: int) -> None:
        super().__init__()
        self._count = count

    def elementary(self, name: str, value: Any) -> Any:
        if not isinstance(value, fmpq_poly):
            return super().elementary(name, value)
        if name != "exp" or value[0] != 0:
            raise Unbounded(_NOT_POISSON)
        return sum((value.pow_trunc(k, self._count) / math.factorial(k) for k in range(1, self._count)), fmpq_poly(1))

    def power(self, base: Any, exponent: Any) -> Any:
        if not isinstance(base, fmpq_poly):
            return super().power(base, exponent)
        if not (isinstance(exponent, fmpq) and exponent.q == 1 and 0 <= exponent <= 1000):
            raise Unbounded(_NOT_POISSON)
        return base.pow_trunc(int(exponent.p), self._count)

    def infinite(self, term: Expr, index: Expr, start: int, point: Point) -> Any:
        """Each term must be x^(n + shift) times a polynomial in x of bounded degree, times one exponential."""
        moving = [symbol for symbol, value in point.items() if isinstance(value, fmpq_poly)]
        shift = None
        for factor in sympy.Mul.make_args(term):
            base, exponent = factor.as_base_exp()
            if not (factor.has(*moving) and factor.has(index)):
                continue
            if (exponent - index).is_Integer and not base.has(index) and shift is None:
                series = self(base, point)
                shift = int(exponent - index) if series.degree() == 1 and series[0] == 0 else None
                if shift is not None:
                    continue
            if not factor.is_polynomial(*moving) or factor.has(sympy.Sum):
                raise Unbounded(_NOT_POISSON)
        if shift is None:
            raise Unbounded(_NOT_POISSON)
        return sum((self(term, {**point, index: fmpq(n)}) for n in range(start, self._count - shift)), fmpq_poly(0))
