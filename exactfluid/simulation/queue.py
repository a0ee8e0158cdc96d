"""The path of one buffer under one source."""

import math
import random
from bisect import bisect
from functools import cache
from typing import Any

from exactfluid.exact.progress import track
from exactfluid.flows.flow import Flow
from exactfluid.flows.layer import Layer
from exactfluid.simulation.paths import Buffer, Jumps, Path, net_rate
from exactfluid.sources.base import Source

_STEPS_IN_A_LAYER = 8
"""Under noise, a step moves the content by about the thinnest layer over this."""


def queue_path(source: Source, drain: Any, generator: random.Random, events: int) -> Path:
    """The path of an infinite buffer with a constant drain."""
    return flow_path(Flow.plain(source, drain), generator, events)


def flow_path(flow: Flow, generator: random.Random, events: int) -> Path:
    """Run a flow from an empty buffer, for so many jumps of its chain or, under noise, steps."""
    walk, state = _Walk(flow, generator), 0
    for _ in track(range(events), "simulating"):
        state = walk.diffuse(state) if flow.variance(0, state) else walk.sojourn(state)
    return walk.buffer.path()


class _Walk:
    """The content among its layers. A layer is known by its index, and holds the threshold at its bottom."""

    def __init__(self, flow: Flow, generator: random.Random) -> None:
        self._flow, self._random, self._size = flow, generator, float(flow.size or math.inf)
        self.buffer = Buffer(self._size)
        self._bottoms = [float(layer.bottom) for layer in flow.layers]
        self._tops = [*self._bottoms[1:], self._size]
        self._jumps = {layer: Jumps(layer.chain, generator) for layer in (*flow.layers, flow.floor.layer)}
        self._rates = cache(self._find_rates)
        self._reach = (
            min(top - bottom for bottom, top in zip(self._bottoms, self._tops, strict=True)) / _STEPS_IN_A_LAYER
        )

    def sojourn(self, state: int) -> int:
        """Go on until the chain jumps, and give its next state. At a boundary the sojourn, which has no memory, is
        drawn anew. Nothing is approximated."""
        while True:
            level, index = self.buffer.level, bisect(self._bottoms, self.buffer.level) - 1
            inflow, drain, drift = self._rates(index, state)
            layer, stop = self._flow.layers[index], self._tops[index] if drift > 0 else self._bottoms[index]
            if level == self._bottoms[index] and drift <= 0:
                below = self._rates(max(index - 1, 0), state)
                if not index:
                    layer = self._flow.floor.layer
                elif drift < 0 and below[2] < 0:
                    (inflow, drain, drift), layer, stop = below, self._flow.layers[index - 1], self._bottoms[index - 1]
                elif drift < 0:  # it stays, and the layers act in the shares at which their drifts cancel
                    inflow = drain = inflow + (below[0] - inflow) * drift / (drift - below[2])
            duration, following = self._jumps[layer].draw(state)
            if stop == level or not drift or duration * abs(drift) < abs(stop - level):
                self.buffer.advance(state, duration, inflow, drain)
                return following
            self.buffer.record(state, (stop - level) / drift, level, stop, inflow, inflow, drain, drain)

    def diffuse(self, state: int) -> int:
        """One step under noise, of exponential length, with the rates of the layer in which it starts.

        The least or the largest value of the Brownian bridge gives the reflection at the nearer wall exactly. The
        step's end is a Poisson sample of the path, so it stands for the step's mean length without bias. What is
        approximate is a step that crosses a threshold or meets both walls.
        """
        level, index = self.buffer.level, bisect(self._bottoms, self.buffer.level) - 1
        (inflow, drain, drift), jumps = self._rates(index, state), self._jumps[self._flow.layers[index]]
        variance, (duration, following) = float(self._flow.variance(index, state)), jumps.draw(state)
        looks = (2 * variance / self._reach + abs(drift)) / self._reach or (drift**2 / variance + 1) * (
            following == state
        )
        if looks and ((look := self._random.expovariate(looks)) < duration or following == state):
            duration, following = look, state
        mean = 1 / (looks + jumps.exit_rate(state))
        change = self._random.gauss(drift * duration, math.sqrt(variance * duration))
        swing = math.sqrt(change**2 + 2 * variance * duration * self._random.expovariate(1))
        if level < self._size / 2:
            end, lost = change + max(level, (swing - change) / 2), 0.0
        else:
            lost = max(level + (change + swing) / 2 - self._size, 0.0)
            end = level + change - lost
        end, lost = min(abs(end), abs(2 * self._size - abs(end)), self._size), lost + 2 * max(end - self._size, 0.0)
        self.buffer.record(state, mean, end, end, inflow, inflow - lost / mean, drain, drain)
        return following

    def _find_rates(self, index: int, state: int) -> tuple[float, float, float]:
        """The input, the drain and the drift."""
        layer: Layer = self._flow.layers[index]
        level, phase = layer.chain.locate(state)
        inflow, drain = float(layer.chain.level(level).rates[phase]), float(layer.drains(level)[phase])
        return inflow, drain, net_rate(inflow, drain)
