"""Sample paths: the source's jumps, and the piecewise linear content that they drive. There is no time step."""

import math
import random
from bisect import bisect
from collections.abc import Callable, Iterable
from functools import cache
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from exactfluid.exact.progress import track
from exactfluid.sources.chain import Chain

Floats = NDArray[np.floating[Any]]
_TIE = 1e-12
"""Rates that differ by less than this share are equal; floats cannot add 0.1 and 0.2."""


class Path(NamedTuple):
    """A buffer's history, cut wherever a rate changes. `label` is the source's state."""

    label: NDArray[np.int64]
    duration: Floats
    start: Floats
    end: Floats
    offered: Floats
    accepted: Floats
    outflow: Floats
    capacity: Floats


class Buffer:
    """A buffer that records its own path."""

    def __init__(self, size: float = math.inf) -> None:
        self.level, self._size = 0.0, size
        self._pieces: list[tuple[float, ...]] = []

    def advance(self, label: int, duration: float, inflow: float, capacity: float) -> None:
        """Let time pass at constant rates."""
        drift = 0.0 if abs(inflow - capacity) <= _TIE * capacity else inflow - capacity
        wall = self._size if drift > 0 else 0.0
        moving = min(duration, (wall - self.level) / drift) if drift else duration
        if moving > 0:
            end = wall if moving < duration else min(max(self.level + drift * moving, 0.0), self._size)
            self._pieces.append((label, moving, self.level, end, inflow, inflow, capacity, capacity))
            self.level = end
        if moving < duration:
            passing = min(inflow, capacity)
            self._pieces.append((label, duration - moving, wall, wall, inflow, passing, passing, capacity))

    def path(self) -> Path:
        """All that has happened."""
        label, *columns = np.array(self._pieces).T
        return Path(label.astype(np.int64), *columns)


class Jumps:
    """Draws the sojourns and the jumps of a chain, which may be infinite."""

    def __init__(self, chain: Chain, generator: random.Random) -> None:
        self._chain, self._random = chain, generator
        self._tables: dict[int, tuple[list[int], list[float]]] = {}

    def draw(self, state: int) -> tuple[float, int]:
        """The time spent in a state, and the next state."""
        if state not in self._tables:
            level, phase = self._chain.locate(state)
            moves = {target: float(rate) for target, rate in self._chain.rows(level)[phase].items() if target != state}
            self._tables[state] = list(moves), list(accumulate(moves.values()))
        targets, sums = self._tables[state]
        if not targets:  # nothing ever happens here
            return 1.0, state
        chosen = bisect(sums, self._random.random() * sums[-1], hi=len(sums) - 1)
        return self._random.expovariate(sums[-1]), targets[chosen]


def drive(
    buffer: Buffer,
    jumps: Jumps,
    rates: Callable[[int], tuple[float, float]],
    events: int,
    while_empty: Jumps | None = None,
) -> Path:
    """Run a chain into a buffer. `rates` gives a state's input and drain."""
    state, rates = 0, cache(rates)
    for _ in track(range(events), "simulating"):
        inflow, drain = rates(state)
        resting = buffer.level == 0 and inflow <= drain
        duration, following = (while_empty if while_empty and resting else jumps).draw(state)
        if while_empty and not resting and duration * (drain - inflow) > buffer.level:
            # The rates change just after the buffer empties, and a sojourn has no memory.
            duration, following = buffer.level / (drain - inflow) * (1 + _TIE), state
        buffer.advance(state, duration, inflow, drain)
        state = following
    return buffer.path()


def follow(earlier: Path, inflows: Iterable[float], capacities: Iterable[float]) -> Path:
    """Run another buffer through the pieces of a path. Its pieces keep their labels."""
    buffer = Buffer()
    for piece in zip(earlier.label.tolist(), earlier.duration.tolist(), inflows, capacities, strict=False):
        buffer.advance(*piece)
    return buffer.path()
