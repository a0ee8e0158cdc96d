"""What the methods for the content at a time share: its support, and so its exact zeros.

The law is smooth between its atoms and kinks. Like every distribution function it is continuous from the right there,
and a density is the limit from the right, except at the top of the support.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import ClassVar, TypeAlias

from flint import arb, fmpq

from exactfluid.exact.errors import InputError, UnsupportedError
from exactfluid.exact.numbers import to_fmpq, to_fraction
from exactfluid.exact.precision import Answer, Value
from exactfluid.flows.support import Beyond, Support, support
from exactfluid.flows.variables import ContentAt
from exactfluid.solvers.method import Method
from exactfluid.solvers.time.base import complements, layering

Case: TypeAlias = tuple[fmpq, int | None]
"""A level and a state; None stands for all states."""
Found: TypeAlias = Sequence[Value | None]


class AtATime(Method[ContentAt], ABC):
    """A method gives the values that the support allows. With None it passes one on."""

    about = ContentAt
    computes: ClassVar[tuple[str, ...]] = (
        *("sf", "cdf", "pdf", "pdf_at_zero", "isf", "empty", "nonempty", "full", "mass", "moment", "variance"),
        *("transform", "decay", "joint", "joint_pdf", "empty_masses", "densities_at_zero", "densities_at_size"),
    )
    handles = frozenset({"size", "empty_generator", "above", "noise"})

    def obstacle(self) -> str | None:
        return layering(self.flow)

    @abstractmethod
    def below(self, cases: Sequence[Case], states: Sequence[int | None]) -> Found:
        """P(Q <= x, the state) in each case. `states` are all that were asked for."""

    @abstractmethod
    def densities(self, cases: Sequence[Case], states: Sequence[int | None]) -> Found:
        """The density in each case."""

    @abstractmethod
    def mass(self, points: Sequence[fmpq]) -> Sequence[Value | Answer | None]:
        """P(Q = x) at positive points."""

    @abstractmethod
    def moment(self, orders: Sequence[int]) -> Found:
        """E Q^k."""

    @abstractmethod
    def quantile(self, p: fmpq) -> Value | Answer:
        """For 0 < p < 1."""

    def sf(self, points: Sequence[fmpq]) -> Found:
        return complements(self.cdf(points))

    def cdf(self, points: Sequence[fmpq]) -> Found:
        inside = [x for x in points if self._can_exceed(x)]
        found = dict(zip(inside, _only(self.joint(inside, [None])), strict=True))
        return [found.get(x, fmpq(1)) for x in points]

    def joint(self, points: Sequence[fmpq], states: Sequence[int | None]) -> list[Found | None]:
        return self._table(points, states, self._reaches, self.below)

    def joint_pdf(self, points: Sequence[fmpq], states: Sequence[int | None]) -> list[Found | None]:
        return self._table(points, states, self._is_dense, self.densities)

    def pdf(self, points: Sequence[fmpq]) -> Found:
        return _only(self.joint_pdf(points, [None]))

    def pdf_at_zero(self) -> Value | None:
        return self.pdf([fmpq(0)])[0]

    def densities_at_zero(self, states: Sequence[int]) -> Found:
        return self.joint_pdf([fmpq(0)], states)[0] or [None] * len(states)

    def densities_at_size(self, states: Sequence[int]) -> Found:
        return self.joint_pdf([self._upper], states)[0] or [None] * len(states)

    def empty_masses(self, states: Sequence[int]) -> Found:
        return self.joint([fmpq(0)], states)[0] or [None] * len(states)

    def empty(self) -> Value | None:
        return self.cdf([fmpq(0)])[0]

    def nonempty(self) -> Value | None:
        return self.sf([fmpq(0)])[0]

    def full(self) -> Value | Answer | None:
        return self.mass([self._upper])[0]

    def decay(self) -> Value:
        if self.top is None:
            raise UnsupportedError(
                "the inputs have no bound, so no method gives the decay rate or the transform at s < 0"
            )
        return arb.pos_inf()

    def variance(self) -> Value | None:
        mean, second = self.moment([1, 2])
        return None if mean is None or second is None else second - mean * mean

    def isf(self, targets: Sequence[fmpq]) -> list[Value | Answer]:
        return [fmpq(0) if p == 1 else self.quantile(p) if p else self._largest() for p in targets]

    @cached_property
    def time(self) -> fmpq:
        """t."""
        return to_fmpq(self.variable.time)

    @cached_property
    def ceiling(self) -> fmpq | None:
        """The size, if it can have held the content back by then."""
        size, upper = self.flow.size, self.variable.upper
        return to_fmpq(size) if size is not None and (upper is None or upper > to_fmpq(size)) else None

    @property
    def top(self) -> fmpq | None:
        """A bound on the content, if there is one."""
        return self.variable.upper if self.ceiling is None else self.ceiling

    def where(self, states: Sequence[int | None] = ()) -> Support:
        """The support, with those states kept apart."""
        return support(self.flow, self.variable.start, max((state or 0 for state in states), default=0))

    def has_atom(self, x: fmpq) -> bool:
        """Tell whether a path may have the drift x/t from the start on, and so end at x."""
        drift = to_fraction(x / self.time)
        if self.ceiling is not None and x > self.ceiling:
            return False
        is_beyond = self.variable.start is None and Beyond(self.layer).may_have(drift) is not False
        return is_beyond or self.where().has_atom(drift, None)

    @property
    def _upper(self) -> fmpq:
        upper = self.variable.upper
        assert upper is not None
        return upper

    def _largest(self) -> Value:
        if self.top is None or not self.where().is_top_sure:
            raise InputError("no largest content is known; ask for a positive probability", "isf")
        return self.top

    def _table(
        self,
        points: Sequence[fmpq],
        states: Sequence[int | None],
        allows: Callable[[fmpq, int | None, Support], bool],
        compute: Callable[[Sequence[Case], Sequence[int | None]], Found],
    ) -> list[Found | None]:
        where = self.where(states)
        cases = [(x, j) for j in states for x in points if allows(x, j, where)]
        found = dict(zip(cases, compute(cases, states) if cases else (), strict=True))
        rows = ([found.get((x, j), fmpq(0)) for j in states] for x in points)
        return [None if any(value is None for value in row) else row for row in rows]

    def _can_exceed(self, x: fmpq) -> bool:
        """Inputs that change with the level may have a bound that none of them attains."""
        if self.top is not None and x >= self.top:
            return False
        share = to_fraction(x / self.time)
        return max(self.layer.listed_drifts) > share or Beyond(self.layer).may_have(share, (1,)) is not False

    def _reaches(self, x: fmpq, state: int | None, where: Support) -> bool:
        """Tell whether Q <= x can happen in a state."""
        if (span := where.span(state)) is None or x == 0:
            return where.can_be_empty(state)
        share = to_fraction(x / self.time)
        is_full = self.ceiling is not None and x >= self.ceiling
        return is_full or share > span[0] or (share == span[0] and where.has_atom(share, state))

    def _is_dense(self, x: fmpq, state: int | None, where: Support) -> bool:
        """Tell whether the density can be positive."""
        share = to_fraction(x / self.time)
        if self.ceiling is not None and x > self.ceiling:
            return False
        if x == self.ceiling and state is not None and not where.is_dense_at_size(share, state):
            return False
        return where.is_dense(share, state, from_below=x == self.top)


def _only(rows: Sequence[Found | None]) -> Found:
    return [None if row is None else row[0] for row in rows]
