"""Buffers that stand still: one that never fills stays empty, and a finite one that never drains stays full."""

from collections.abc import Sequence

from flint import arb, fmpq

from exactfluid.exact.errors import UnsupportedError
from exactfluid.exact.numbers import to_fmpq
from exactfluid.exact.precision import Value
from exactfluid.flows.layer import Flow
from exactfluid.solvers.base import Solver


class PointMass(Solver):
    """The law of a constant Q."""

    name = "exact"

    def __init__(self, flow: Flow) -> None:
        super().__init__(flow)
        self._level = to_fmpq(flow.size) if flow.fills else fmpq(0)

    def sf(self, points: Sequence[fmpq]) -> list[Value]:
        return [fmpq(int(x < self._level)) for x in points]

    def pdf(self, points: Sequence[fmpq]) -> list[Value]:
        return [fmpq(0)] * len(points)

    def pdf_at_zero(self) -> Value:
        return fmpq(0)

    def joint(self, points: Sequence[fmpq], states: Sequence[int]) -> list[list[Value]]:
        law = self.flow.source._stationary(self.flow.law_field, max(states) + 1)
        return [[law[state] if x >= self._level else fmpq(0) for state in states] for x in points]

    def empty(self) -> Value:
        return 1 - self.full()

    def empty_masses(self, states: Sequence[int]) -> list[Value]:
        return self.joint([fmpq(0)], states)[0]

    def full(self) -> Value:
        return fmpq(int(self.flow.fills))

    def moments(self, order: int) -> list[Value]:
        return [self._level**k for k in range(order + 1)]

    def decay(self) -> Value:
        return arb.pos_inf()

    def coefficients(self, indices: Sequence[int]) -> list[Value]:
        if self.flow.fills:
            raise UnsupportedError(
                "the Poisson series belongs to an infinite buffer; leave out the size", "coefficient"
            )
        return [fmpq(1)] * len(indices)

    def loss(self) -> Value:
        return 1 - 1 / self.flow.load() if self.flow.fills else fmpq(0)

    def delay_sf(self, times: Sequence[fmpq]) -> Sequence[Value]:
        return super().delay_sf(times) if self.flow.fills else [fmpq(0)] * len(times)

    def no_delay(self) -> Value:
        return self.empty()

    def delay_moments(self, order: int) -> Sequence[Value]:
        return super().delay_moments(order) if self.flow.fills else self.moments(order)
