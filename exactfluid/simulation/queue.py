"""The path of one buffer under one source."""

import math
import random
from typing import Any

from exactfluid.simulation.paths import Buffer, Jumps, Path, drive
from exactfluid.sources.base import Source
from exactfluid.sources.blocks import BlockTridiagonal
from exactfluid.sources.markov import dense_chain
from exactfluid.sources.superposition import Superposition


def queue_path(
    source: Source, drain: Any, generator: random.Random, events: int, size: Any = None, empty_generator: Any = None
) -> Path:
    chain, drains = source._checked, drain._checked.rates() if isinstance(drain, Source) else None

    def rates(state: int) -> tuple[float, float]:
        own, other = divmod(state, len(drains)) if drains else (state, 0)
        level, phase = chain.locate(own)
        if isinstance(drain, tuple):
            capacity = drain[min(level, len(drain) - 1) if isinstance(source, BlockTridiagonal) else own]
        else:
            capacity = drains[other] if drains else drain
        return float(chain.level(level).rates[phase]), float(capacity)

    jumps = Jumps(Superposition([source, drain])._checked if drains else chain, generator)
    while_empty = empty_generator and Jumps(dense_chain(empty_generator, [0] * len(empty_generator)), generator)
    return drive(Buffer(float(size or math.inf)), jumps, rates, events, while_empty)
