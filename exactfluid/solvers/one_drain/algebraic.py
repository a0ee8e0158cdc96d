"""What one draining state leaves to linear algebra alone: the empty masses, the moments and the transform."""

from collections.abc import Sequence
from functools import cached_property

from flint import fmpq

from exactfluid.exact import limits
from exactfluid.exact.algebra.fields import BALLS, RATIONALS
from exactfluid.exact.numbers import to_fmpq
from exactfluid.exact.precision import NeedsPrecision, Value
from exactfluid.solvers.decay.branch_point import BranchPoint
from exactfluid.solvers.one_drain.base import OneDrain
from exactfluid.solvers.one_drain.moments import moment_field, moments
from exactfluid.solvers.transform import Transform
from exactfluid.sources.chains.repeating import logarithmic_reduction, sojourn_and_rate

_EXACT_BITS = 2_000_000
"""About the length of the fractions from which balls take their place."""


class Algebraic(OneDrain):
    """The exact part of Sericola and Tuffin's method."""

    name = "series"
    computes = ("empty", "nonempty", "empty_masses", "moment", "transform")

    def empty(self) -> Value:
        mass: Value = self.layer.boundary_mass()
        return mass * self.excursion.time_in(None, self.excursion.origin)

    def nonempty(self) -> Value:
        return 1 - self.empty()

    def empty_masses(self, states: Sequence[int]) -> list[Value]:
        mass = self.layer.boundary_mass()
        times = (self.excursion.time_in(state, self.excursion.origin) for state in states)
        return [mass * time if time else time for time in times]

    def moment(self, orders: Sequence[int]) -> list[Value]:
        order = max(orders)
        field = moment_field(self.layer) if order**2 * self._height <= _EXACT_BITS else BALLS
        known: list[Value] = self.work.once("moments", list) if field is RATIONALS else []
        if len(known) <= order:
            known[:] = moments(self.layer, field, order)
        return [known[k] for k in orders]

    @cached_property
    def _height(self) -> int:
        return max(int(to_fmpq(value).height_bits()) for value in set(self.layer.parameters()))

    def transform(self, points: Sequence[fmpq]) -> list[Value | None]:
        """See transform.py. It holds down to minus the decay rate, and R(s) is enclosed down to the branch point."""
        chain = self.layer.chain
        if not (chain.ends or chain.repeats):
            return [None] * len(points)
        is_short = chain.head * max(s.height_bits() for s in points) <= _EXACT_BITS // 10
        field = RATIONALS if chain.ends and chain.head <= limits.EXACT_LEVELS and is_short else BALLS
        transform, (mean_input, mean_drain) = Transform(self.layer, field), self.layer.means()
        values: list[Value | None] = []
        for s in points:
            blocks, rate = transform.damped(field.number(s)), None
            if chain.repeats and s > 0:
                rate = sojourn_and_rate(blocks, logarithmic_reduction(blocks))[1]
            elif chain.repeats:
                branch = self.work.get("branch point", lambda: BranchPoint(self.layer))
                if not -s <= branch.safe:
                    raise NeedsPrecision("−s cannot be told from the branch point")
                rate = branch.rate_matrix(blocks)
            pinned = transform.pinned(field.number(s), rate)
            values.append(pinned.mass / pinned.drift * (mean_input - mean_drain))
        return values
