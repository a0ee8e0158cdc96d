"""Exponentials plus a Bessel series, for chains in which a single state repeats: M/M/K and the busy-period source.

The transform is then an exact rational function of w (transform.py), which bessel_sum.py inverts. The cost does
not grow with x, and a tiny tail needs no extra digits.
"""

from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property
from typing import Any

from flint import acb, arb, ctx, fmpq, fmpq_poly

from exactfluid.exact import limits
from exactfluid.exact.errors import PrecisionError, UnsupportedError
from exactfluid.exact.numbers import to_fmpq
from exactfluid.exact.precision import NeedsPrecision, Value, log2_estimate, working_precision
from exactfluid.exact.progress import track
from exactfluid.exact.quotients import OneVariable, RationalFunction
from exactfluid.flows.layer import Flow
from exactfluid.solvers.one_drain.bessel_sum import BesselSum
from exactfluid.solvers.one_drain.series import Series
from exactfluid.solvers.transform import SinglePhaseTail, has_single_phase_tail

_PILOT_BITS = 1024
_HIGHEST_STATE = 5000
"""State j has a transform of degree j, so for higher ones the Poisson series is the better way."""


class Bessel(Series):
    """The closed form in modified Bessel functions."""

    name = "bessel"

    def __init__(self, flow: Flow) -> None:
        if not has_single_phase_tail(flow):
            raise UnsupportedError(
                "the method 'bessel' needs one draining state and an infinite chain in which a single state repeats, "
                "such as M/M/1, M/M/K or the busy-period source; try 'auto'"
            )
        if flow.chain.size > limits.BESSEL_STATES:
            raise PrecisionError(f"the method 'bessel' has a limit of {limits.BESSEL_STATES} listed states; try 'auto'")
        super().__init__(flow)
        self._functions: dict[str | int, RationalFunction] = {}
        self._poles: dict[tuple[str, int], list[acb]] = {}
        self._sums: dict[tuple[str | int, int], BesselSum] = {}

    @cached_property
    def _tail(self) -> SinglePhaseTail:
        field = OneVariable()
        return SinglePhaseTail(self.flow, field, field.variable)

    @cached_property
    def rates(self) -> tuple[fmpq, fmpq, fmpq]:
        """a, b and σ: the rates up and down and the drift, where they repeat."""
        return to_fmpq(self._tail.up), to_fmpq(self._tail.down), to_fmpq(self._tail.drift)

    def sf(self, points: Sequence[fmpq]) -> Sequence[Value]:
        return self._invert("sf", points)

    def cdf(self, points: Sequence[fmpq]) -> Sequence[Value]:
        return [1 - tail for tail in self.sf(points)]

    def pdf(self, points: Sequence[fmpq]) -> Sequence[Value]:
        return self._invert("pdf", points)

    def joint(self, points: Sequence[fmpq], states: Sequence[int]) -> Sequence[Sequence[Value]]:
        if max(states) > _HIGHEST_STATE:
            return super().joint(points, states)
        return list(zip(*(self._invert(state, points) for state in states), strict=True))

    def decay(self) -> Value:
        """−s at the first singularity as w grows from 1: a pole, or else the branch point w = √(b/a)."""
        a, b, sigma = self.rates
        factors = [factor for factor, _ in self.coefficients_in_w("sf").denominator.factor()[1]]
        candidates: list[Value] = []
        for factor in [*factors, *(factor for factor, _ in fmpq_poly([-b, 0, a]).factor()[1])]:
            roots = [root.real for root, _ in factor.complex_roots() if root.imag.is_zero()]
            candidates += [-factor[0] / factor[1]] if factor.degree() == 1 else roots
        candidates = [root for root in candidates if not root <= 1]
        w = min(candidates, key=lambda root: arb(root).mid())
        for other in candidates:
            w = w if other is w or w <= other else arb(w).min(arb(other))
        return (w - 1) * (b - a * w) / (sigma * w)

    def coefficients_in_w(self, what: str | int) -> RationalFunction:
        """Σ c_k w^k for the tail, the density, or the joint distribution in one state."""
        if what in self._functions:
            return self._functions[what]
        tail = self._tail
        if isinstance(what, int):
            laplace = tail.in_state(what) / tail.s
        else:
            laplace = (1 - tail.content) / tail.s if what == "sf" else tail.content - self.empty()
        self._functions[what] = tail.bessel_coefficients(laplace)
        return self._functions[what]

    def _invert(self, what: str | int, points: Sequence[fmpq]) -> Sequence[Value]:
        denominator = self.coefficients_in_w(what).denominator
        if not denominator.gcd(denominator.derivative()).is_one():
            return self._by_series(what, points)
        (a, b, sigma), wanted = self.rates, ctx.prec
        # The exponents are about (a + b) x / σ, and their absolute error is the result's relative one.
        spare = 64 * (1 + int(max(log2_estimate((a + b) * max(points) / sigma), 0)) // 32)
        if wanted > 16 * _PILOT_BITS:  # finding the poles is slow here, so first see that the series would fit
            with suppress(NeedsPrecision), working_precision(_PILOT_BITS + spare):
                self._bessel_sum(what).plan(*self._arguments(max(points)), wanted)
        with working_precision(wanted + spare):
            bessel_sum = self._bessel_sum(what)
            return [bessel_sum.scaled(*self._arguments(x), wanted) for x in track(points, "points")]

    def _arguments(self, x: fmpq) -> tuple[arb, arb]:
        """The argument of the Bessel functions, and the exponent of their damping."""
        a, b, sigma = self.rates
        return 2 * arb(a * b).sqrt() * (x / sigma), arb((a + b) * x / sigma)

    def _bessel_sum(self, what: str | int) -> BesselSum:
        if (what, ctx.prec) not in self._sums:
            coefficients, (a, b, _) = self.coefficients_in_w(what), self.rates
            poles = self._roots(coefficients.denominator)
            self._sums[what, ctx.prec] = BesselSum(coefficients, poles, arb(b / a).sqrt())
        return self._sums[what, ctx.prec]

    def _by_series(self, what: str | int, points: Sequence[fmpq]) -> Sequence[Value]:
        """The rare transform with a repeated pole is left to the Poisson series."""
        if isinstance(what, int):
            return [value for (value,) in super().joint(points, [what])]
        return super().sf(points) if what == "sf" else super().pdf(points)

    def _roots(self, polynomial: Any) -> list[acb]:
        key = str(polynomial), ctx.prec
        if key not in self._poles:
            self._poles[key] = [root for root, _ in polynomial.complex_roots()]
        return self._poles[key]
