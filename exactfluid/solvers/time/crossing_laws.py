"""The distributions that have two walls: the time to overflow, and the busy period of a finite buffer."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from fractions import Fraction

from flint import arb, ctx, fmpq

from exactfluid.exact.errors import InputError, PrecisionError, UnsupportedError
from exactfluid.exact.fields import BALLS
from exactfluid.exact.numbers import to_fmpq, to_fraction
from exactfluid.exact.precision import NeedsPrecision, Value
from exactfluid.flows.variables import Variable
from exactfluid.solvers import planner
from exactfluid.solvers.method import Ask
from exactfluid.solvers.quantile import upper_quantile
from exactfluid.solvers.time.busy.base import Busy
from exactfluid.solvers.time.crossings import Crossings
from exactfluid.solvers.time.overflow import Overflow
from exactfluid.solvers.time.passages import Passages
from exactfluid.solvers.time.steps import Steps, first_law


def _crossings(variable: Variable, time: fmpq, build: Callable[[Steps, fmpq], Crossings]) -> Crossings:
    """The expansion that earlier times have left, or a new one. A search that passes its horizon gets some room."""
    flow, key = variable.flow, (variable, "crossings")
    kept: Crossings | None = flow.work.peek(key)
    is_short = kept is not None and kept.horizon < time

    def new() -> Crossings:
        steps = Steps(flow, flow.layer.chain.head, first_law(flow, 0), ctx.prec)
        with suppress(PrecisionError):
            if is_short:
                return build(steps, time * fmpq(9, 8))
        return build(steps, time)

    if is_short:
        flow.work.drop(key)
    return flow.work.get(key, new)


class OverflowCrossings(Overflow):
    """The time has an atom at x/θ for each positive drift θ at time 0, and kinks at sums of such delays."""

    name = "crossings"
    computes = ("sf", "cdf", "pdf", "pdf_at_zero", "isf", "full")

    def sf(self, points: Sequence[fmpq]) -> list[Value]:
        return [1 - below for below in self.cdf(points)]

    def cdf(self, points: Sequence[fmpq]) -> list[Value]:
        late = {t for t in points if not self.is_impossible and t > self._earliest}
        law = self._law(max(late)) if late else None
        return [law.below(t) if law and t in late else self._atom(t) for t in points]

    def pdf(self, points: Sequence[fmpq]) -> list[Value]:
        dense = {t for t in points if not self.is_impossible and self._is_dense(t)}
        law = self._law(max(dense)) if dense else None
        return [law.density(t, t == self.variable.upper) if law and t in dense else fmpq(0) for t in points]

    def pdf_at_zero(self) -> Value:
        return fmpq(0)

    def full(self) -> Value:
        upper = self.variable.upper
        return self._atom(upper) if upper else fmpq(int(upper is not None))

    def isf(self, targets: Sequence[fmpq]) -> list[Value]:
        return [fmpq(0) if p == 1 or self.level == 0 else self._quantile(p) for p in targets]

    def _quantile(self, p: fmpq) -> Value:
        """An atom that reaches over p is the quantile. Markov's inequality rules out the late ones."""
        if self.is_impossible:
            return arb.pos_inf()
        if p == 0 and self.variable.upper is None:
            raise InputError("no finite time is exceeded with probability 0; ask for a positive probability", "isf")
        mean = planner.value(self.variable, "mean")
        for time in sorted(self.level / drift for drift in self.drifts if drift > 0 and p > 0):
            if (atom := self._atom(time)) == 0 or time * p > mean:
                continue
            if (tail := planner.values(self.variable, "sf", [time])[0]) > p:
                continue
            if tail <= p < tail + atom:
                return time
            if tail + atom < p:
                break
            raise NeedsPrecision("the tail at an atom cannot be told from the probability asked for")
        if not self.is_sure:
            raise UnsupportedError("the level may never be reached, so only the quantiles at atoms are given", "isf")
        found: Value = upper_quantile(self.variable, p).value
        return found

    @property
    def _earliest(self) -> fmpq:
        return self.level / max(self.drifts)

    def _atom(self, time: fmpq) -> Value:
        """The chain keeps the drift x/t from time 0 on."""
        drift = to_fraction(self.level / time)
        if self.is_impossible or not self.support.has_atom(drift, None):
            return fmpq(0)
        alike = [state for state in self.support.states if self.layer.listed_drifts[state] == drift]
        law = first_law(self.flow, self.variable.start)(self.layer.chain.size)
        kept = (Passages(self.flow, BALLS, fmpq(0), 0, alike).block(self.layer, alike, alike)[0] * arb(time)).exp()
        return sum((law[j] * sum(entries) for j, entries in zip(alike, kept.tolist(), strict=True)), arb(0))

    def _is_dense(self, time: fmpq) -> bool:
        if time not in (self._earliest, self.variable.upper):
            return bool(time > self._earliest)
        edge: Fraction = to_fraction(self.level / time)
        return any(self.support.has_density_at(edge, j) for j in self.support.states if self.layer.signs[j] > 0)

    def _law(self, time: fmpq) -> Crossings:
        def first() -> Sequence[Value]:
            return first_law(self.flow, self.variable.start)(self.layer.chain.size)

        states = self.support.states
        return _crossings(self.variable, time, lambda steps, end: Crossings(steps, states, self.level, 1, end, first))


class BusyCrossings(Busy):
    """The busy period of a finite buffer has no atoms. It has kinks at the times of a trip to the size and back."""

    name = "crossings"
    computes = ("sf", "cdf", "pdf")
    handles = frozenset({"size", "empty_generator"})

    def obstacle(self) -> str | None:
        if self.flow.size is None or not self.layer.chain.ends:
            return "needs a finite chain and a size"
        return super().obstacle()

    def cost(self, ask: Ask) -> float:
        return 1.0

    def sf(self, points: Sequence[fmpq]) -> list[Value]:
        return [1 - below for below in self.cdf(points)]

    def cdf(self, points: Sequence[fmpq]) -> list[Value]:
        return list(map(self._law(max(points)).below, points))

    def pdf(self, points: Sequence[fmpq]) -> list[Value]:
        law = self._law(max(points))
        return [law.density(t, from_left=False) for t in points]

    def _law(self, time: fmpq) -> Crossings:
        states, size = range(self.layer.chain.size), to_fmpq(self.flow.size or 0)

        def first() -> Sequence[Value]:
            law = self.start_law()
            return [law.get(state, fmpq(0)) for state in states]

        return _crossings(self.variable, time, lambda steps, end: Crossings(steps, states, size, -1, end, first))
