"""Wire sources and buffers together, as a queue, a tandem or a priority node."""

import random
from collections.abc import Iterator
from itertools import repeat

import numpy as np

from exactfluid.simulation.paths import Path, follow
from exactfluid.simulation.queue import queue_path
from exactfluid.sources.superposition import Superposition
from exactfluid.systems.priority import PriorityNode
from exactfluid.systems.queue import FluidQueue
from exactfluid.systems.tandem import Tandem


def system_paths(model: FluidQueue | Tandem | PriorityNode, generator: random.Random, events: int) -> Iterator[Path]:
    """The path of each buffer. A tandem's are fed by the actual outflow, and a class gets what those above leave."""
    if isinstance(model, FluidQueue):
        yield queue_path(model.source, model.drain, generator, events, model.size, model.empty_generator)
    elif isinstance(model, Tandem):
        yield (path := queue_path(model.source, model.drains[0], generator, events))
        for drain in model.drains[1:]:
            yield (path := follow(path, path.outflow.tolist(), repeat(float(drain))))
    else:
        together = Superposition(model.sources)
        path = queue_path(together, model.drain, generator, events)
        spare = path.capacity
        for index, source in enumerate(model.sources):
            rates = source._checked.rates()
            inflows = np.array([float(rates[states[index]]) for states in together._checked.level(0).phases])
            yield (path := follow(path, inflows[path.label].tolist(), spare.tolist()))
            spare = path.capacity - path.outflow
