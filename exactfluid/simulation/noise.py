"""The content of a noisy state, drawn exactly at the events of a Poisson clock.

Between two neighbouring boundaries, each a wall or a threshold, it is a Brownian motion with a drift. Where it is when
the clock rings, and which boundary it meets if that comes first, have laws in closed form. So there is no time step.
"""

import math
import random
from bisect import bisect
from collections.abc import Sequence
from typing import NamedTuple


class Band:
    """One layer, from `low` to `high`. Its clock rings for the chain's jumps, and about once more in each crossing."""

    def __init__(self, low: float, high: float, drift: float, variance: float, exit_rate: float) -> None:
        self.low, self.high, self.width = low, high, high - low
        looks = (variance / self.width + abs(drift)) / self.width
        self.rate = exit_rate + looks or drift**2 / variance + 1
        root = math.sqrt(drift**2 + 2 * self.rate * variance) + abs(drift)
        along, against = 2 * self.rate / root, root / variance
        self.decays = {1: along, -1: against} if drift > 0 else {1: against, -1: along}
        """By direction: a free path gets a distance x that way before the ring with the chance e^(−decay · x)."""
        self._both = along + against

    def meeting(self, level: float, way: int) -> float:
        """The probability that it meets the boundary in that direction first."""
        ahead, behind = (self.high - level, level - self.low)[::way]
        return math.exp(-self.decays[way] * ahead) * self.clear(behind)

    def clear(self, distance: float) -> float:
        """The share of the paths from that far off a boundary that do not meet it, against one from the other side."""
        return math.expm1(-self._both * distance) / math.expm1(-self._both * self.width)

    def staying(self, level: float, end: float) -> float:
        """The probability that a free path between two points inside has met no boundary."""
        low, high = sorted((level, end))
        return self.clear(self.high - high) * -math.expm1(-self._both * (low - self.low))

    def leaving(self, way: int) -> tuple[float, float]:
        """From a boundary, the rates of the excursions in that direction that cross, and of those in which it rings.

        They are the slopes of those probabilities at the boundary, so they count per unit of reflection.
        """
        scale = self._both / -math.expm1(-self._both * self.width)
        crossing = scale * math.exp(-self.decays[way] * self.width)
        return crossing, max(self.decays[-way] + scale * math.exp(-self._both * self.width) - crossing, 0.0)


class Ring(NamedTuple):
    """Where the clock rang, in which band, and the mean of the overflow on the way."""

    level: float
    band: int
    lost: float


def next_ring(bands: Sequence[Band], level: float, generator: random.Random) -> Ring:
    """Go from boundary to boundary until the clock rings."""
    index, lost = bisect([band.low for band in bands], level) - 1, 0.0
    if (band := bands[index]).low < level < band.high:
        end = level + generator.expovariate(band.decays[1]) - generator.expovariate(band.decays[-1])
        if band.low < end < band.high and generator.random() < band.staying(level, end):
            return Ring(end, index, lost)
        up, down = band.meeting(level, 1), band.meeting(level, -1)
        index += generator.random() * (up + down) < up
    else:
        index += level == band.high
    while True:  # at the boundary below the band `index`
        sides = [(way, place) for way, place in ((1, index), (-1, index - 1)) if 0 <= place < len(bands)]
        rates = [rate for way, place in sides for rate in bands[place].leaving(way)]
        lost += (index == len(bands)) / sum(rates)
        side, rings = divmod(generator.choices(range(len(rates)), rates)[0], 2)
        way, place = sides[side]
        if rings:
            band = bands[place]
            return Ring((band.low if way > 0 else band.high) + way * _depth(band, way, generator), place, lost)
        index += way


def _depth(band: Band, way: int, generator: random.Random) -> float:
    """How far from its boundary an excursion is at the ring: an exponential law, thinned by the other boundary."""
    decay = band.decays[way]
    while True:
        depth = -math.log1p(generator.random() * math.expm1(-decay * band.width)) / decay
        if generator.random() < band.clear(band.width - depth):
            return depth
