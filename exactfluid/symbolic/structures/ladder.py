"""Infinite chains whose repeating blocks are triangular, as under vacations or catastrophes."""

from graphlib import CycleError, TopologicalSorter
from typing import NamedTuple

from exactfluid.exact.algebra.fields import Entries
from exactfluid.exact.limits import LADDER_STATES
from exactfluid.exact.numbers import Parameter
from exactfluid.flows.layer import Layer
from exactfluid.sources.chain import Chain
from exactfluid.sources.chains.varying import Varying
from exactfluid.symbolic.structures.birth_death import are_equal


class Ladder(NamedTuple):
    """Levels up to `base`, with `size` states and the generator's `entries` between them; then levels that repeat.

    Those have the blocks `up`, `local` and `down`, which lead only forwards in the `order` of the phases, and `up` also
    leaves the base. `landing` has the moves from the level above the base to lower states, and `resets` the moves
    from every later level to states up to the base.
    """

    base: int
    size: int
    entries: Entries
    landing: Entries
    resets: Entries
    up: Entries
    local: Entries
    down: Entries
    order: list[int]


def ladder(layer: Layer) -> Ladder | None:
    """The layer's chain as a ladder with as low a base as it has."""
    if not layer.has_chain or (far := _constant_from(layer.chain)) is None:
        return None
    chain, base = layer.chain, far + 1
    if chain.offset(far) > 2 * LADDER_STATES:
        return None
    pattern = _moves(chain, far + 2)
    if pattern is None:
        return None
    up, local, down, resets = pattern

    def may_lower() -> bool:
        """The base must be a repeating level, but for where its moves down lead."""
        below, own, above = (_moves(chain, base + step) for step in (-1, 0, 1))
        return (
            below is not None
            and own is not None
            and above is not None
            and chain.width(base - 1) == chain.width(base) == chain.width(far + 2)
            and all(map(_same, (below[0], own[1], *above), (up, local, *pattern)))
            and are_equal(*([*layer.drifts(level), *layer.drains(level)] for level in (base, far + 2)))
        )

    while base and may_lower():
        base -= 1
    size, width = chain.offset(base + 1), chain.width(base)
    rows = [row for level in range(base + 2) for row in chain.rows(level)]
    if size > LADDER_STATES or any(target >= size for row in rows[: size - width] for target in row):
        return None
    entries = {(i, j): rate for i, row in enumerate(rows) for j, rate in row.items() if j < size}
    earlier = {j: {i for block in (up, local, down) for i, k in block if k == j != i} for j in range(width)}
    try:
        order = list(TopologicalSorter(earlier).static_order())
    except CycleError:
        return None
    inside = {(i, j): rate for (i, j), rate in entries.items() if i < size}
    landing = {(i - size, j): rate for (i, j), rate in entries.items() if i >= size}
    return Ladder(base, size, inside, landing, resets, up, local, down, order)


def _constant_from(chain: Chain) -> int | None:
    """A level from which on all levels are proved to be alike."""
    tail = chain.tail
    if isinstance(tail, Varying):
        return chain.head if tail.is_constant else None
    return chain.head - 1 if chain.repeats else None


def _moves(chain: Chain, level: int) -> list[dict[tuple[int, int], Parameter]] | None:
    """A level's blocks up, local and down, and its moves to level 0 from further up; None if it has other moves."""
    found: list[dict[tuple[int, int], Parameter]] = [{}, {}, {}, {}]
    for phase, row in enumerate(chain.rows(level)):
        for state, rate in row.items():
            reached, target = chain.locate(state)
            if abs(reached - level) > 1 and reached:
                return None
            found[min(level - reached + 1, 3)][phase, target] = rate
    return found


def _same(left: Entries, right: Entries) -> bool:
    return left.keys() == right.keys() and are_equal(list(left.values()), [right[place] for place in left])
