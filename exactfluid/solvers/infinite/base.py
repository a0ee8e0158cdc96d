"""What the methods on a cut share: one solution for a buffer, which is refined until it serves the request."""

import math
from collections.abc import Callable, Sequence
from itertools import count

from flint import arb, ctx, fmpq

from exactfluid.exact.precision import Value, log2_estimate, working_precision
from exactfluid.flows.variables import Content
from exactfluid.solvers.infinite.effort import check_precision
from exactfluid.solvers.infinite.plan import Need, Planner
from exactfluid.solvers.infinite.solution import Solution
from exactfluid.solvers.infinite.tails import has_outside, outside_of
from exactfluid.solvers.method import Ask, Method, longer, roughly
from exactfluid.sources.chains.structure import reachable

_Read = Callable[[Solution], list[arb]]


class Solver:
    """Keeps the last solution for one buffer, and makes a better one when a request finds it too coarse."""

    def __init__(self, planner: Planner, size: fmpq | None) -> None:
        self._planner, self._size = planner, size
        self._kept: tuple[Need, Solution, int] | None = None

    def values(self, need: Need, read: _Read) -> list[arb]:
        """What `read` gives, with about as many relative bits as it needs. The bound is absolute, so that a small
        value takes a second solution."""
        wanted, need = need.bits, need._replace(bits=need.bits + 16)
        if self._size is not None and need.reach:  # no η > 0 makes the bound fall with the tail
            need = need._replace(bits=need.bits + self._planner.zeros(need.reach), reach=0.0)
        for attempt in count():
            if self._kept is None or self._kept[0].levels < need.levels:
                self._solve(need)
            assert self._kept is not None
            kept, solution, bits = self._kept
            with working_precision(bits):
                found = read(solution)
            good = min(value.rel_accuracy_bits() for value in found)
            if good >= wanted or attempt == 3:
                break
            need = need.with_(kept)
            is_near = 3.9 * need.reach * solution.plan.gap < kept.bits or solution.plan.power is not None
            if need == kept or (is_near and need._replace(reach=kept.reach) == kept):
                more = wanted - good + 8 if good > 2 else max(max(map(_missing, found)) + wanted, kept.bits)
                need = need._replace(bits=kept.bits + min(more, 4 * kept.bits))
            self._solve(need)
        return found

    def _solve(self, need: Need) -> None:
        check_precision(self._size, need.bits)
        self._kept = None
        with working_precision(need.bits + 96):
            plan = self._planner.plan(need, self._size)
            self._kept = need, Solution(plan, self._size, need.bits), ctx.prec


def _missing(value: arb) -> int:
    """Guess how many bits lie between a ball's radius and its value, from its centre."""
    gap = log2_estimate(value.rad()) - log2_estimate(value.mid())
    return max(math.ceil(gap), 0) if math.isfinite(gap) else 0


class OnCut(Method[Content]):
    """An infinite chain whose rates are known at every level, in which some state fills and some drains."""

    name = "cut"
    about = Content
    handles = frozenset({"size"})

    def obstacle(self) -> str | None:
        if not has_outside(self.layer):
            return "needs an infinite chain whose rates are known at every level"
        return (
            None if self.layer.fills and self.layer.drains_somewhere else "needs a state that fills and one that drains"
        )

    def cost(self, ask: Ask) -> float:
        """Where one state drains, other methods give most members at once, and the rest fast unless a drift is tiny.

        It is capped, as the size of a cut is only known once it is planned. The plan refuses what would not fit.
        """
        if self.flow.size is not None or not self.layer.has_one_draining_state:
            return min(longer(3), 1000)
        if ask.member not in ("sf", "cdf", "pdf", "joint", "joint_pdf"):
            return 1000
        filling = [drift for drift in self.layer.listed_drifts if drift > 0]
        seconds = min(ctx.prec / 100, 1.5) if max(filling) > 1000 * min(filling) else 8
        return min(seconds * longer(3), 1000)

    @property
    def planner(self) -> Planner:
        """The planner of this chain and drain."""
        return self.work.once("cuts", lambda: Planner(outside_of(self.layer)))

    def read(self, read: _Read, need: Need | None = None) -> list[arb]:
        """Some values of the solution, to nearly the working precision."""
        solver = self.work.once("cut", lambda: Solver(self.planner, self.variable.upper))
        return solver.values((need or Need(0))._replace(bits=max(ctx.prec - 32, ctx.prec // 2)), read)

    def by_state(
        self, points: Sequence[fmpq], states: Sequence[int], kind: str, possible: Callable[[int], bool] | None = None
    ) -> list[list[Value]]:
        """For each point, the law "below" it, "above" it or its "density" by state. It is 0 where not `possible`."""
        chain, outside = self.layer.chain, self.planner.outside
        live = [j for j in states if outside.is_live(*chain.locate(j)) and (possible is None or possible(j))]

        def read(solution: Solution) -> list[arb]:
            numbers, masses = [solution.plan.cut.index[j] for j in live], solution.plan.law.masses
            rows = solution.tails(points, numbers, density=kind == "density")
            if kind == "below" and (size := self.variable.upper) is not None:
                rows = [row if x < size else [arb(0)] * len(row) for x, row in zip(points, rows, strict=True)]
            return [masses[j] - v if kind == "below" else v for row in rows for j, v in zip(numbers, row, strict=True)]

        need = Need(0) if kind == "below" else self.reaching(points)
        flat = iter(self.read(read, need._replace(levels=chain.locate(max(live))[0] + 2)) if live else ())
        rows = [dict(zip(live, flat, strict=False)) for _ in points]
        return [[row.get(j, fmpq(0)) for j in states] for row in rows]

    def reaching(self, points: Sequence[fmpq]) -> Need:
        """The need of some points."""
        return Need(0, roughly(max(points)))

    def at_wall(self, states: Sequence[int], inward: int, kind: str) -> list[Value]:
        """The masses or the densities at 0 (`inward` is 1) or at the size (−1).

        A state has mass there only if one that moves towards the wall leads to it, by states that do not move away. It
        has a density only if such a state, or one that moves away and is entered from a mass, leads to it by resting.
        """
        outside, chain = self.planner.outside, self.layer.chain
        edges, signs = outside.graph(max(chain.locate(max(states))[0] + 3, chain.head))

        def spread(starts: set[int], sides: set[int]) -> set[int]:
            return reachable(starts, [[j for j in targets if signs[j] & sides] for targets in edges])

        towards = {j for j, found in enumerate(signs) if -inward in found}
        possible = spread(towards, {-inward, 0})
        if kind == "density":
            possible = spread(towards | {j for i in possible for j in edges[i] if inward in signs[j]}, {0})
        point = fmpq(0) if inward > 0 else self.variable.upper or fmpq(0)
        return self.by_state([point], states, kind, possible.__contains__)[0]
