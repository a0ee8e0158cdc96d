"""Any finite chain."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from exactfluid.exact.numbers import Parameter
from exactfluid.sources.base import Source
from exactfluid.sources.chain import Chain
from exactfluid.sources.matrices import Rows, Vector, read_generator, read_rates


@dataclass(frozen=True, init=False, repr=False)
class Markov(Source):
    """A finite chain with the given `generator`, which sends at `rates[i]` in state i.

    It must have one closed class. Any other states are transient, and have the stationary probability 0.

    >>> [p.exact for p in Markov([[-1, 1], [2, -2]], rates=[0, 3]).stationary()]
    [Fraction(2, 3), Fraction(1, 3)]
    """

    rows: Rows
    rates: Vector
    _blamed = "generator"

    def __init__(self, generator: Any, rates: Any) -> None:
        rows = read_generator(generator, "generator")
        self._store(rows=rows, rates=read_rates(rates, "rates", len(rows)))
        self._check()

    def _arguments(self) -> dict[str, Any]:
        return {"generator": self.rows, "rates": self.rates}

    def _chain(self) -> Chain:
        return dense_chain(self.rows, self.rates)


def dense_chain(rows: Rows, rates: Sequence[Parameter]) -> Chain:
    """A chain of one level, from its generator."""
    return Chain(
        lambda _: range(len(rows)),
        lambda _, state: ((0, target, rate) for target, rate in enumerate(rows[state])),
        lambda _, state: rates[state],
        head=1,
    )
