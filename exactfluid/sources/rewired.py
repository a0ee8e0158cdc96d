"""A finite source with its generator or its rates replaced. It serves the queue's options, and is not validated."""

from dataclasses import dataclass

from exactfluid.sources.base import Source
from exactfluid.sources.chain import Chain
from exactfluid.sources.markov import dense_chain
from exactfluid.sources.matrices import Rows, Vector


@dataclass(frozen=True, repr=False)
class Rewired(Source):
    """The states of `source`, in one level, with other `rows` of the generator or other input `rates`."""

    source: Source
    rows: Rows | None = None
    rates: Vector | None = None

    def _chain(self) -> Chain:
        chain = self.source._chain()
        entries, states = chain.entries(), range(chain.size)
        rows = self.rows or tuple(tuple(entries.get((i, j), 0) for j in states) for i in states)
        return dense_chain(rows, self.rates or chain.rates())
