"""Lay the states that rules reach out as a `Chain`, with the simplest tail that describes them."""

import math
from collections.abc import Iterator
from fractions import Fraction
from functools import cached_property
from itertools import pairwise
from typing import Any

from exactfluid.exact.numbers import Parameter
from exactfluid.sources.chain import Chain
from exactfluid.sources.chains.levels import Move
from exactfluid.sources.chains.ratio import Ratio
from exactfluid.sources.chains.tails import Finite, Repeating
from exactfluid.sources.chains.varying import TailMove, Varying
from exactfluid.sources.rules.eventual import ratio_sum, stretched
from exactfluid.sources.rules.reach import Reach, State
from exactfluid.sources.rules.statements import MoveRule

_LOAD = "mean rate up over mean rate down at high levels"
_GROUPED_STATES = 48
"""Long steps are made short by grouping, unless a level would then have more states than this."""


class Layout:
    """A level of the chain is a group of `span` values of n. The states keep their order, by n and then by phase.

    Mostly `span` is 1, and a phase of the chain is a name. Otherwise it is (n mod span, name). Groups leave no level
    empty, and give all high levels the same phases. They also turn long steps into steps of one level, which more
    methods can solve.
    """

    def __init__(self, reach: Reach) -> None:
        self.reach = reach
        period, known = reach.period or 1, reach.known
        lowest = reach.longest if self._is_worth_grouping() else 1
        if not reach.period and self._has_resets and self._count(known) <= _GROUPED_STATES:
            lowest = known
        gaps = (after - n for n, after in pairwise(n for n in range(known + period) if reach.at(n)))
        self.span = period * math.ceil(max(1, lowest, *gaps) / period)

    def state(self, level: int, phase: Any) -> State:
        """The n and the name of a state of the chain."""
        return (level, phase) if self.span == 1 else (level * self.span + phase[0], phase[1])

    def chain(self) -> Chain:
        """The chain, not yet checked."""
        reach = self.reach
        head = math.ceil(reach.known / self.span)
        if not reach.period:
            return Chain(self._phases, self._moves, self._input, head, Finite())
        # From the level `steady` on, the phases are the same. From `settled` on, so are the rules.
        phases, steady, settled = self._phases(head), head, math.ceil(reach.settled / self.span)
        while steady and self._phases(steady - 1) == phases:
            steady -= 1
        moves = [move for phase in phases for move in self._tail_moves(head + reach.longest, phase)]
        inputs = [self._tail_input(phase) for phase in phases]
        tail = Varying(tuple(phases), tuple(moves), tuple(inputs))
        if tail.is_constant and all(move.step in (-1, 0, 1) for move in moves):
            last = max(steady + 1, settled)
            if all(abs(step) <= 1 for n in range(last) for j in self._phases(n) for step, _, _ in self._moves(n, j)):
                return Chain(self._phases, self._moves, self._input, last + 1, Repeating(_LOAD))
        deepest = max(1, *(-(move.step or 0) for move in moves))
        return Chain(self._phases, self._moves, self._input, max(steady + deepest, settled), tail)

    @cached_property
    def _has_resets(self) -> bool:
        return any(move.reset and move.rate != 0 for move in self.reach.moves)

    def _is_worth_grouping(self) -> bool:
        reach = self.reach
        if self._has_resets or reach.longest * len(reach.phases) > _GROUPED_STATES:
            return False
        lasting = (rule.last_form.rate for phase in reach.phases if reach.period for rule in reach.lasting(phase))
        return all(rate is not None and rate.is_constant for rate in lasting)

    def _count(self, levels: int) -> int:
        return sum(len(self.reach.at(n)) for n in range(levels))

    def _place(self, state: State) -> tuple[int, Any]:
        level, rest = divmod(state[0], self.span)
        return level, state[1] if self.span == 1 else (rest, state[1])

    def _phases(self, level: int) -> list[Any]:
        group = range(level * self.span, (level + 1) * self.span)
        return [self._place((n, name))[1] for n in group for name in self.reach.at(n)]

    def _moves(self, level: int, phase: Any) -> Iterator[Move]:
        for _, target, rate in self.reach.leaving(self.state(level, phase)):
            landing, after = self._place(target)
            yield landing - level, after, rate

    def _input(self, level: int, phase: Any) -> Parameter:
        return self.reach.input(self.state(level, phase))

    def _tail_moves(self, level: int, phase: Any) -> Iterator[TailMove]:
        """The moves of a phase at all high levels, of which `level` is one."""
        state = self.state(level, phase)
        for rule in self.reach.lasting(state[1]):
            if isinstance(rule, MoveRule) and (target := rule.target(*state)) != state:
                landing, after = self._place(target)
                yield TailMove(phase, after, None if rule.reset else landing - level, self._by_level(rule, phase))

    def _tail_input(self, phase: Any) -> Ratio:
        rules = (rule for rule in self.reach.lasting(self.state(0, phase)[1]) if not isinstance(rule, MoveRule))
        return ratio_sum([self._by_level(rule, phase) for rule in rules] or [Ratio([Fraction(0)])])

    def _by_level(self, rule: Any, phase: Any) -> Ratio:
        return stretched(rule.last_form.rate, self.span, self.state(0, phase)[0])
