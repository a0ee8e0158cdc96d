"""The busy-period source of Barbot and Sericola."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from exactfluid.exact.numbers import Parameter
from exactfluid.language.parameters import read_rate
from exactfluid.sources.base import Source
from exactfluid.sources.chain import Chain
from exactfluid.sources.chains.levels import Move
from exactfluid.sources.chains.tails import Finite, Repeating
from exactfluid.sources.queues import MarkovianQueue


@dataclass(frozen=True, init=False, repr=False)
class BusyPeriod(Source):
    """The source MM1(β, a, b, r): off for an exponential time, then on for a busy period of an M/M/1 queue.

    State 0 is off, and state j >= 1 is j customers. The output of a fluid queue can be such a source: see Barbot and
    Sericola, *Exact Stationary Solution to Tandem Fluid Queues*, Definition 2.1.

    Args:
        turn_on: β, the rate at which an off period ends.
        arrival: a, the arrival rate of the M/M/1 queue.
        service: b, its service rate.
        rate: r, the input rate while on.

    Raises:
        InputError: If a rate is negative, or `turn_on` or `service` is zero.
        UnstableError: Unless `arrival` is below `service`.

    Examples:
        >>> import exactfluid as ef
        >>> source = ef.BusyPeriod(turn_on=2, arrival=1, service=4, rate=2)
        >>> print(source.stationary(1)[0].exact)  # the fraction of time that it is off
        3/5
    """

    turn_on: Parameter
    arrival: Parameter
    service: Parameter
    rate: Parameter
    _blamed = "arrival"

    def __init__(self, turn_on: Any, arrival: Any, service: Any, rate: Any) -> None:
        self._store(
            turn_on=read_rate(turn_on, "turn_on"),
            arrival=read_rate(arrival, "arrival", zero=True),
            service=read_rate(service, "service"),
            rate=read_rate(rate, "rate", zero=True),
        )
        self._check()

    def _chain(self) -> Chain:
        def moves(level: int, _: int) -> list[Move]:
            return [(1, 0, self.arrival), (-1, 0, self.service)] if level else [(1, 0, self.turn_on)]

        # Without arrivals it is a plain on-off source.
        tail = Finite() if self.arrival == 0 else Repeating("arrival rate over service rate")
        return Chain(lambda _: [0], moves, lambda level, _: self.rate if level else Fraction(0), 2, tail)


def as_busy_period(source: Source) -> BusyPeriod | None:
    """The source itself, or M/M/1 as the case β = a, or None for any other."""
    source = source._as_built_in()
    if isinstance(source, MarkovianQueue) and (source.servers, source.max_customers) == (1, None):
        (*others, (service, *_)) = source._duration().subgenerator
        return None if others else BusyPeriod(source.arrival, source.arrival, -service, source.rate)
    return source if isinstance(source, BusyPeriod) else None
