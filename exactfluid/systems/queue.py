"""`FluidQueue`: one buffer, filled by a source and emptied by a drain."""

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any

from exactfluid.exact.errors import InputError, PrecisionError, UnstableError, UnsupportedError
from exactfluid.exact.numbers import brief, is_list, read_list, read_rate
from exactfluid.exact.precision import certify_one, decide_sign
from exactfluid.solvers.flow import Flow
from exactfluid.sources.base import Source
from exactfluid.sources.blocks import BlockTridiagonal
from exactfluid.sources.markov import Markov
from exactfluid.sources.matrices import read_rates
from exactfluid.sources.superposition import read_source
from exactfluid.systems.content import Content


@dataclass(frozen=True, init=False, repr=False)
class FluidQueue(Content):
    """A buffer that `source` fills and `drain` empties. A list of sources is their superposition.

    `drain` is a rate, or one for each state of a `Markov` source, or one for each level of a `BlockTridiagonal`.

    >>> from exactfluid import MMK
    >>> queue = FluidQueue(MMK(arrival="0.8", service=1, rate="1.2"), drain=1)
    >>> print(queue.sf(200, digits=20), queue.mean().exact)
    0.00096726991570432371062 24
    """

    source: Source
    drain: Any

    def __init__(self, source: Any, drain: Any) -> None:
        driver = read_source(source, "source")
        self._store(source=driver, drain=_read_drain(drain, driver))
        if not self.is_symbolic:
            require_stable(self._flow, "queue")

    @cached_property
    def _flow(self) -> Flow:
        if not isinstance(self.drain, tuple):
            return Flow(self.source, self.drain)
        if isinstance(self.source, BlockTridiagonal):
            by_level = zip(self.drain, self.source.levels, strict=True)
            return Flow(self.source, [[drain] * len(level.rates) for drain, level in by_level])
        return Flow(self.source, [self.drain])


def require_stable(flow: Flow, what: str) -> None:
    """Refuse a buffer that fills and whose load is not proved to be below 1."""
    try:
        if not flow.fills or decide_sign(lambda: 1 - flow.load(), "the load") > 0:
            return
        load = certify_one(flow.load, 6, "exact")
        cause = f"its load (mean input over mean drain) is {brief(load.exact or Fraction(load.value))}, not below 1"
    except PrecisionError:
        cause = "its load (mean input over mean drain) is 1 as far as 4,096 bits can tell"
    raise UnstableError(f"the {what} is unstable: {cause}", "drain")


def _read_drain(drain: Any, source: Source) -> Any:
    if not is_list(drain):
        return read_rate(drain, "drain")
    if not isinstance(source, Markov | BlockTridiagonal):
        raise UnsupportedError("only a markov or blocks source takes a list of drains; give one rate", "drain")
    if isinstance(source, BlockTridiagonal) and len(given := read_list(drain, "drain")) != len(source.levels):
        raise InputError(f"expected {len(source.levels)} values, one for each level, got {len(given)}", "drain")
    drains = read_rates(drain, "drain", source.size if isinstance(source, Markov) else None)
    if all(rate == 0 for rate in drains):
        raise InputError("at least one drain must be positive", "drain")
    return drains
