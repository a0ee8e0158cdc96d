"""Decide exactly whether a chain is irreducible, and whether its repeating levels drift down."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from exactfluid.exact.errors import InputError, UnstableError
from exactfluid.exact.fields import RATIONALS, Entries, Field, Scalar
from exactfluid.exact.numbers import brief, to_fraction
from exactfluid.sources.chain import Chain, Move
from exactfluid.sources.chains.stationary import stationary_mean

_Pattern: TypeAlias = NDArray[np.bool_]


def reachable(starts: Iterable[int], edges: Sequence[Iterable[int]] | Mapping[int, Iterable[int]]) -> set[int]:
    """The nodes that a directed graph leads to from `starts`, those included."""
    seen = set(starts)
    frontier = list(seen)
    while frontier:
        fresh = set(edges[frontier.pop()]) - seen
        seen |= fresh
        frontier += fresh
    return seen


def reverse(edges: Sequence[Iterable[int]]) -> list[list[int]]:
    """The graph with each edge turned round."""
    turned: list[list[int]] = [[] for _ in edges]
    for source, targets in enumerate(edges):
        for target in targets:
            turned[target].append(source)
    return turned


def require_irreducible(chain: Chain, key: str) -> None:
    """Refuse a chain in which some state cannot be reached from another.

    An infinite chain is irreducible if each repeating state can get one level down, can be reached from one
    level down, and the listed levels are connected once trips above them count as single steps.
    """
    edges = [[j for j in row if j < chain.size] for level in range(chain.head) for row in chain.rows(level)]
    if chain.tail == "repeating":
        for phase, targets in enumerate(_trips_above(chain, key)):
            start = chain.offset(chain.head - 1)
            edges[start + phase] += [start + int(target) for target in np.flatnonzero(targets)]
    for graph, cause in (
        (edges, "state {} cannot be reached from state 0"),
        (reverse(edges), "state {} never leads to state 0"),
    ):
        missing = set(range(chain.size)) - reachable([0], graph)
        if missing:
            raise InputError(f"the chain is reducible: {cause.format(min(missing))}", key)


def require_downward_drift(chain: Chain, key: str) -> None:
    """Refuse repeating levels that drift up, or not at all, in some closed class of phases."""
    for load in repeating_loads(chain, RATIONALS):
        if load >= 1:
            raise unstable_driver(to_fraction(load), "mean rate up over mean rate down in the repeating level", key)


def repeating_loads(chain: Chain, field: Field) -> Iterator[Scalar]:
    """The mean rate up over the mean rate down, for each closed class of the repeating level's phases."""
    level, width = chain.level(chain.head - 1), chain.width(chain.head - 1)
    moves: list[list[Move]] = [[] for _ in range(width)]
    for entries in (level.down, level.local, level.up):
        for (phase, target), rate in entries.items():
            moves[phase].append((0, target, rate))
    edges = [[target for _, target, _ in outgoing] for outgoing in moves]
    ahead = [frozenset(reachable([phase], edges)) for phase in range(width)]
    for members in set(ahead):
        if all(ahead[phase] == members for phase in members):
            up, down = (_mean_flow(sorted(members), moves, block, field) for block in (level.up, level.down))
            yield up / down


def unstable_driver(load: Fraction, meaning: str, key: str) -> UnstableError:
    """The error for a driving chain that has no stationary law."""
    return UnstableError(f"the driver is unstable: its load ({meaning}) is {brief(load)}, not below 1", key)


def _mean_flow(phases: list[int], moves: list[list[Move]], block: Entries, field: Field) -> Scalar:
    """The mean rate of a block's moves, under the stationary law of a closed class of phases."""
    flows = dict.fromkeys(phases, Fraction(0))
    for (phase, _), rate in block.items():
        if phase in flows:
            flows[phase] += rate
    process = Chain(lambda _: phases, lambda _, phase: moves[phase], lambda _, phase: flows[phase], 1)
    return stationary_mean(process, field, lambda _: process.level(0).rates)


def _trips_above(chain: Chain, key: str) -> _Pattern:
    """Where U G is positive. The pattern of G is the least fixed point of G = (L + U G)* D, in Boolean algebra."""
    level, width = chain.level(chain.head - 1), chain.width(chain.head - 1)
    down, local, up = (_pattern(entries, width) for entries in (level.down, level.local, level.up))
    within, previous = np.eye(width, dtype=bool) | local, None
    while previous is None or not np.array_equal(within, previous):
        previous, within = within, _times(within, within) | _times(up, _times(within, down))
    first_passage = _times(within, down)
    for possible, cause in (
        (first_passage.any(axis=1), "never leads to the level below"),
        (_times(up, within).any(axis=0), "cannot be reached from the level below"),
    ):
        if not possible.all():
            raise InputError(f"the chain is reducible: phase {possible.argmin()} of the repeating level {cause}", key)
    return _times(up, first_passage)


def _pattern(entries: Entries, width: int) -> _Pattern:
    pattern = np.zeros((width, width), dtype=bool)
    for place in entries:
        pattern[place] = True
    return pattern


def _times(left: _Pattern, right: _Pattern) -> _Pattern:
    """The Boolean product. Counts of paths stay far below 2^24, so single precision is exact."""
    return np.asarray(left.astype(np.float32) @ right.astype(np.float32) > 0)
