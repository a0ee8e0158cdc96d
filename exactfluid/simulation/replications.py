"""Independent runs from an empty buffer, for the content at a time and the time to overflow."""

import math
import random
from bisect import bisect
from collections.abc import Iterator
from fractions import Fraction
from itertools import accumulate
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from exactfluid.exact.algebra.fields import BALLS
from exactfluid.exact.errors import UnsupportedError
from exactfluid.exact.precision import working_precision
from exactfluid.flows.flow import Flow
from exactfluid.simulation.paths import Floats
from exactfluid.simulation.queue import Walk


class Runs(NamedTuple):
    """Where each run ended: its time, its content and its state."""

    time: Floats
    content: Floats
    state: NDArray[np.int64]


class Replicator:
    """Runs a flow from an empty buffer, with the chain in the state `start` or in its stationary law."""

    def __init__(self, flow: Flow, start: int | None, generator: random.Random) -> None:
        if "noise" in flow.features:
            raise UnsupportedError("under noise only the stationary content is simulated", "noise")
        self._flow, self._start, self._random = flow, start, generator
        self._walk = Walk(flow, generator)
        self._sums = [0.0]
        self._events = 0

    def runs(self, events: int, time: Fraction | None = None, level: Fraction | None = None) -> Runs:
        """Runs that last until a time or until the content reaches a level, whichever is first,
        for about so many events in all.

        The last run is finished, as dropping it would favour short ones. If that takes as many events again, there
        are no runs at all.
        """
        ends = list(self._ends(events, *(math.inf if stop is None else float(stop) for stop in (time, level))))
        times, contents, states = np.array(ends if self._events >= -events else []).reshape(-1, 3).T
        return Runs(times, contents, states.astype(np.int64))

    def _ends(self, events: int, horizon: float, target: float) -> Iterator[tuple[float, float, int]]:
        self._events = events
        while self._events > 0:
            clock, content, state = 0.0, 0.0, self._first_state()
            self._events -= 1
            while clock < horizon and content < target and self._events >= -events:
                self._events -= 1
                jumps, _, _, drift, wall = self._walk.motion(content, state)
                drift, wall = drift * (wall != content), min(wall, target)
                duration, following = jumps.draw(state)
                to_wall = (wall - content) / drift if drift else math.inf
                span = min(duration, to_wall, horizon - clock)
                clock = horizon if span == horizon - clock else clock + span
                content = wall if span == to_wall else content + drift * span
                state = following if span == duration else state  # a sojourn that is cut short has no memory
            yield clock, content, state

    def _first_state(self) -> int:
        if self._start is not None:
            return self._start
        source, share = self._flow.layer.source, self._random.random() * (1 - 1e-12)
        while share >= self._sums[-1]:
            with working_precision(256):
                law = source._stationary(BALLS, source.size or 16 * len(self._sums))
            self._sums = list(accumulate(map(float, law)))
        return bisect(self._sums, share)
