"""The law of the content at a time, from an empty buffer, for any chain at any load.

It is a polynomial between the points θt, at which it has atoms and kinks. Like every distribution function it is
continuous from the right there, and a density is the limit from the right, except at the top of the support.
"""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from fractions import Fraction
from functools import cached_property, partial

from flint import arb, ctx, fmpq

from exactfluid.exact.errors import InputError, UnsupportedError
from exactfluid.exact.numbers import to_fmpq, to_fraction
from exactfluid.exact.precision import NeedsPrecision, Value, check_memory
from exactfluid.flows.support import Beyond, Support, support
from exactfluid.flows.variables import ContentAt
from exactfluid.solvers.method import Method
from exactfluid.solvers.roots import enclose_root
from exactfluid.solvers.time.content.bernstein import Law, Table
from exactfluid.solvers.time.content.growth import growth
from exactfluid.solvers.time.steps import Steps, check_work, cut, first_law, growing


class Transient(Method[ContentAt]):
    """Exact zeros come from the support, and all else from the series."""

    name = "uniformization"
    about = ContentAt
    computes = (
        *("sf", "cdf", "pdf", "pdf_at_zero", "isf", "empty", "nonempty", "full", "mass", "moment", "variance"),
        *("transform", "decay", "joint", "joint_pdf", "empty_masses", "densities_at_zero", "densities_at_size"),
    )
    handles = frozenset({"size", "empty_generator"})

    def obstacle(self) -> str | None:
        size, upper = self.flow.size, self.variable.upper
        if size is not None and (upper is None or upper > to_fmpq(size)):
            return "needs a buffer that cannot have filled by then (leave out the size, which gives an upper bound)"
        return None

    def sf(self, points: Sequence[fmpq]) -> list[Value]:
        return [1 - below for below in self.cdf(points)]

    def cdf(self, points: Sequence[fmpq]) -> list[Value]:
        inside = [x for x in points if self._can_exceed(x)]
        found = dict(zip(inside, self.joint(inside, [None]), strict=True))
        return [found[x][0] if x in found else fmpq(1) for x in points]

    def joint(self, points: Sequence[fmpq], states: Sequence[int | None]) -> list[list[Value]]:
        where = self._support(states)
        cases = [
            (x, j)
            for j in states
            for span in [where.span(j)]
            for x in points
            if span and self._reaches(x, j, span[0], where)
        ]
        with self._law(states, bool(cases)) as law:
            found = {(x, j): law.below(x, j) for x, j in cases if law}
        return [[found.get((x, j), fmpq(0)) for j in states] for x in points]

    def joint_pdf(self, points: Sequence[fmpq], states: Sequence[int | None]) -> list[list[Value]]:
        where, top = self._support(states), self.variable.upper
        cases = [
            (x, j)
            for j in states
            for span in [where.span(j)]
            for x in points
            if span and self._is_dense(x, j, span, where)
        ]
        if cases and not Beyond(self.layer).is_uniform:
            raise UnsupportedError(
                "no method gives the density at a time where the rates keep changing with the level; ask for sf, or "
                "cut the chain with max_customers"
            )
        with self._law(states, bool(cases)) as law:
            found = {(x, j): law.density(x, j, x == top) for x, j in cases if law}
        return [[found.get((x, j), fmpq(0)) for j in states] for x in points]

    def pdf(self, points: Sequence[fmpq]) -> list[Value]:
        return [row[0] for row in self.joint_pdf(points, [None])]

    def pdf_at_zero(self) -> Value:
        return self.pdf([fmpq(0)])[0]

    def densities_at_zero(self, states: Sequence[int]) -> list[Value]:
        return self.joint_pdf([fmpq(0)], states)[0]

    def densities_at_size(self, states: Sequence[int]) -> list[Value]:
        return self.joint_pdf([self._top], states)[0]

    def empty_masses(self, states: Sequence[int]) -> list[Value]:
        return self.joint([fmpq(0)], states)[0]

    def empty(self) -> Value:
        return self.cdf([fmpq(0)])[0]

    def nonempty(self) -> Value:
        return 1 - self.empty()

    def full(self) -> Value:
        return self.mass([self._top])[0]

    def mass(self, points: Sequence[fmpq]) -> list[Value]:
        """An atom at x > 0 belongs to the paths that have the drift x/t from the start on."""
        atoms = [x for x in points if self._has_atom(to_fraction(x / self._time))]
        with self._law((), bool(atoms)) as law:
            found = {x: law.above(x, from_left=True) - law.above(x) for x in atoms if law}
        return [found.get(x, fmpq(0)) for x in points]

    def decay(self) -> Value:
        if self.variable.upper is None:
            raise UnsupportedError(
                "the inputs have no bound, so no method gives the decay rate or the transform at s < 0"
            )
        return arb.pos_inf()

    def moment(self, orders: Sequence[int]) -> list[Value]:
        """k ∫ x^(k−1) P(Q > x) dx. The roundings count up to the last knot, and the missing mass wherever it can be."""
        upper = self.variable.upper
        bound = None if upper is not None else growth(self.layer, self.variable.start)
        if upper is None and bound is None:
            raise UnsupportedError(
                "no method gives the moments at a time for inputs that grow with the level, unless the rates upwards "
                "are bounded and the start is given; ask for sf, or cut the chain with max_customers"
            )
        with self._law(()) as law:
            assert law
            powers = [law.mixture(None).piece(index).powers(max(orders)) for index in range(len(law.knots) - 1)]
            found: list[Value] = []
            for k in orders:
                error = law.slack * arb(max(law.knots[-1], upper or fmpq(0))) ** k
                error += bound.moment_on(self._time, k, law.slack) if bound else 0
                found.append(k * sum((integrals[k - 1] for integrals in powers), arb(0)) + arb(0, error.upper()))
            return found

    def variance(self) -> Value:
        mean, second = self.moment([1, 2])
        return second - mean * mean

    def transform(self, points: Sequence[fmpq]) -> list[Value]:
        """1 − s ∫ e^(−sx) P(Q > x) dx."""
        with self._law(()) as law:
            assert law
            pieces = [law.mixture(None).piece(index) for index in range(len(law.knots) - 1)]
            errors = [law.slack * (arb(-s * max(self._top, law.knots[-1])).exp() if s < 0 else 1) for s in points]
            return [
                1 - s * sum((piece.damped(s) for piece in pieces), arb(0)) + arb(0, error.upper())
                for s, error in zip(points, errors, strict=True)
            ]

    def isf(self, targets: Sequence[fmpq]) -> list[Value]:
        return [fmpq(0) if p == 1 else self._quantile(p) if p else self._largest() for p in targets]

    def _largest(self) -> Value:
        if self.variable.upper is None or not self._support(()).is_top_sure:
            raise InputError("no largest content is known; ask for a positive probability", "isf")
        return self._top

    def _quantile(self, p: fmpq) -> Value:
        """The first knot whose tail is proved to be at most p. It is the quantile if its atom reaches over p, and
        otherwise the tail crosses p in the interval before it."""
        bits = ctx.prec
        with self._law(()) as law:
            assert law
            index = bisect_left(law.knots, True, key=lambda x: not law.above(x) > p)
            if index == len(law.knots) or not law.above(knot := law.knots[index]) <= p:
                raise NeedsPrecision("the tail at an atom cannot be told from the probability asked for")
            if index == 0 or (before := law.above(knot, from_left=True)) > p:
                return knot
            if not before < p:
                raise NeedsPrecision("the tail at an atom cannot be told from the probability asked for")
            low = law.knots[index - 1]
            return low + enclose_root(lambda x: p - law.above(low + x), knot - low, bits - 28)

    @cached_property
    def _time(self) -> fmpq:
        return to_fmpq(self.variable.time)

    @property
    def _top(self) -> fmpq:
        upper = self.variable.upper
        assert upper is not None
        return upper

    def _support(self, states: Sequence[int | None]) -> Support:
        return support(self.flow, self.variable.start, max((state or 0 for state in states), default=0))

    def _has_atom(self, drift: Fraction) -> bool:
        if self._support(()).has_atom(drift, None):
            return True
        return self.variable.start is None and Beyond(self.layer).may_have(drift) is not False

    def _can_exceed(self, x: fmpq) -> bool:
        """Inputs that change with the level may have a bound that none of them attains."""
        share = to_fraction(x / self._time)
        return max(self.layer.listed_drifts) > share or Beyond(self.layer).may_have(share, (1,)) is not False

    def _reaches(self, x: fmpq, state: int | None, lowest: Fraction | float, where: Support) -> bool:
        """Tell whether Q <= x can happen in a state."""
        if x == 0:
            return where.can_be_empty(state)
        share = to_fraction(x / self._time)
        return share > lowest or (share == lowest and where.has_atom(share, state))

    def _is_dense(self, x: fmpq, state: int | None, span: tuple[Fraction | float, ...], where: Support) -> bool:
        """Tell whether the density can be positive."""
        share, (low, high) = to_fraction(x / self._time), span
        is_edge = low < high and share == (high if x == self.variable.upper else low)
        return low < share < high or (is_edge and where.has_density_at(share, state))

    @contextmanager
    def _law(self, states: Sequence[int | None], is_needed: bool = True) -> Iterator[Law | None]:
        """The law, from the table that earlier times have left if it serves, and at that table's precision."""
        if not is_needed:
            yield None
            return
        wanted, time = {state for state in states if state is not None}, self._time

        def serves(kept: Table) -> bool:
            if not wanted <= kept.masses.keys():
                return False
            self._check(kept.steps, len(kept.masses), time)
            return kept.steps.terms(time) <= kept.most and kept.steps.suffices(time)

        with growing(
            self.work, ("transient", self.variable.start), partial(self._table, sorted(wanted)), serves
        ) as table:
            yield table.at(time)

    def _table(self, states: Sequence[int], bits: int) -> Table:
        flow, start = self.flow, self.variable.start
        check = partial(self._check, kept=1 + len(states), time=self._time)
        steps = cut(flow, first_law(flow, start), max([start or 0, *states]), self._time, bits, check)
        if flow.floor.layer is flow.layer:
            return Table(steps, states, 2**62)
        most = steps.terms(self._time)
        check(steps := steps.with_spare_bits(2 * most))  # the bound on the roundings triples with each step
        return Table(steps, states, most)

    @staticmethod
    def _check(steps: Steps, kept: int, time: fmpq) -> None:
        coefficients = float(steps.terms(time)) ** 2 / 2 * len({drift for drift in steps.drifts if drift > 0})
        products = coefficients * (len(steps.step.entries) + 2 * len(steps.drifts) + 6 * kept)
        check_work(
            products, steps.bits, time, "The stationary law is its limit, and bounds its tail from a stationary start"
        )
        check_memory(coefficients * kept, steps.bits, "the series of the content at this time")
