"""Independent finite sources whose inputs add up."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from itertools import product
from typing import Any

from exactfluid.exact import limits
from exactfluid.exact.errors import InputError, UnsupportedError, shown
from exactfluid.exact.fields import Field, Scalar, total
from exactfluid.exact.numbers import brief, is_list, read_list
from exactfluid.sources.base import Source
from exactfluid.sources.chain import Chain
from exactfluid.sources.chains.levels import Move


@dataclass(frozen=True, init=False, repr=False)
class Superposition(Source):
    """Independent finite sources. A phase lists the state of each; the first changes slowest (Kronecker order)."""

    sources: tuple[Source, ...]

    def __init__(self, sources: Any) -> None:
        parts = read_sources(sources, "sources")
        sizes = [part.size or 0 for part in parts]
        if 0 in sizes:
            raise UnsupportedError(
                f"only finite sources can be superposed, and the one at index {sizes.index(0)} is infinite; "
                "give it max_customers"
            )
        if math.prod(sizes) > limits.LEVEL_STATES:
            states = brief(Fraction(math.prod(sizes)), 15)
            raise InputError(f"the superposition has {states} states; the limit is {limits.LEVEL_STATES}")
        self._store(sources=parts)

    def _chain(self) -> Chain:
        chains = [part._checked for part in self.sources]
        rows = [[row for level in range(chain.head) for row in chain.rows(level)] for chain in chains]
        rates = [chain.rates() for chain in chains]

        def moves(_: int, states: tuple[int, ...]) -> Iterator[Move]:
            for index, state in enumerate(states):
                for target, rate in rows[index][state].items():
                    yield 0, (*states[:index], target, *states[index + 1 :]), rate

        return Chain(
            lambda _: list(product(*(range(len(part)) for part in rows))),
            moves,
            lambda _, states: sum(part[state] for part, state in zip(rates, states, strict=True)),
            head=1,
        )

    def _is_rational(self) -> bool:
        return True

    def _mean_rate(self, field: Field) -> Scalar:
        return total(field, (part._mean_rate(field) for part in self.sources))

    def _stationary(self, field: Field, count: int) -> list[Scalar]:
        laws = [part._stationary(field, part._count(None)) for part in self.sources]
        return [math.prod(factors) for factors in product(*laws)][:count]


def read_sources(value: Any, key: str) -> tuple[Source, ...]:
    """Read one source or a list of them."""
    parts = read_list(value, key) if is_list(value) else [value]
    for part in parts or [value]:
        if not isinstance(part, Source):
            raise InputError(f"expected a source such as MMK(...) or OnOff(...), got {shown(part)}", key)
    return tuple(parts)


def read_source(value: Any, key: str) -> Source:
    """Read one source; a list of several is their superposition."""
    parts = read_sources(value, key)
    try:
        return parts[0] if len(parts) == 1 else Superposition(parts)
    except InputError as error:
        raise type(error)(error.cause, key) from None
