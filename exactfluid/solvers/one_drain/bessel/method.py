"""Exponentials plus a Bessel series, for chains in which a single state repeats: M/M/K and the busy-period source.

The transform is then an exact rational function of w (transform.py), which sums.py inverts. The cost does
not grow with x, and a tiny tail needs no extra digits.
"""

import math
from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property
from typing import Any

from flint import arb, ctx, fmpq, fmpq_poly

from exactfluid.exact import limits
from exactfluid.exact.algebra.polynomial_roots import simple_roots
from exactfluid.exact.algebra.quotients import OneVariable, RationalFunction
from exactfluid.exact.errors import PrecisionError
from exactfluid.exact.numbers import to_fmpq
from exactfluid.exact.precision import NeedsPrecision, Value, log2_estimate, midpoint, working_precision
from exactfluid.solvers.method import Ask
from exactfluid.solvers.one_drain.base import OneDrain
from exactfluid.solvers.one_drain.bessel.birth_death import BirthDeathTail
from exactfluid.solvers.one_drain.bessel.sums import BesselSum
from exactfluid.solvers.transform import SinglePhaseTail, has_single_phase_tail

_PILOT_BITS = 1024
_HIGHEST_STATE = 5000
"""State j has a transform of degree j, so for higher ones the Poisson series is the better way."""


class Bessel(OneDrain):
    """The closed form in modified Bessel functions."""

    name = "bessel"
    is_shortcut = True
    computes = ("sf", "cdf", "pdf", "joint", "joint_pdf", "decay")

    def obstacle(self) -> str | None:
        if found := super().obstacle():
            return found
        return None if has_single_phase_tail(self.layer) else "needs a single state that repeats, as in M/M/K"

    def cost(self, ask: Ask) -> float:
        size = min(self.layer.chain.size, 2 * limits.BESSEL_STATES)
        if ask.member == "decay" and size <= 16:  # it finds a rational rate exactly
            return 0.0
        return 0.002 + 0.1 * (size / 40) ** 4 * (1 + math.log2(1 + self.terms(ask)) ** 2 / 1000)

    @cached_property
    def _tail(self) -> SinglePhaseTail | BirthDeathTail:
        if self.layer.chain.size > limits.BESSEL_STATES:
            raise PrecisionError(f"the method 'bessel' has a limit of {limits.BESSEL_STATES} listed states; try 'auto'")
        chain = self.layer.chain
        if chain.size == chain.head and self.layer.signs[0] == -1:
            return BirthDeathTail(self.layer)
        field = OneVariable()
        return SinglePhaseTail(self.layer, field, field.variable)

    @cached_property
    def rates(self) -> tuple[fmpq, fmpq, fmpq]:
        """a, b and σ: the rates up and down and the drift, where they repeat."""
        return to_fmpq(self._tail.up), to_fmpq(self._tail.down), to_fmpq(self._tail.drift)

    def sf(self, points: Sequence[fmpq]) -> Sequence[Value | None]:
        return self._invert("sf", None, points)

    def pdf(self, points: Sequence[fmpq]) -> Sequence[Value | None]:
        return self._invert("pdf", None, points)

    def joint(self, points: Sequence[fmpq], states: Sequence[int]) -> Sequence[Sequence[Any] | None]:
        return self._by_state("cdf", points, states)

    def joint_pdf(self, points: Sequence[fmpq], states: Sequence[int]) -> Sequence[Sequence[Any] | None]:
        return self._by_state("pdf", points, states)

    def decay(self) -> Value:
        """−s at the first singularity as w grows from 1: a pole, or else the branch point w = √(b/a)."""
        a, b, sigma = self.rates
        factors = [factor for factor, _ in self.coefficients_in_w("sf").denominator.factor()[1]]
        candidates: list[Value] = []
        for factor in [*factors, *(factor for factor, _ in fmpq_poly([-b, 0, a]).factor()[1])]:
            roots = [root.real for root in simple_roots(factor) if root.imag.is_zero()]
            candidates += [-factor[0] / factor[1]] if factor.degree() == 1 else roots
        candidates = [root for root in candidates if not root <= 1]
        w = min(candidates, key=lambda root: arb(root).mid())
        for other in candidates:
            w = w if other is w or w <= other else arb(w).min(arb(other))
        return (w - 1) * (b - a * w) / (sigma * w)

    def coefficients_in_w(self, what: str, state: int | None = None) -> RationalFunction:
        """Σ c_k w^k for "sf", "pdf" or "cdf". The last two may be in one state."""

        def compute() -> RationalFunction:
            tail, excursion = self._tail, self.excursion
            transform = tail.content if state is None else tail.in_state(state)
            if what == "pdf":
                empty = self.layer.boundary_mass() * excursion.time_in(state, excursion.origin)
                laplace = transform - empty
            else:
                laplace = (1 - transform if what == "sf" else transform) / tail.s
            found: RationalFunction = tail.bessel_coefficients(laplace)
            return found

        return self.work.once(("bessel", what, state), compute)

    def _by_state(self, what: str, points: Sequence[fmpq], states: Sequence[int]) -> Sequence[Sequence[Any] | None]:
        if max(states) > _HIGHEST_STATE:
            return [None] * len(points)
        rows = zip(*(self._invert(what, state, points) for state in states), strict=True)
        return [None if any(value is None for value in row) else row for row in rows]

    def _invert(self, what: str, state: int | None, points: Sequence[fmpq]) -> Sequence[Value | None]:
        """The rare transform with a repeated pole is passed on."""
        denominator = self.coefficients_in_w(what, state).denominator
        if not denominator.gcd(denominator.derivative()).is_one():
            return [None] * len(points)
        (a, b, sigma), wanted = self.rates, ctx.prec
        # The exponents are about (a + b) x / σ, and their absolute error is the result's relative one.
        spare = 32 * (1 + int(max(log2_estimate((a + b) * max(points) / sigma), 0)) // 16)
        edge = midpoint(32 * (wanted + spare) * sigma / arb(a * b).sqrt())
        if wanted > 16 * _PILOT_BITS:  # finding the poles is slow here, so first see that the series would fit
            with suppress(NeedsPrecision), working_precision(_PILOT_BITS + spare):
                self._bessel_sum(what, state, max(points) > edge).plan(*self._arguments([max(points)])[0], wanted)
        values: dict[int, Value] = {}
        with working_precision(wanted + spare):
            for is_far in (False, True):  # beyond the edge an expansion in 1 / y beats the series
                if chosen := [index for index, x in enumerate(points) if (x > edge) == is_far]:
                    arguments = self._arguments([points[index] for index in chosen])
                    values |= zip(chosen, self._bessel_sum(what, state, is_far).curve(arguments, wanted), strict=True)
        return [values[index] for index in range(len(points))]

    def _arguments(self, points: Sequence[fmpq]) -> list[tuple[arb, arb]]:
        """For each point, the argument of the Bessel functions and the exponent of their damping."""
        a, b, sigma = self.rates
        spread, damping = 2 * arb(a * b).sqrt() / sigma, arb((a + b) / sigma)
        return [(spread * x, damping * x) for x in map(arb, points)]

    def _bessel_sum(self, what: str, state: int | None, far: bool) -> BesselSum:
        coefficients, (a, b, _) = self.coefficients_in_w(what, state), self.rates
        divisor = coefficients.denominator
        poles = self.work.get(("poles", str(divisor)), lambda: simple_roots(divisor))
        return self.work.get(
            ("bessel sum", what, state, far), lambda: BesselSum(coefficients, poles, arb(b / a).sqrt(), far)
        )
