"""The tail of a queue with infinitely many servers."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from exactfluid.exact.algebra.fields import Field, Scalar, total
from exactfluid.exact.errors import InputError
from exactfluid.exact.numbers import Parameter
from exactfluid.sources.chain import Chain
from exactfluid.sources.chains.crowd import Crowd, Stream
from exactfluid.sources.chains.levels import Levels, Move
from exactfluid.sources.chains.tails import Tail
from exactfluid.sources.phase_type import Occupancy, PhaseType, ends, occupancies, starts, switches


@dataclass(frozen=True)
class InfiniteServers(Tail):
    """Poisson arrivals at the rate `arrival`, each of which stays for `duration` and sends at `rate` meanwhile.

    It makes its own chain, so its hypotheses hold at every level. Every duration ends and every phase can be entered,
    so that chain is irreducible and positive recurrent. With k customers the exit rate ÷ drift is at most
    (λ + kq) / (kr − c), which falls with k.
    """

    arrival: Parameter
    duration: PhaseType
    rate: Parameter
    is_no_worse = True

    def chain(self) -> Chain:
        """A level is a number of customers, and a phase counts those in each phase of the duration."""
        return Chain(lambda customers: occupancies(self.duration, customers), self._moves, self._input, 3, self)

    def crowd(self, chain: Levels) -> Crowd:
        """The same customers, for the bounds on a cut of their chain."""
        stream = Stream([self.arrival], self.duration, self.rate)
        return Crowd([stream], [], lambda level, phase: chain.level(level).phases[phase], lambda *_: True)

    def check(self, chain: Levels, key: str) -> None:
        if not chain.is_made_by(self._moves, self._input):
            raise InputError("this tail belongs to the chain that it makes itself, with its method `chain`", key)

    def has_input(self, chain: Levels) -> bool:
        return bool(self.rate != 0)

    def stationary(self, chain: Levels, field: Field, count: int) -> list[Scalar]:
        weights, mean = self.poisson_weights(chain, field, count)
        return [weight * (-mean).exp() for weight in weights]

    def mean_rate(self, chain: Levels, field: Field) -> Scalar:
        return field.number(self.rate * self.arrival) * self.duration._mean(field)

    def poisson_weights(self, chain: Levels, field: Field, count: int) -> tuple[list[Scalar], Scalar]:
        """The phases hold independent Poisson numbers: Π m^k / k! for the first `count` states, and Σ m."""
        means = [field.number(self.arrival) * time for time in self.duration._phase_times(field)]
        groups = [chain.level(level).phases[phase] for level, phase in map(chain.locate, range(count))]
        weights = [math.prod(m**k / math.factorial(k) for m, k in zip(means, group, strict=True)) for group in groups]
        return weights, total(field, means)

    def _moves(self, customers: int, group: Occupancy) -> Iterator[Move]:
        yield from ((1, after, self.arrival * weight) for after, weight in starts(self.duration, group))
        yield from ((0, after, rate) for after, rate in switches(self.duration, group))
        yield from ((-1, after, rate) for after, rate in ends(self.duration, group))

    def _input(self, customers: int, group: Occupancy) -> Parameter:
        return self.rate * customers
