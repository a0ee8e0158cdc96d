"""Sample paths: the source's jumps, and the piecewise linear content that they drive. There is no time step."""

import math
import random
from bisect import bisect
from collections.abc import Iterable
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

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


def net_rate(inflow: float, capacity: float) -> float:
    """The drift, which is zero where only rounding tells the rates apart."""
    return 0.0 if abs(inflow - capacity) <= _TIE * capacity else inflow - capacity


class Buffer:
    """A buffer that records its own path."""

    def __init__(self, size: float = math.inf) -> None:
        self.level, self._size = 0.0, size
        self._pieces: list[tuple[float, ...]] = []

    def advance(self, label: int, duration: float, inflow: float, capacity: float) -> None:
        """Let time pass at constant rates."""
        drift = net_rate(inflow, capacity)
        wall = self._size if drift > 0 else 0.0
        moving = min(duration, (wall - self.level) / drift) if drift else duration
        if moving > 0:
            end = wall if moving < duration else min(max(self.level + drift * moving, 0.0), self._size)
            self.record(label, moving, self.level, end, inflow, inflow, capacity, capacity)
        if moving < duration:
            passing = min(inflow, capacity)
            self.record(label, duration - moving, wall, wall, inflow, passing, passing, capacity)

    def record(self, label: int, duration: float, start: float, end: float, *rates: float) -> None:
        """Add one piece, in the order of the fields of `Path`."""
        self._pieces.append((label, duration, start, end, *rates))
        self.level = end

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
        targets, sums = self._table(state)
        if not targets:  # nothing ever happens here
            return 1.0, state
        chosen = bisect(sums, self._random.random() * sums[-1], hi=len(sums) - 1)
        return self._random.expovariate(sums[-1]), targets[chosen]

    def exit_rate(self, state: int) -> float:
        """The rate at which the chain leaves a state."""
        return max(self._table(state)[1], default=0.0)

    def _table(self, state: int) -> tuple[list[int], list[float]]:
        """The states that may follow, and the running sums of their rates."""
        if state not in self._tables:
            level, phase = self._chain.locate(state)
            moves = {target: float(rate) for target, rate in self._chain.rows(level)[phase].items() if target != state}
            self._tables[state] = list(moves), list(accumulate(moves.values()))
        return self._tables[state]


def follow(earlier: Path, inflows: Iterable[float], capacities: Iterable[float]) -> Path:
    """Run another buffer through the pieces of a path. Its pieces keep their labels."""
    buffer = Buffer()
    for piece in zip(earlier.label.tolist(), earlier.duration.tolist(), inflows, capacities, strict=False):
        buffer.advance(*piece)
    return buffer.path()
