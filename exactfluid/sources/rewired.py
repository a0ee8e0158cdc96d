"""Sources that a queue makes from the user's own, for its options. They are not public."""

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

from exactfluid.exact.algebra.fields import Field, Scalar
from exactfluid.sources.base import Source
from exactfluid.sources.chain import Chain
from exactfluid.sources.chains.levels import Move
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
class Silenced(Source):
    """A `source` that ends or repeats, with its levels and no input."""

    source: Source

    def _chain(self) -> Chain:
        chain = self.source._checked

        def moves(level: int, phase: int) -> list[Move]:
            return [(step, target, rate) for start, step, target, rate in chain.level(level).moves() if start == phase]

        return Chain(lambda level: range(chain.width(level)), moves, lambda *_: Fraction(0), chain.head, chain.tail)

    def _has_rational_mean(self) -> bool:
        return True

    def _mean_rate(self, field: Field) -> Scalar:
        return field.number(0)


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
