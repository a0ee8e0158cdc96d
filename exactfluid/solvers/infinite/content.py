"""The method `cut`: the stationary content under any infinite chain with a geometric tail, in a buffer of any size."""

from collections.abc import Sequence

from flint import fmpq

from exactfluid.exact.precision import Value
from exactfluid.solvers.infinite.base import OnCut
from exactfluid.solvers.infinite.plan import Need
from exactfluid.solvers.method import Stage, roughly


class CutContent(OnCut):
    """The distribution, by state too, and its integrals."""

    computes = (
        *("sf", "cdf", "pdf", "pdf_at_zero", "joint", "joint_pdf", "empty", "nonempty", "empty_masses"),
        *("moment", "transform", "rate_of_starts"),
    )

    def sf(self, points: Sequence[fmpq]) -> Sequence[Value]:
        return self.read(lambda found: [value for (value,) in found.tails(points, None)], self.reaching(points))

    def cdf(self, points: Sequence[fmpq]) -> Sequence[Value]:
        return self.read(lambda found: [1 - value for (value,) in found.tails(points, None)])

    def pdf(self, points: Sequence[fmpq]) -> Sequence[Value]:
        return self.read(lambda found: [g for (g,) in found.tails(points, None, density=True)], self.reaching(points))

    def pdf_at_zero(self) -> Value:
        return self.pdf([fmpq(0)])[0]

    def joint(self, points: Sequence[fmpq], states: Sequence[int]) -> list[list[Value]]:
        return self.by_state(points, states, "below")

    def joint_pdf(self, points: Sequence[fmpq], states: Sequence[int]) -> list[list[Value]]:
        return self.by_state(points, states, "density")

    def empty(self) -> Value:
        return self.cdf([fmpq(0)])[0]

    def nonempty(self) -> Value:
        return self.sf([fmpq(0)])[0]

    def empty_masses(self, states: Sequence[int]) -> list[Value]:
        return self.at_wall(states, 1, "below")

    def rate_of_starts(self) -> Value:
        """The rate at which busy periods start."""
        return self.read(lambda found: [found.rate_of_starts()])[0]

    def moment(self, orders: Sequence[int]) -> Sequence[Value]:
        return self.read(lambda found: [found.moment(order) for order in orders], Need(0, order=max(orders)))

    def transform(self, points: Sequence[fmpq]) -> Sequence[Value]:
        rate = roughly(max(-min(points), fmpq(0))) if self.flow.size is None else 0.0
        return self.read(lambda found: [found.transform(s) for s in points], Need(0, rate=rate))


class CutWalls(OnCut):
    """The densities at the walls. Where finitely many states have mass there, the masses give them more cheaply."""

    computes = ("densities_at_zero", "densities_at_size")
    stage = Stage.DERIVE

    def densities_at_zero(self, states: Sequence[int]) -> list[Value]:
        return self.at_wall(states, 1, "density")

    def densities_at_size(self, states: Sequence[int]) -> list[Value]:
        return self.at_wall(states, -1, "density")
