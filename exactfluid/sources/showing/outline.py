"""The first states of a chain by name, with their inputs and moves."""

from collections.abc import Callable, Hashable
from typing import NamedTuple

from exactfluid.exact import limits
from exactfluid.exact.errors import InputError
from exactfluid.exact.numbers import Parameter, number_text
from exactfluid.language.columns import aligned
from exactfluid.sources.chain import Chain
from exactfluid.sources.chains.varying import Varying

_SHOWN = 40
"""States that are shown unless more are asked for."""
_LEVELS = 5
"""The fewest levels that are shown of an infinite chain."""


class Outline(NamedTuple):
    """`inputs` and `moves` describe the states that are shown. `states` goes on to all those that they lead to.

    A state is its level and the text of its phase, which is empty where the level says it all.
    """

    kind: str
    states: list[tuple[int, str]]
    inputs: list[Parameter]
    moves: list[dict[int, Parameter]]
    goes_on: bool

    def name(self, state: int) -> str:
        """What a state is called."""
        level, phase = self.states[state]
        return f"({level}, {phase})" if phase and self.states[-1][0] else phase or str(level)


def outline(chain: Chain, states: Callable[[int], list[tuple[int, Hashable]]], count: int | None) -> Outline:
    """The first `count` states of a chain, or enough to show its pattern. `states` names the first so many."""
    if count is None:
        ends = [chain.offset(level + 1) for level in range(min(chain.head + 1, _SHOWN))]
        count = max((end for end in ends if end <= _SHOWN), default=_SHOWN)
        if not chain.ends:  # the names tell the levels, as the chain's own may hold several each
            levels = [level for level, _ in states(_SHOWN + 1)]
            whole = [end for end in range(1, _SHOWN + 1) if levels[end] != levels[end - 1]]
            count = max([count, *whole[:_LEVELS]])
    if count > limits.STATES:
        raise InputError(f"{count:,} states are beyond the limit of {limits.STATES:,} that are shown", "count")
    places = [chain.locate(state) for state in range(count)]
    rows = [row for level in range(places[-1][0] + 1) for row in chain.rows(level)][:count]
    moves = [{target: row[target] for target in sorted(row) if target != state} for state, row in enumerate(rows)]
    named = states(max([count, *(1 + target for row in moves for target in row)]))
    levels = [level for level, _ in named]
    has_phases = len(set(levels)) < len(levels) or len({phase for _, phase in named if isinstance(phase, str)}) > 1
    return Outline(
        _kind(chain),
        [(level, _text(phase) if has_phases else "") for level, phase in named],
        [chain.level(level).rates[phase] for level, phase in places],
        moves,
        not chain.ends or count < chain.size,
    )


def listing(found: Outline) -> str:
    """An outline as a table."""
    rows = [("state", "name", "input", "moves")]
    for state, (rate, moves) in enumerate(zip(found.inputs, found.moves, strict=True)):
        leaving = ", ".join(f"to {found.name(target)} at {number_text(value)}" for target, value in moves.items())
        rows.append((str(state), found.name(state), number_text(rate), leaving or "none"))
    return "\n".join([found.kind, *aligned(rows).splitlines(), *["..."] * found.goes_on])


def _kind(chain: Chain) -> str:
    if chain.ends:
        return f"A finite chain of {chain.size} state{'s' * (chain.size > 1)}."
    if chain.repeats:
        return "An infinite chain whose high levels repeat."
    if not isinstance(tail := chain.tail, Varying):
        return "An infinite chain with rates that change with the level."
    has = {
        "resets": any(move.step is None for move in tail.moves),
        "long steps": any(abs(move.step or 0) > 1 for move in tail.moves),
        "rates that change with the level": not tail.is_constant,
    }
    return f"An infinite chain with {' and '.join(name for name in has if has[name]) or 'levels that repeat'}."


def _text(phase: Hashable) -> str:
    if not isinstance(phase, tuple):
        return str(phase)
    return _text(phase[0]) if len(phase) == 1 else f"[{' '.join(map(_text, phase))}]"
