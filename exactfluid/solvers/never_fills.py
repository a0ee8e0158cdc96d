"""The buffer that never fills: no state has more input than drain, so Q = 0."""

from collections.abc import Sequence

from flint import arb, fmpq

from exactfluid.exact.precision import Value
from exactfluid.solvers.base import Solver


class NeverFills(Solver):
    """The law of Q = 0."""

    name = "exact"

    def sf(self, points: Sequence[fmpq]) -> list[Value]:
        return [fmpq(0)] * len(points)

    pdf = sf

    def pdf_at_zero(self) -> Value:
        return fmpq(0)

    def joint(self, points: Sequence[fmpq], states: Sequence[int]) -> list[list[Value]]:
        return [self.empty_masses(states)] * len(points)

    def empty(self) -> Value:
        return fmpq(1)

    def empty_masses(self, states: Sequence[int]) -> list[Value]:
        law = self.flow.source._stationary(self.flow.law_field, max(states) + 1)
        return [law[state] for state in states]

    def decay(self) -> Value:
        return arb.pos_inf()

    def moments(self, order: int) -> list[Value]:
        return [fmpq(1), *[fmpq(0)] * order]

    def coefficients(self, indices: Sequence[int]) -> list[Value]:
        return [fmpq(1)] * len(indices)
