"""The certified form of Sericola and Tuffin's series, for one draining state.

P(X = j, Q <= x) = Σ P(N = n) b_j(n) with N Poisson of mean θx. The bounds are in excursion.py (rounding, infinite
chains), coefficients.py (the division, the last term) and poisson.py (the window). They are all absolute, so a
small tail is bought with extra bits. This file only chooses how many bits and terms to spend.
"""

import math
from bisect import bisect_left
from collections.abc import Callable, Sequence
from functools import cached_property

from flint import arb, ctx, fmpq

from exactfluid.exact import limits
from exactfluid.exact.errors import PrecisionError
from exactfluid.exact.fields import RATIONALS
from exactfluid.exact.precision import Value, between, check_memory, log2_estimate, working_precision
from exactfluid.exact.progress import track
from exactfluid.flows.layer import Flow
from exactfluid.solvers.base import Solver
from exactfluid.solvers.one_drain.coefficients import RoundedSeries, exact_ratios
from exactfluid.solvers.one_drain.excursion import Excursion
from exactfluid.solvers.one_drain.moments import moment_field, moments
from exactfluid.solvers.poisson import poisson_window

_FIRST_TERMS = 4096


class Series(Solver):
    """The Poisson series. Faster methods for special chains inherit what they do not replace."""

    name = "series"

    def __init__(self, flow: Flow) -> None:
        super().__init__(flow)
        flow.require_one_draining_state(f"the method '{self.name}'")
        self._series: RoundedSeries | None = None
        self._exact_ratios: list[fmpq] = []
        self._exact_moments: list[Value] = []

    @cached_property
    def _excursion(self) -> Excursion:
        return Excursion(self.flow)

    def sf(self, points: Sequence[fmpq]) -> Sequence[Value]:
        series = self._for_tail(max(points))
        return self._sum(series, points, lambda mean, rest: 1 - series.coefficients().distribution(mean, rest))

    def cdf(self, points: Sequence[fmpq]) -> Sequence[Value]:
        series = self._for_point(max(points), ctx.prec)
        return self._sum(series, points, series.coefficients().distribution)

    def pdf(self, points: Sequence[fmpq]) -> Sequence[Value]:
        series = self._for_tail(max(points))
        return [slope * self._excursion.rate for slope in self._sum(series, points, series.coefficients().slope)]

    def joint(self, points: Sequence[fmpq], states: Sequence[int]) -> Sequence[Sequence[Value]]:
        series = self._for_point(max(points), ctx.prec, states)
        by_state = [self._sum(series, points, series.coefficients(state).distribution) for state in states]
        return list(zip(*by_state, strict=True))

    def empty(self) -> Value:
        mass: Value = self.flow.boundary_mass()
        return mass * self._excursion.time_in(None, self._excursion.origin)

    def empty_masses(self, states: Sequence[int]) -> list[Value]:
        mass = self.flow.boundary_mass()
        times = (self._excursion.time_in(state, self._excursion.origin) for state in states)
        return [mass * time if time else time for time in times]

    def moments(self, order: int) -> list[Value]:
        field = moment_field(self.flow)
        if field is not RATIONALS:
            return moments(self.flow, field, order)
        if len(self._exact_moments) <= order:
            self._exact_moments = moments(self.flow, field, order)
        return self._exact_moments[: order + 1]

    def coefficients(self, indices: Sequence[int]) -> list[Value]:
        """Exact as far as the limit on exact work allows, and enclosures beyond."""
        ascending = sorted(n for n in set(indices) if n >= len(self._exact_ratios))
        if ascending and not self._affordable(ascending[-1]):
            ascending = ascending[: bisect_left(ascending, True, key=lambda n: not self._affordable(n))]
        if ascending:
            self._exact_ratios = exact_ratios(self._excursion, ascending[-1] + 1)
        mass, known = self.flow.boundary_mass(), self._exact_ratios
        if max(indices) < len(known):
            return [mass * known[n] for n in indices]
        series = self._at_least(max(indices) + 1, ctx.prec)
        table = series.coefficients()
        return [
            mass * known[n] if n < len(known) else table[n] if n <= table.last else between(table[table.last], 1)
            for n in indices
        ]

    def _affordable(self, n: int) -> bool:
        work, bits = self._excursion.exact_walk_cost(n)
        return n <= 1 or (work <= limits.EXACT_WORK and n * bits <= limits.STORED_BITS // 4)

    def _sum(self, series: RoundedSeries, points: Sequence[fmpq], term: Callable[[fmpq, arb], arb]) -> list[arb]:
        with working_precision(series.bits):
            rest = series.rest()
            return [term(self._excursion.rate * x, rest) for x in track(points, "points")]

    def _for_tail(self, x: fmpq) -> RoundedSeries:
        """A series with enough extra bits for the tail at x, judged from a first one without them."""
        pilot = self._series if self._series and self._reaches(self._series, x) else self._for_point(x, 64)
        bits = ctx.prec + _bits_below_one(pilot, self._excursion.rate * x)
        self._check_size(poisson_window(self._excursion.rate * x, bits).stop, bits)
        return self._for_point(x, bits)

    def _reaches(self, series: RoundedSeries, x: fmpq) -> bool:
        return series.length > self._excursion.rate * x or _is_exhausted(series)

    def _for_point(self, x: fmpq, bits: int, states: Sequence[int] = ()) -> RoundedSeries:
        return self._at_least(poisson_window(self._excursion.rate * x, bits).stop + 1, bits, states)

    def _at_least(self, length: int, bits: int, states: Sequence[int] = ()) -> RoundedSeries:
        """A series good to about `bits` bits, with `length` terms unless b(n) reaches 1 sooner (the paper's N')."""
        bits += 3 * min(length, limits.SERIES_TERMS).bit_length() + 2 * _bits_of(self.flow.boundary_mass())
        series = self._series
        if series is None or series.bits < bits or not series.states.issuperset(states):
            series = RoundedSeries(self._excursion, bits + 16, states)
        self._series = None  # a series that an error interrupts must not be used again
        while series.length < length and not _is_exhausted(series):
            wanted = min(max(length, series.length * 5 // 4), max(_FIRST_TERMS, 4 * series.length))
            self._check_size(wanted, series.bits, 1 + len(series.states))
            series.extend(wanted)
        self._series = series
        return series

    def _check_size(self, terms: int, bits: int, tables: int = 1) -> None:
        if terms > limits.SERIES_TERMS:
            raise PrecisionError(f"the series needs about {terms:.3g} terms here; the limit is {limits.SERIES_TERMS:,}")
        check_memory(terms * tables, bits, "the series")
        self._excursion.check_work(terms, bits)


def _is_exhausted(series: RoundedSeries) -> bool:
    with working_precision(series.bits):
        return not series.rest() > 0


def _bits_of(probability: Value) -> int:
    return max(0, math.ceil(-log2_estimate(probability))) if probability > 0 else 0


def _bits_below_one(series: RoundedSeries, mean: fmpq) -> int:
    """Guess −log2 of the tail from 1 − b(n) at n = θx, along a straight line where that is lost in the error."""
    table = series.coefficients()
    with working_precision(series.bits):
        visible = bisect_left(range(series.length), True, key=lambda n: not 1 - table[n] > 0) - 1
        n = int(min(mean, fmpq(10**15)).ceil())
        if n <= visible or visible < 2:
            return _bits_of(1 - table[min(n, max(visible, 0))])
        far, near = (-log2_estimate(1 - table[index]) for index in (visible, visible // 2))
        return math.ceil(far + 1.05 * (n - visible) * (far - near) / (visible - visible // 2))
