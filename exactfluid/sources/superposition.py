"""Independent sources whose inputs add up. One of them may be infinite."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import product
from typing import Any

from exactfluid.exact import limits
from exactfluid.exact.errors import InputError, UnsupportedError, shown
from exactfluid.exact.fields import Field, Scalar, total
from exactfluid.exact.numbers import Parameter, brief, is_list, read_list
from exactfluid.sources.base import Source
from exactfluid.sources.chain import Chain
from exactfluid.sources.chains.levels import Move
from exactfluid.sources.chains.ratio import Ratio
from exactfluid.sources.chains.tails import Finite, Repeating, Tail
from exactfluid.sources.chains.varying import TailMove, Varying
from exactfluid.sources.infinite_servers import InfiniteServers
from exactfluid.sources.on_off import OnOff
from exactfluid.sources.rewired import Silenced
from exactfluid.sources.rules.eventual import ratio_sum

_Joint = tuple[int, ...]
"""A position for each source: that of its state or, for the infinite one, that of its phase."""


@dataclass(frozen=True, init=False, repr=False)
class Superposition(Source):
    """Independent sources, of which at most one is infinite.

    A phase lists the state of each; the first changes slowest (Kronecker order). The level is that of the infinite
    source, and its entry in a phase is the position of its own phase in that level.

    >>> from exactfluid import MMK
    >>> Superposition([MMK(1, 2, 3), OnOff(1, 1, 2)]).states(3)
    [(0, (0, 0)), (0, (0, 1)), (1, (0, 0))]
    """

    sources: tuple[Source, ...]

    def __init__(self, sources: Any) -> None:
        self._store(sources=read_sources(sources, "sources"))
        endless = [str(index) for index, part in enumerate(self.sources) if part.size is None]
        if len(endless) > 1:
            raise UnsupportedError(
                f"only one infinite source can be superposed, and those at index {', '.join(endless)} are infinite; "
                "give the others max_customers"
            )
        chains = [part._checked for part in self.sources]
        states = math.prod(chain.size if chain.ends else max(map(chain.width, range(chain.head))) for chain in chains)
        forms = [part._as_built_in() for part in self.sources]
        is_on_off = all(isinstance(part, OnOff) and part.turn_off is not None for part in forms)
        if states > (most := limits.STATES // 4 if is_on_off else limits.LEVEL_STATES):
            where = " in one level" * bool(endless)
            raise InputError(f"the superposition has {brief(Fraction(states), 15)} states{where}; the limit is {most}")
        if endless:
            self._check()

    @cached_property
    def _built_in(self) -> Source | None:
        forms = [part._as_built_in() for part in self.sources]
        return None if all(form is part for form, part in zip(forms, self.sources, strict=True)) else type(self)(forms)

    def _as_built_in(self) -> Source:
        return self._built_in or self

    def _chain(self) -> Chain:
        return _Product([part._checked for part in self.sources]).chain()

    def _is_rational(self) -> bool:
        return all(part._is_rational() for part in self.sources)

    def _has_rational_mean(self) -> bool:
        return all(part._has_rational_mean() for part in self.sources)

    def _mean_rate(self, field: Field) -> Scalar:
        return total(field, (part._mean_rate(field) for part in self.sources))

    def _stationary(self, field: Field, count: int) -> list[Scalar]:
        return self._product_law(count, lambda part, size: part._stationary(field, size))

    def _symbolic_stationary(self, count: int) -> list[Any]:
        if self._is_rational():
            return super()._symbolic_stationary(count)
        return self._product_law(count, lambda part, size: part._symbolic_stationary(size))

    def _product_law(self, count: int, law_of: Callable[[Source, int], list[Any]]) -> list[Any]:
        states = self._own_states(count)
        laws = [law_of(part, 1 + max(own)) for part, *own in zip(self.sources, *states, strict=True)]
        return [math.prod(law[own] for law, own in zip(laws, state, strict=True)) for state in states]

    def _own_states(self, count: int) -> list[_Joint]:
        """For each of the first `count` states, the number of each source's own state."""
        chains = [part._checked for part in self.sources]
        return [
            tuple(own + (0 if chain.ends else chain.offset(level)) for chain, own in zip(chains, joint, strict=True))
            for level, position in map(self._checked.locate, range(count))
            for joint in [self._checked.level(level).phases[position]]
        ]


class _Product:
    """The chain of independent chains. A finite one is the same at every level."""

    def __init__(self, chains: Sequence[Chain]) -> None:
        self.chains = chains
        self.endless = next((index for index, chain in enumerate(chains) if not chain.ends), None)
        finite = {index: chain for index, chain in enumerate(chains) if chain.ends}
        self.rows = {i: [row for n in range(chain.head) for row in chain.rows(n)] for i, chain in finite.items()}
        self.rates = {index: chain.rates() for index, chain in finite.items()}

    def chain(self) -> Chain:
        if self.endless is None:
            return Chain(self.phases, self.moves, self.rate, 1, Finite())
        own = self.chains[self.endless]
        return Chain(self.phases, self.moves, self.rate, own.head, self.tail(own, self.endless))

    def phases(self, level: int) -> list[_Joint]:
        return list(product(*(range(chain.size if chain.ends else chain.width(level)) for chain in self.chains)))

    def moves(self, level: int, joint: _Joint) -> Iterator[Move]:
        yield from self.finite_moves(joint)
        if (index := self.endless) is not None:
            for phase, step, target, rate in self.chains[index].level(level).moves():
                if phase == joint[index]:
                    yield step, _with(joint, index, target), rate

    def rate(self, level: int, joint: _Joint) -> Parameter:
        own = 0 if self.endless is None else self.chains[self.endless].level(level).rates[joint[self.endless]]
        return own + self.finite_rate(joint)

    def finite_moves(self, joint: _Joint) -> Iterator[Move]:
        for index, rows in self.rows.items():
            for target, rate in rows[joint[index]].items():
                if target != joint[index]:
                    yield 0, _with(joint, index, target), rate

    def finite_rate(self, joint: _Joint) -> Parameter:
        return sum((rates[joint[index]] for index, rates in self.rates.items()), Fraction(0))

    def tail(self, own: Chain, index: int) -> Tail:
        if own.repeats:
            return Repeating()
        tail, phases, moves = _as_varying(own), self.phases(own.head - 1), []
        first = [*own.level(0).phases]
        for joint in phases:
            moves += [TailMove(joint, after, 0, Ratio([rate])) for _, after, rate in self.finite_moves(joint)]
            for move in tail.moves:
                if move.phase == tail.phases[joint[index]]:
                    target = (first if move.step is None else tail.phases).index(move.target)
                    moves.append(TailMove(joint, _with(joint, index, target), move.step, move.rate))
        inputs = (ratio_sum([tail.inputs[joint[index]], Ratio([self.finite_rate(joint)])]) for joint in phases)
        return Varying(tuple(phases), tuple(moves), tuple(inputs))


def _with(joint: _Joint, index: int, position: int) -> _Joint:
    return (*joint[:index], position, *joint[index + 1 :])


def _as_varying(chain: Chain) -> Varying:
    """The tail of a chain that neither ends nor repeats, where a phase keeps its position in the levels it leads to."""
    tail = chain.tail
    if isinstance(tail, InfiniteServers) and len(tail.duration.initial) == 1:
        service = Ratio([0, -tail.duration.subgenerator[0][0]])
        moves = (TailMove(0, 0, 1, Ratio([tail.arrival])), TailMove(0, 0, -1, service))
        return Varying((0,), moves, (Ratio([0, tail.rate]),))
    if isinstance(tail, Varying):
        lowest = chain.head + min(0, *(move.step or 0 for move in tail.moves))
        if all(list(chain.level(level).phases) == list(tail.phases) for level in range(lowest, chain.head)):
            return tail
    raise UnsupportedError(
        "an infinite source can be superposed only if all its high levels have the same phases, which infinitely "
        "many servers with phase-type service do not; give it a number of servers, or max_customers"
    )


def with_drain(source: Source, drain: Source) -> tuple[Source, list[list[Parameter]]]:
    """The chain of an input and an independent drain, with the drain in each phase of each listed level."""
    chain = drain._checked
    if not (chain.ends or chain.repeats):
        raise UnsupportedError("a drain that is an infinite source must repeat from some level on", "drain")
    if all(rate == 0 for rate in chain.rates()):
        raise InputError("at least one drain must be positive", "drain")
    both, listed = read_source([source, Silenced(drain)], "drain"), chain.rates()
    return both, [
        [(listed if chain.ends else chain.level(level).rates)[own] for _, own in both._checked.level(level).phases]
        for level in range(both._checked.head)
    ]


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
