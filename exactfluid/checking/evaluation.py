"""Evaluate a formula in rationals where that is possible, and in balls otherwise.

SymPy's own `evalf` proves nothing, and can be wrong on sums. Limits of summation and floors must come out exact.
"""

import math
import operator
from collections.abc import Callable, Mapping
from functools import reduce
from typing import Any

import sympy
from flint import acb, arb, ctx, fmpq, fmpz

from exactfluid.checking.integrands import regularised
from exactfluid.checking.tails import Unbounded, infinite_sum, roots_of
from exactfluid.exact import limits
from exactfluid.exact.errors import PrecisionError
from exactfluid.exact.precision import NeedsPrecision
from exactfluid.language.symbols import Expr
from exactfluid.symbolic.algebra.roots import real_roots_in_order

Point = Mapping[Expr, Any]
_COMPARISONS = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
}
_OPPOSITES = {"<": ">=", "<=": ">", ">": "<=", ">=": "<", "==": "!=", "!=": "=="}
_ELEMENTARY = ("exp", "sin", "cos", "tan", "sinh", "cosh", "tanh")


class Undefined(Exception):
    """The formula has no value at this point."""


def holds(left: Any, relation: str, right: Any) -> bool | None:
    """Whether a relation is proved true or proved false. A comparison of balls is true only if it is certain."""
    if _COMPARISONS[relation](left, right):
        return True
    return False if _COMPARISONS[_OPPOSITES[relation]](left, right) else None


class Evaluator:
    """Evaluates at FLINT's working precision, within one budget of steps. Each class of node has a method."""

    def __init__(self) -> None:
        self._steps = 0
        self._integrating = False

    def __call__(self, node: Expr, point: Point) -> Any:
        self.spend(1)
        if node.is_Symbol:
            return point[node]
        if node.is_Rational:
            return fmpq(node.p, node.q)
        name = type(node).__name__
        if name in _ELEMENTARY:
            return self.elementary(name, self(node.args[0], point))
        method: Callable[[Expr, Point], Any] | None = getattr(
            self, "_relation" if node.is_Relational else f"_{name}", None
        )
        if method is None:
            raise Unbounded(f"{name} cannot be evaluated with proof")
        return method(node, point)

    def spend(self, steps: int) -> None:
        """Count work."""
        self._steps += steps
        if self._steps > limits.FORMULA_STEPS:
            raise PrecisionError(
                f"the formula needs more than the limit of {limits.FORMULA_STEPS:,} steps at one point"
            )

    def elementary(self, name: str, value: Any) -> Any:
        """exp, or a circular or hyperbolic function."""
        if isinstance(value, fmpq) and value == 0:
            return fmpq(int(name in ("exp", "cos", "cosh")))
        return getattr(_ball(value), name)()

    def whole(self, node: Expr, point: Point) -> int:
        """A value that must be a whole number."""
        value = self(node, point)
        if not (isinstance(value, fmpq) and value.q == 1):
            raise Undefined(f"{node} is not a whole number")
        return int(value.p)

    def power(self, base: Any, exponent: Any) -> Any:
        """The principal value of a power."""
        whole = isinstance(exponent, fmpq) and exponent.q == 1
        if isinstance(base, fmpq) and base == 0 and not whole and exponent > 0:
            return base
        if isinstance(base, fmpq) and base == 0 and not (whole and exponent >= 0):
            raise Undefined("it divides by zero")
        if whole and exponent.height_bits() < 64:
            small = not isinstance(base, fmpq) or base.height_bits() * abs(exponent) <= limits.FORMULA_BITS
            return self._sized((base if small else arb(base)) ** int(exponent.p))
        if self._integrating and isinstance(base, acb):
            return base.pow(_ball(exponent), analytic=True)
        if isinstance(base, fmpq) and base > 0 and isinstance(exponent, fmpq) and exponent.q == 2:
            top, bottom = base.p.isqrt(), base.q.isqrt()
            if fmpq(top, bottom) ** 2 == base:
                return self.power(fmpq(top, bottom), exponent * 2)
        real = not isinstance(base, acb) and not isinstance(exponent, acb) and base > 0
        return arb(base) ** arb(exponent) if real else acb(base) ** acb(exponent)

    def _sized(self, value: Any) -> Any:
        """Long rationals count as more work, and become balls before they can grow without end."""
        if not isinstance(value, fmpq):
            return value
        self.spend(value.height_bits() // 256)
        return value if value.height_bits() <= limits.FORMULA_BITS else arb(value)

    def _Add(self, node: Expr, point: Point) -> Any:
        return self._sized(reduce(operator.add, [self(term, point) for term in node.args]))

    def _Mul(self, node: Expr, point: Point) -> Any:
        return self._sized(reduce(operator.mul, [self(factor, point) for factor in node.args]))

    def _Pow(self, node: Expr, point: Point) -> Any:
        return self.power(self(node.base, point), self(node.exp, point))

    def _OddRoot(self, node: Expr, point: Point) -> Any:
        value, order = (self(part, point) for part in node.args)
        real = value.real if isinstance(value, acb) else value
        if real > 0 or real < 0 or value == 0:
            return -self.power(-value, 1 / order) if real < 0 else self.power(value, 1 / order)
        return value * arb.nan()  # it is not analytic here, and no value is claimed

    def _Exp1(self, node: Expr, point: Point) -> arb:
        return arb.const_e()

    def _Pi(self, node: Expr, point: Point) -> arb:
        return arb.pi()

    def _ImaginaryUnit(self, node: Expr, point: Point) -> acb:
        return acb(0, 1)

    def _log(self, node: Expr, point: Point) -> Any:
        value = self(node.args[0], point)
        if isinstance(value, fmpq) and value == 0:
            raise Undefined("it takes the logarithm of zero")
        return (
            arb(value).log() if not isinstance(value, acb) and value > 0 else acb(value).log(analytic=self._integrating)
        )

    def _factorial(self, node: Expr, point: Point) -> Any:
        value = self(node.args[0], point)
        if isinstance(value, fmpq) and value.q == 1 and value <= limits.FORMULA_POWER:
            if value < 0:
                raise Undefined("it takes the factorial of a negative number")
            return self._sized(fmpq(math.factorial(int(value.p))))
        return (_ball(value) + 1).gamma()

    def _gamma(self, node: Expr, point: Point) -> Any:
        return self(sympy.factorial(node.args[0] - 1, evaluate=False), point)

    def _binomial(self, node: Expr, point: Point) -> Any:
        top, bottom = self(node.args[0], point), self.whole(node.args[1], point)
        if bottom < 0:
            return fmpq(0)
        self.spend(bottom // 8)
        if isinstance(top, fmpq) and top.q == 1 and 0 <= top <= limits.FORMULA_BITS:
            return self._sized(fmpq(fmpz.bin_uiui(int(top.p), bottom)))
        return reduce(lambda value, k: self._sized(value * (top - k) / (k + 1)), range(bottom), fmpq(1))

    def _besseli(self, node: Expr, point: Point) -> Any:
        order, argument = (self(part, point) for part in node.args)
        whole = isinstance(order, fmpq) and order.q == 1
        if not whole and self._integrating:
            raise Unbounded("a Bessel function of fractional order cannot be integrated with proof")
        self.spend(40)
        value = acb(argument).bessel_i(acb(abs(order) if whole else order))
        return value.real if whole and not isinstance(argument, acb) else value

    def _BesselQuotient(self, node: Expr, point: Point) -> acb:
        order, argument = (acb(self(part, point)) for part in node.args)
        self.spend(40)
        return (argument * argument / 4).hypgeom_0f1(order + 1, regularized=True)

    def _RootSum(self, node: Expr, point: Point) -> Any:
        roots = roots_of(node.poly)
        return sum((self(node.fun.expr, {**point, node.fun.variables[0]: root}) for root in roots), acb(0))

    def _ComplexRootOf(self, node: Expr, point: Point) -> arb:
        """SymPy counts the real roots first, in increasing order."""
        real = real_roots_in_order(roots_of(node.poly))
        if node.index >= len(real):
            raise Unbounded("a single root that is not real cannot be evaluated with proof")
        root: arb = real[node.index]
        return root

    def _real(self, node: Expr, point: Point) -> list[Any]:
        values = [self(part, point) for part in node.args]
        if any(isinstance(value, acb) for value in values):
            raise Unbounded(
                f"{type(node).__name__} needs real arguments that do not depend on a variable of integration"
            )
        return values

    def _floor(self, node: Expr, point: Point) -> fmpq:
        (value,) = self._real(node, point)
        rounded = value.floor() if isinstance(node, sympy.floor) else value.ceil()
        if isinstance(rounded, arb) and (not abs(rounded) < 2**ctx.prec or (rounded := rounded.unique_fmpz()) is None):
            raise NeedsPrecision("a floor cannot be decided")
        return fmpq(rounded)

    _ceiling = _floor

    def _Abs(self, node: Expr, point: Point) -> Any:
        return abs(self._real(node, point)[0])

    def _Max(self, node: Expr, point: Point) -> Any:
        side = 1 if isinstance(node, sympy.Max) else -1
        values = [side * value for value in self._real(node, point)]
        return side * reduce(lambda a, b: a if a >= b else b if b >= a else arb(a).max(arb(b)), values)

    _Min = _Max

    def _KroneckerDelta(self, node: Expr, point: Point) -> fmpq:
        return fmpq(int(self.whole(node.args[0], point) == self.whole(node.args[1], point)))

    def _relation(self, node: Expr, point: Point) -> bool:
        left, right = self._real(node, point)
        if (found := holds(left, node.rel_op, right)) is None:
            raise NeedsPrecision("a condition cannot be decided")
        return found

    def _Piecewise(self, node: Expr, point: Point) -> Any:
        for value, when in node.args:
            if when == sympy.true or self(when, point):
                return self(value, point)
        raise Undefined("none of its cases applies")

    def _Sum(self, node: Expr, point: Point) -> Any:
        term, index, first, last = outermost(node)
        start = self.whole(first, point)
        if last == sympy.oo:
            return self.infinite(term, index, start, point)
        stop = self.whole(last, point) + 1
        self.spend(max(stop - start, 0))  # a range that runs backwards is empty, as in print
        total: Any = fmpq(0)
        for k in range(start, stop):
            total = self._sized(total + self(term, {**point, index: fmpq(k)}))
        return total

    def infinite(self, term: Expr, index: Expr, start: int, point: Point) -> Any:
        """A sum to infinity."""
        if self._integrating:
            raise Unbounded("an infinite sum under an integral cannot be bounded")
        return infinite_sum(self, term, index, start, point)

    def _Integral(self, node: Expr, point: Point) -> Any:
        """FLINT bounds the error from values at complex balls, which must be infinite near a branch cut."""
        term, variable, first, last = outermost(node)
        if self._integrating or first.is_infinite or last.is_infinite:
            raise Unbounded("only a single integral between finite limits can be enclosed")
        term, variable, first, last = regularised(term, variable, first, last, lambda part: self(part, point))
        low, high = (acb(self(end, point)) for end in (first, last))
        failures: list[BaseException] = []

        def integrand(value: acb, _: bool) -> acb:
            try:
                return acb(0) if failures else acb(self(term, {**point, variable: value}))
            except BaseException as error:  # it cannot pass through FLINT's C code
                failures.append(error)
                return acb(0)

        self._integrating = True
        try:
            result = acb.integral(integrand, low, high, abs_tol=arb(2) ** -(4 * ctx.prec), rel_tol=arb(2) ** -ctx.prec)
        finally:
            self._integrating = False
        if failures:
            raise failures[0]
        return result


def outermost(binder: Expr) -> tuple[Expr, Expr, Expr, Expr]:
    """The term, the variable and the limits of the outermost sum or integral."""
    *inner, limit = binder.limits
    if len(limit) != 3:
        raise Unbounded("an integral needs its limits")
    return (type(binder)(binder.function, *inner) if inner else binder.function, *limit)


def _ball(value: Any) -> Any:
    return arb(value) if isinstance(value, fmpq) else value
