"""The states and the generator of a chain of levels, each with finitely many phases. Nothing is assumed of its law."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from numbers import Integral
from typing import Any, NamedTuple, TypeAlias

from exactfluid.exact import limits
from exactfluid.exact.algebra.fields import Entries, Field, Matrix, sparse
from exactfluid.exact.cache import Work
from exactfluid.exact.errors import InputError, UnsupportedError, shown
from exactfluid.exact.numbers import Parameter, brief, exact_sum, is_sympy, read_number

Phase: TypeAlias = Any
Move: TypeAlias = tuple[int, Phase, Parameter]
"""A transition: the change of level, the phase that it leads to, and its rate."""


class Blocks(NamedTuple):
    """A level's rows of the generator, cut by the level that they lead to."""

    down: Matrix
    local: Matrix
    up: Matrix


@dataclass(frozen=True)
class Level:
    """A level's phases, their input rates, and the entries of its three blocks that are not zero.

    `far` has the moves that skip levels, each as its phase's position, its step, its target's position and its rate.
    """

    phases: Sequence[Phase]
    rates: Sequence[Parameter]
    down: Entries
    local: Entries
    up: Entries
    far: Sequence[tuple[int, int, int, Parameter]] = ()

    def moves(self) -> Iterator[tuple[int, int, int, Parameter]]:
        """Every entry that is not zero, the diagonal included, in the form of `far`."""
        for step, block in ((-1, self.down), (0, self.local), (1, self.up)):
            yield from ((phase, step, target, rate) for (phase, target), rate in block.items())
        yield from self.far


class Levels:
    """A generator, built level by level as it is needed. States are numbered from 0, level by level.

    The first `head` levels are listed. After them the chain `ends`, or `repeats` the last of them for ever, or goes
    on as `phases`, `moves` and `rate` say.
    """

    def __init__(
        self,
        phases: Callable[[int], Sequence[Phase]],
        moves: Callable[[int, Phase], Iterable[Move]],
        rate: Callable[[int, Phase], Parameter],
        head: int,
        *,
        ends: bool = True,
        repeats: bool = False,
    ) -> None:
        self._phases, self._moves, self._rate = phases, moves, rate
        self.head, self.ends, self.repeats = head, ends, repeats
        self._levels: dict[int, Level] = {}
        self._numbering: dict[int, dict[Phase, int]] = {}
        self._offsets, self.work = [0], Work()

    @property
    def size(self) -> int:
        """The number of states in the listed levels."""
        return self.offset(self.head)

    @cached_property
    def skips_levels(self) -> bool:
        """Tell whether a listed level has a move of more than one level, so that three blocks do not describe it."""
        return any(self.level(level).far for level in range(self.head))

    def width(self, level: int) -> int:
        """The number of phases of a level; 0 where there is no such level."""
        return len(self._numbers(level))

    def offset(self, level: int) -> int:
        """The number of a level's first state."""
        while (known := len(self._offsets)) <= level:
            # A slice, so that two threads that get here together write the same entry and not one each.
            self._offsets[known : known + 1] = [self._offsets[known - 1] + self.width(known - 1)]
        return self._offsets[level]

    def locate(self, state: int) -> tuple[int, int]:
        """The level and the phase's position of a state, which must exist."""
        while self._offsets[-1] <= state:
            self.offset(len(self._offsets))
        level = bisect_right(self._offsets, state) - 1
        return level, state - self._offsets[level]

    def level(self, index: int) -> Level:
        """One level."""
        index = self._listed(index)
        if index not in self._levels:
            self._levels[index] = self._build(index)
        return self._levels[index]

    def blocks(self, index: int, field: Field) -> Blocks:
        """A level's three blocks as dense matrices."""
        level, width = self.level(index), self.width(index)
        if level.far:
            raise UnsupportedError("this needs a chain that moves by at most one level at a time")
        parts = ((level.down, -1), (level.local, 0), (level.up, 1))
        return Blocks(*(sparse(field, width, self.width(index + step), entries) for entries, step in parts))

    def rows(self, index: int) -> list[dict[int, Parameter]]:
        """A level's rows of the generator, each as a map from state to entry, the diagonal included."""
        level = self.level(index)
        rows: list[dict[int, Parameter]] = [{} for _ in level.phases]
        for step, block in ((-1, level.down), (0, level.local), (1, level.up)):
            offset = self.offset(index + step) if block else 0
            for (phase, target), value in block.items():
                rows[phase][offset + target] = value
        for phase, step, target, value in level.far:
            rows[phase][self.offset(index + step) + target] = value
        return rows

    def entries(self) -> dict[tuple[int, int], Parameter]:
        """The generator's entries in the rows of the listed levels, by state."""
        rows = (row for level in range(self.head) for row in self.rows(level))
        return {(state, target): value for state, row in enumerate(rows) for target, value in row.items()}

    def rates(self) -> list[Parameter]:
        """The input rates of the listed levels, by state."""
        return [rate for level in range(self.head) for rate in self.level(level).rates]

    def parameters(self) -> list[Parameter]:
        """Every entry and input rate of the listed levels."""
        return [*self.entries().values(), *self.rates()]

    def continues(self, level: int) -> bool:
        """Tell whether `phases`, `moves` and `rate` give the last listed level again at a later one."""
        unrolled = Levels(self._phases, self._moves, self._rate, self.head, ends=False)
        return unrolled.level(level) == self.level(self.head - 1)

    def is_made_by(self, moves: object, rate: object) -> bool:
        """Tell whether these very functions define the chain."""
        return (self._moves, self._rate) == (moves, rate)

    def _listed(self, level: int) -> int:
        return min(level, self.head - 1) if self.repeats else level

    def _numbers(self, level: int) -> dict[Phase, int]:
        if level < 0 or (self.ends and level >= self.head):
            return {}
        level = self._listed(level)
        if level not in self._numbering:
            self._numbering[level] = {phase: number for number, phase in enumerate(self._phases(level))}
        return self._numbering[level]

    def _build(self, index: int) -> Level:
        phases = self._numbers(index)
        blocks: dict[int, dict[tuple[int, int], Parameter]] = defaultdict(dict)
        for phase, number in phases.items():
            exits: list[Parameter] = []
            for step, target, rate in self._moves(index, phase):
                is_plain = type(rate) is Fraction and rate.numerator > 0 and type(step) is int  # quick to tell
                if (is_plain or rate != 0) and (step != 0 or target != phase):
                    is_whole = is_plain or isinstance(step, Integral)
                    landing = (self._numbers(index + step) if step else phases).get(target) if is_whole else None
                    if landing is None:
                        raise InputError(
                            f"a move from level {index}, phase {shown(phase)} by {shown(step)} to phase "
                            f"{shown(target)} leads to no state"
                        )
                    exits.append(exact := rate if is_plain else _exact_rate(rate, index, phase))
                    block, place = blocks[int(step)], (number, landing)
                    block[place] = block[place] + exact if place in block else exact
            if exits:
                blocks[0][number, number] = -exact_sum(exits)
        rates = [_exact_rate(self._rate(index, phase), index, phase) for phase in phases]
        down, local, up = (dict(blocks.pop(step, {})) for step in (-1, 0, 1))
        far = tuple((i, step, j, rate) for step, block in blocks.items() for (i, j), rate in block.items())
        return Level(list(phases), rates, down, local, up, far)


def _exact_rate(rate: Any, level: int, phase: Phase) -> Parameter:
    if (type(rate) is Fraction and rate.numerator >= 0) or is_sympy(rate):
        return rate
    place = f"level {level}, phase {shown(phase)}"
    if (exact := read_number(rate, place)) < 0:
        raise InputError(f"a rate cannot be negative, got {brief(exact)}", place)
    return exact


def check_size(states: int, widest: int, key: str) -> None:
    """Refuse a chain that is too large, before it is built."""
    if widest > limits.LEVEL_STATES:
        where = "" if widest == states else " in one level"
        raise InputError(f"the chain has {_count(widest)} states{where}; the limit is {limits.LEVEL_STATES}", key)
    if states > limits.STATES:
        raise InputError(f"the chain has {_count(states)} states; the limit is {limits.STATES}", key)


def _count(states: int) -> str:
    return brief(Fraction(states), 15)
