"""Exponentials plus a Bessel series, for chains in which a single state repeats: M/M/K and the busy-period source.

The transform is then an exact rational function of w (transform.py), which bessel_sum.py inverts. The cost does
not grow with x, and a tiny tail needs no extra digits.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

from flint import acb, arb, ctx, fmpq, fmpq_poly

from exactfluid.exact import limits
from exactfluid.exact.errors import PrecisionError, UnsupportedError
from exactfluid.exact.numbers import to_fmpq
from exactfluid.exact.precision import Value, log2_estimate, working_precision
from exactfluid.exact.progress import track
from exactfluid.exact.quotients import OneVariable, RationalFunction
from exactfluid.solvers.bessel_sum import BesselSum
from exactfluid.solvers.flow import Flow
from exactfluid.solvers.series import Series
from exactfluid.solvers.transform import SinglePhaseTail, has_single_phase_tail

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
        tail = self._tail
        if isinstance(what, int):
            laplace = tail.in_state(what) / tail.s
        else:
            laplace = (1 - tail.content) / tail.s if what == "sf" else tail.content - self.empty()
        coefficients: RationalFunction = tail.bessel_coefficients(laplace)
        return coefficients

    def _invert(self, what: str | int, points: Sequence[fmpq]) -> Sequence[Value]:
        a, b, sigma = self.rates
        # The exponents are about (a + b) x / σ, and their absolute error is the result's relative one.
        bits = ctx.prec + 64 * (1 + int(max(log2_estimate((a + b) * max(points) / sigma), 0)) // 32)
        if (what, bits) not in self._sums:
            coefficients = self.coefficients_in_w(what)
            if not coefficients.denominator.gcd(coefficients.denominator.derivative()).is_one():
                return self._by_series(what, points)
            with working_precision(bits):
                poles = self._roots(coefficients.denominator)
                self._sums[what, bits] = BesselSum(coefficients, poles, arb(b / a).sqrt())
        wanted, bessel_sum = ctx.prec, self._sums[what, bits]
        with working_precision(bits):
            speed, damping = 2 * arb(a * b).sqrt() / sigma, arb((a + b) / sigma)
            return [bessel_sum.scaled(speed * x, damping * x, wanted) for x in track(points, "points")]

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
