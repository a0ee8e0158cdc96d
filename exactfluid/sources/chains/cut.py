"""The first levels of an infinite chain, and linear systems in M = A + ηΘ on them. Solutions are only proposals."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property

from flint import arb, arb_mat, ctx, fmpq

from exactfluid.exact import limits
from exactfluid.exact.algebra.fields import BALLS, identity
from exactfluid.exact.errors import PrecisionError
from exactfluid.exact.numbers import number_sign
from exactfluid.exact.precision import log2_estimate, working_precision
from exactfluid.sources.chains.outside import Outside
from exactfluid.sources.chains.structure import reachable


class Cut:
    """The live states of the first `levels` levels, which are `inside`, and the later ones that are next to them.

    They are numbered anew: first those inside; then the seam, from which a step can lead inside, and which has `rows`
    too; then the other targets of those rows.
    """

    def __init__(self, outside: Outside, levels: int) -> None:
        self.outside, self.levels, chain = outside, levels, outside.chain
        self.beyond = levels + outside.longest_fall
        self.places = [
            (level, phase)
            for level in range(self.beyond)
            for phase in range(chain.width(level))
            if outside.is_live(level, phase)
        ]
        self.inside = sum(level < levels for level, _ in self.places)
        self.index = {chain.offset(level) + phase: i for i, (level, phase) in enumerate(self.places)}
        rows = [outside.rows(level)[phase] for level, phase in self.places]
        for state in sorted({state for row in rows for state in row} - self.index.keys()):
            self.index[state] = len(self.places)
            self.places.append(chain.locate(state))
        self.rows = [{self.index[state]: rate for state, rate in row.items()} for row in rows]
        self.exits = [-row.get(i, fmpq(0)) for i, row in enumerate(self.rows)]
        self.drifts = [outside.drifts(level)[phase] for level, phase in self.places]
        check_range([*self.exits, *self.drifts], "an exit rate or a drift")
        self._balls: tuple[int, list[list[tuple[int, arb]]]] = 0, []

    @property
    def balls(self) -> list[list[tuple[int, arb]]]:
        """The rows, at the working precision or above."""
        if self._balls[0] < ctx.prec:
            self._balls = ctx.prec, [[(j, arb(rate)) for j, rate in row.items()] for row in self.rows]
        return self._balls[1]

    def states_with_sign(self, wanted: int) -> list[int]:
        """The states inside that fill (1), rest (0) or drain (−1)."""
        return [i for i in range(self.inside) if number_sign(self.drifts[i]) == wanted]

    @property
    def steepest(self) -> float:
        """Nearly the largest steepness of a Lyapunov function of A outside; 0 if none is found."""
        return self.outside.steepest(self.levels) or 0.0

    def gentle(self, room: float) -> float:
        """A share of some room for steepness. A steeper shape costs more bits at the cut, a flatter one some margin."""
        return min(room / 16, 8 / self.levels)

    def reached_from(self, state: int) -> set[int]:
        """The states inside that a state leads to without leaving."""
        return reachable([state], [[j for j in row if j < self.inside] for row in self.rows])

    def times(self, column: Sequence[arb], eta: fmpq, pin: int | None = None) -> list[arb]:
        """M · column, in the states inside and in the seam. A move into the state `pin` is lost."""
        rate = arb(eta)
        return [
            sum((entry * column[j] for j, entry in row if j != pin or j == i), rate * self.drifts[i] * column[i])
            for i, row in enumerate(self.balls)
        ]

    def flows(self, row: Sequence[arb], pin: int | None = None) -> list[arb]:
        """row · A in every state, for a row that is zero but inside."""
        found = [arb(0)] * len(self.places)
        for i, (mass, entries) in enumerate(zip(row, self.balls, strict=False)):
            for j, entry in entries:
                if j != pin or j == i:
                    found[j] += mass * entry
        return found

    @cached_property
    def occupation(self) -> list[arb]:
        """Roughly a multiple of the stationary law inside."""
        slow = min((rate for rate in self.exits if rate > 0), default=fmpq(1)) / 2**30
        with working_precision(128):
            return Elimination(self, fmpq(0), killing=slow).left([arb(i == 0) for i in range(self.inside)])


class Elimination:
    """Block elimination of −M inside a cut, from the top level down. Moves that leave, or enter `pin`, are lost.

    `is_stable` guesses whether all eigenvalues of M are in the left half plane. If not, nothing can be solved, and
    `stuck` has the states of the level at which that showed.
    """

    def __init__(self, cut: Cut, eta: fmpq, pin: int | None = None, killing: fmpq | int = 0) -> None:
        members: dict[int, list[int]] = defaultdict(list)
        for i in range(cut.inside):
            members[cut.places[i][0]].append(i)
        self._groups = list(members.values())
        where = [(k, i - group[0]) for k, group in enumerate(self._groups) for i in group]
        # Of each level, the blocks that lead from it to lower levels, from lower levels to it, and within it.
        self._down: list[dict[int, arb_mat]] = [{} for _ in self._groups]
        self._up: list[dict[int, arb_mat]] = [{} for _ in self._groups]
        self._local = [arb_mat(len(group), len(group)) for group in self._groups]
        for i, (level, row) in enumerate(where):
            self._local[level][row, row] = eta * cut.drifts[i] - killing - cut.exits[i]
            for j, rate in cut.balls[i]:
                if j < cut.inside and j != i and j != pin:
                    self._block(level, where[j][0])[row, where[j][1]] = rate
        self.stuck = next((self._groups[k] for k in reversed(range(len(self._groups))) if not self._eliminate(k)), [])
        self.is_stable = not self.stuck

    def right(self, source: Sequence[arb]) -> list[arb]:
        """The column v with −M v = source."""
        sides = [arb_mat([[source[i]] for i in group]) for group in self._groups]
        return self._solve(sides, self._up, self._down, lambda matrix, vector: matrix * vector)

    def left(self, source: Sequence[arb]) -> list[arb]:
        """The row y with −y M = source."""
        sides = [arb_mat([[source[i] for i in group]]) for group in self._groups]
        return self._solve(sides, self._down, self._up, lambda matrix, vector: vector * matrix)

    def _solve(
        self,
        sides: list[arb_mat],
        first: list[dict[int, arb_mat]],
        second: list[dict[int, arb_mat]],
        apply: Callable[[arb_mat, arb_mat], arb_mat],
    ) -> list[arb]:
        for level in reversed(range(len(sides))):
            solved = apply(self._local[level], sides[level]).mid()
            for lower, block in first[level].items():
                sides[lower] += apply(block, solved)
        for level, blocks in enumerate(second):
            total = sum((apply(block, sides[lower]) for lower, block in blocks.items()), sides[level])
            sides[level] = apply(self._local[level], total).mid()
        return [entry for side in sides for entry in side.entries()]

    def _block(self, start: int, end: int) -> arb_mat:
        if start == end:
            return self._local[start]
        blocks, key = (self._down[start], end) if end < start else (self._up[end], start)
        if key not in blocks:
            blocks[key] = arb_mat(len(self._groups[start]), len(self._groups[end]))
        return blocks[key]

    def _eliminate(self, level: int) -> bool:
        """Replace a level's own block by the inverse of its negative, and fold the level into the lower ones."""
        width = len(self._groups[level])
        times = (-self._local[level]).solve(identity(BALLS, width), nonstop=True, algorithm="approx").mid()
        if not all(entry > 0 for entry in (times * arb_mat(width, 1, [1] * width)).entries()):
            return False
        self._local[level] = times
        for start, up in self._up[level].items():
            entering = up * times
            for end, down in self._down[level].items():
                total = (self._block(start, end) + entering * down).mid()
                if start == end:
                    self._local[start] = total
                elif end < start:
                    self._down[start][end] = total
                else:
                    self._up[end][start] = total
        return True


def check_range(values: Iterable[fmpq], what: str) -> None:
    """Refuse numbers so large or so small that floating point can propose nothing."""
    most = limits.CUT_EXPONENT
    if any(value and abs(log2_estimate(value)) > most * math.log2(10) for value in values):
        raise PrecisionError(
            f"{what} is beyond the limits of 1e-{most} and 1e{most} for a cut of an infinite chain; try other units"
        )
