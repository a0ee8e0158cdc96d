"""Certified values, closed forms and formula checks for Markov fluid queues.

The names in `__all__` are the public interface. Everything else may change between releases.
"""

from exactfluid.exact.certified import Certified
from exactfluid.exact.errors import (
    ExactFluidError,
    InputError,
    InputWarning,
    PrecisionError,
    UnstableError,
    UnsupportedError,
)
from exactfluid.files.models import load
from exactfluid.files.shipped import examples
from exactfluid.sources.base import Source
from exactfluid.sources.blocks import BlockTridiagonal
from exactfluid.sources.busy_period import BusyPeriod
from exactfluid.sources.markov import Markov
from exactfluid.sources.on_off import OnOff
from exactfluid.sources.phase_type import PhaseType
from exactfluid.sources.queues import MMK, MPHK
from exactfluid.sources.superposition import Superposition
from exactfluid.systems.queue import FluidQueue
from exactfluid.version import __version__

__all__ = [
    "MMK",
    "MPHK",
    "BlockTridiagonal",
    "BusyPeriod",
    "Certified",
    "ExactFluidError",
    "FluidQueue",
    "InputError",
    "InputWarning",
    "Markov",
    "OnOff",
    "PhaseType",
    "PrecisionError",
    "Source",
    "Superposition",
    "UnstableError",
    "UnsupportedError",
    "__version__",
    "examples",
    "load",
]
