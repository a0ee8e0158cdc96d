"""Sources that a queue makes from the user's own, for its options. They are not public."""

from dataclasses import dataclass
from functools import cached_property

from exactfluid.sources.base import Source
from exactfluid.sources.chain import Chain
from exactfluid.sources.markov import dense_chain
from exactfluid.sources.matrices import Rows, Vector


@dataclass(frozen=True, repr=False)
class Rewired(Source):
    """The states of a finite `source`, in one level, with other input `rates`."""

    source: Source
    rates: Vector

    def _chain(self) -> Chain:
        return dense_chain(dense_rows(self.source._checked), self.rates)


@dataclass(frozen=True, repr=False)
class Passing(Source):
    """A generator that holds only in a part of the buffer. It has no law of its own, so it may be reducible."""

    rows: Rows
    rates: Vector

    def _chain(self) -> Chain:
        return dense_chain(self.rows, self.rates)

    @cached_property
    def _checked(self) -> Chain:
        return self._chain()


@dataclass(frozen=True, repr=False)
class Recurrent(Source):
    """`source` without its transient states."""

    source: Source

    def _chain(self) -> Chain:
        return self.source._checked.recurrent


def dense_rows(chain: Chain) -> Rows:
    """The generator of a finite chain."""
    entries, states = chain.entries(), range(chain.size)
    return tuple(tuple(entries.get((i, j), 0) for j in states) for i in states)
