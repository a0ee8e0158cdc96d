"""The path of one buffer under one source."""

import math
import random
from bisect import bisect
from functools import cache
from typing import Any, NamedTuple

from exactfluid.exact.progress import track
from exactfluid.flows.flow import Flow
from exactfluid.flows.layer import Layer
from exactfluid.simulation.noise import Band, next_ring
from exactfluid.simulation.paths import Buffer, Jumps, Path, net_rate
from exactfluid.sources.base import Source


def queue_path(source: Source, drain: Any, generator: random.Random, events: int) -> Path:
    """The path of an infinite buffer with a constant drain."""
    return flow_path(Flow.plain(source, drain), generator, events)


def flow_path(flow: Flow, generator: random.Random, events: int) -> Path:
    """Run a flow from an empty buffer, for so many jumps of its chain or, under noise, rings of its clock."""
    walk, state = Walk(flow, generator), 0
    buffer = Buffer(walk.size)
    for _ in track(range(events), "simulating"):
        state = walk.diffuse(buffer, state) if flow.variance(0, state) else walk.sojourn(buffer, state)
    return buffer.path()


class Motion(NamedTuple):
    """The chain and the rates that hold until the chain jumps, or the content gets to the level `stop`."""

    jumps: Jumps
    inflow: float
    drain: float
    drift: float
    stop: float


class Walk:
    """The content among its layers. A layer is known by its index, and holds the threshold at its bottom."""

    def __init__(self, flow: Flow, generator: random.Random) -> None:
        self._flow, self._random, self.size = flow, generator, float(flow.size or math.inf)
        self._bottoms = [float(layer.bottom) for layer in flow.layers]
        self._tops = [*self._bottoms[1:], self.size]
        self._jumps = {layer: Jumps(layer.chain, generator) for layer in (*flow.layers, flow.floor.layer)}
        self._inside, self._bands = cache(self._find_motion), cache(self._find_bands)

    def motion(self, level: float, state: int) -> Motion:
        """How the content goes on from a level. At a wall that holds it, `stop` is that level."""
        index = bisect(self._bottoms, level) - 1
        own = self._inside(index, state)
        if level > self._bottoms[index] or own.drift > 0:
            return own
        if not index:
            return own._replace(jumps=self._jumps[self._flow.floor.layer])
        below = self._inside(index - 1, state)
        if not own.drift or below.drift < 0:
            return below if own.drift else own
        # It stays, and the layers act in the shares at which their drifts cancel.
        passing = own.inflow + (below.inflow - own.inflow) * own.drift / (own.drift - below.drift)
        return Motion(own.jumps, passing, passing, 0.0, level)

    def sojourn(self, buffer: Buffer, state: int) -> int:
        """Go on until the chain jumps, and give its next state. At a boundary the sojourn, which has no memory, is
        drawn anew."""
        while True:
            jumps, inflow, drain, drift, stop = self.motion(level := buffer.level, state)
            duration, following = jumps.draw(state)
            if stop == level or not drift or duration * abs(drift) < abs(stop - level):
                buffer.advance(state, duration, inflow, drain)
                return following
            buffer.record(state, (stop - level) / drift, level, stop, inflow, inflow, drain, drain)

    def diffuse(self, buffer: Buffer, state: int) -> int:
        """Under noise, go on until the clock rings. That point is a Poisson sample of the path, so it stands for the
        clock's mean interval without bias."""
        bands = self._bands(state)
        level, index, lost = next_ring(bands, buffer.level, self._random)
        (jumps, inflow, drain, _, _), rate = self._inside(index, state), bands[index].rate
        buffer.record(state, 1 / rate, level, level, inflow, inflow - lost * rate, drain, drain)
        return jumps.draw(state)[1] if self._random.random() * rate < jumps.exit_rate(state) else state

    def _find_motion(self, index: int, state: int) -> Motion:
        layer: Layer = self._flow.layers[index]
        level, phase = layer.chain.locate(state)
        inflow, drain = float(layer.chain.level(level).rates[phase]), float(layer.drains(level)[phase])
        drift = net_rate(inflow, drain)
        return Motion(self._jumps[layer], inflow, drain, drift, (self._tops if drift > 0 else self._bottoms)[index])

    def _find_bands(self, state: int) -> list[Band]:
        motions = (self._inside(index, state) for index in range(len(self._tops)))
        return [
            Band(low, high, motion.drift, float(self._flow.variance(index, state)), motion.jumps.exit_rate(state))
            for index, (low, high, motion) in enumerate(zip(self._bottoms, self._tops, motions, strict=True))
        ]
