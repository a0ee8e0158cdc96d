"""What a path shows of each distribution."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from exactfluid.simulation.paths import Floats, Path


class Sample(NamedTuple):
    """Pieces in the order of time. In each, the variable runs evenly from `start` to `end`; `weight` is its share."""

    start: Floats
    end: Floats
    weight: Floats

    @classmethod
    def of(cls, values: Floats) -> "Sample":
        """Single values, of equal weight."""
        return cls(values, values, np.ones_like(values))

    def at(self, x: float) -> Floats:
        """1 for each piece that stays at x."""
        return np.where((self.start == x) & (self.end == x), 1.0, 0.0)

    def above(self, x: float) -> Floats:
        """The share of each piece that is above x."""
        low, high = np.minimum(self.start, self.end), np.maximum(self.start, self.end)
        return np.where(high > low, np.clip((high - x) / np.where(high > low, high - low, 1), 0, 1), low > x)

    def power(self, order: float, centre: float = 0.0) -> Floats:
        """The mean of (value − centre)^order over each piece."""
        first, last, k = self.start - centre, self.end - centre, int(order)
        return sum((first**i * last ** (k - i) for i in range(k + 1)), np.zeros_like(first)) / (k + 1)

    def damped(self, s: float) -> Floats:
        """The mean of e^(−s · value) over each piece."""
        span = s * np.abs(self.end - self.start)
        spread = np.where(span != 0, -np.expm1(-span) / np.where(span != 0, span, 1), 1)
        return np.asarray(np.exp(-s * np.minimum(self.start, self.end)) * spread)

    def centre(self) -> float:
        """The mean of the whole sample."""
        return float(np.average(self.power(1), weights=self.weight)) if len(self.weight) else 0.0


def _delays(path: Path) -> Sample:
    """Evenly spaced drops wait from when the fluid accepted reaches a total to when the fluid sent does."""
    clock, accepted, sent = (np.cumsum(np.append(0, path.duration * rate)) for rate in (1, path.accepted, path.outflow))
    drops = np.linspace(0, min(accepted[-1], sent[-1]), len(clock))[1:-1]
    waits = np.interp(drops, sent, clock) - np.interp(drops, accepted, clock)
    return Sample.of(np.where(waits > 1e-11 * clock[-1], waits, 0.0))


def _busy_periods(path: Path) -> Sample:
    """Each lasts from the end of one to the end of the next, less the time for which the buffer is empty."""
    busy = np.cumsum(path.duration * (np.maximum(path.start, path.end) > 0))
    return Sample.of(np.diff(busy[(path.start > 0) & (path.end == 0)], prepend=0.0))


SAMPLES: dict[str, Callable[[Path], Sample]] = {
    "content": lambda path: Sample(path.start, path.end, path.duration),
    "delay": _delays,
    "busy_period": _busy_periods,
}
"""By the `law` of a quantity."""
