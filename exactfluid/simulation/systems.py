"""Wire sources and buffers together, as a queue, a tandem or a priority node."""

import math
import random
from collections.abc import Iterator
from itertools import repeat
from typing import Any

import numpy as np

from exactfluid.simulation.paths import Buffer, Jumps, Path, drive, follow
from exactfluid.sources.base import Source
from exactfluid.sources.blocks import BlockTridiagonal
from exactfluid.sources.markov import dense_chain
from exactfluid.sources.superposition import Superposition
from exactfluid.systems.priority import PriorityNode
from exactfluid.systems.queue import FluidQueue
from exactfluid.systems.tandem import Tandem


def system_paths(model: FluidQueue | Tandem | PriorityNode, generator: random.Random, events: int) -> Iterator[Path]:
    """The path of each buffer. A tandem's are fed by the actual outflow, and a class gets what those above leave."""
    if isinstance(model, FluidQueue):
        yield _queue_path(model.source, model.drain, generator, events, model.size, model.empty_generator)
    elif isinstance(model, Tandem):
        yield (path := _queue_path(model.source, model.drains[0], generator, events))
        for drain in model.drains[1:]:
            yield (path := follow(path, path.outflow.tolist(), repeat(float(drain))))
    else:
        together = Superposition(model.sources)
        path = _queue_path(together, model.drain, generator, events)
        spare = path.capacity
        for index, source in enumerate(model.sources):
            rates = source._chain().rates()
            inflows = np.array([float(rates[states[index]]) for states in together._chain().level(0).phases])
            yield (path := follow(path, inflows[path.label].tolist(), spare.tolist()))
            spare = path.capacity - path.outflow


def _queue_path(
    source: Source, drain: Any, generator: random.Random, events: int, size: Any = None, empty_generator: Any = None
) -> Path:
    chain, drains = source._chain(), drain._chain().rates() if isinstance(drain, Source) else None

    def rates(state: int) -> tuple[float, float]:
        own, other = divmod(state, len(drains)) if drains else (state, 0)
        level, phase = chain.locate(own)
        if isinstance(drain, tuple):
            capacity = drain[min(level, len(drain) - 1) if isinstance(source, BlockTridiagonal) else own]
        else:
            capacity = drains[other] if drains else drain
        return float(chain.level(level).rates[phase]), float(capacity)

    jumps = Jumps(Superposition([source, drain])._chain() if drains else chain, generator)
    while_empty = empty_generator and Jumps(dense_chain(empty_generator, [0] * len(empty_generator)), generator)
    return drive(Buffer(float(size or math.inf)), jumps, rates, events, while_empty)
