"""`Tandem`: buffers in series, after Barbot and Sericola, *Exact Stationary Solution to Tandem Fluid Queues*."""

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple

from exactfluid.exact.errors import InputError, UnstableError, UnsupportedError
from exactfluid.exact.fields import RATIONALS
from exactfluid.exact.numbers import Parameter, brief, number_text, read_integer, read_list, to_fraction
from exactfluid.flows.flow import Flow
from exactfluid.language.parameters import read_rate, sign
from exactfluid.sources.base import Source
from exactfluid.sources.busy_period import BusyPeriod, as_busy_period
from exactfluid.sources.model import Model
from exactfluid.sources.on_off import OnOff
from exactfluid.sources.queues import MMK
from exactfluid.sources.superposition import read_source
from exactfluid.systems.buffer import Buffer


class Assumption(NamedTuple):
    """One of the paper's inequalities: `small` is below `large`, or at most that unless `strict`."""

    name: str
    small: Parameter
    large: Parameter
    strict: bool = True


@dataclass(frozen=True, init=False, repr=False)
class Tandem(Model):
    """Buffers in series: `source` fills the first, and each drains into the next at its rate in `drains`.

    The source is `OnOff` with exponential on times, `BusyPeriod`, or `MMK` with one or infinitely many servers. The
    drains must fall strictly, and the first may not exceed the rate of one source. Each buffer's output is then
    exactly a busy-period source.

    >>> tandem = Tandem(OnOff(turn_on="0.1", turn_off=2, rate=4, count=5), drains=[3, 2, "1.25"])
    >>> tandem.output(1)
    BusyPeriod(turn_on='0.5', arrival='0.425', service='1.5', rate=3)
    >>> tandem.buffer(3).mean().exact
    Fraction(320, 77)
    """

    source: Source
    drains: tuple[Parameter, ...]

    def __init__(self, source: Any, drains: Any) -> None:
        rates = tuple(read_rate(rate, f"drains[{index}]") for index, rate in enumerate(read_list(drains, "drains")))
        if not rates:
            raise InputError("expected at least one drain", "drains")
        self._store(source=read_source(source, "source"), drains=rates)
        for name, small, large, strict in self._assumptions():
            if sign(large - small) in ((-1, 0) if strict else (-1,)):
                relation = f"{number_text(small)} {'<' if strict else '<='} {number_text(large)}"
                raise UnsupportedError(f"a tandem needs {name}, and {relation} is false", "drains")
        if not self.source.is_symbolic:
            self._require_stable(to_fraction(self.source._mean_rate(RATIONALS)))

    @cached_property
    def buffers(self) -> tuple["TandemBuffer", ...]:
        """All the buffers, in order."""
        return tuple(TandemBuffer(self, number) for number in range(1, len(self.drains) + 1))

    def buffer(self, number: int) -> "TandemBuffer":
        """One buffer, counted from 1. It has the quantities of a `FluidQueue`."""
        return self.buffers[self._read_number(number) - 1]

    def output(self, number: int) -> BusyPeriod:
        """The output of a buffer, counted from 1: Lemma 2.2 of the paper for the first, Lemma 2.3 for the others."""
        turn_on, arrival, service, rate = self._before_first()
        drain = self.drains[self._read_number(number) - 1]
        # Lemma 2.3 keeps (β − a) / r and b / r fixed, so any number of buffers acts as the last of them alone.
        return BusyPeriod(turn_on, turn_on - (turn_on - arrival) * drain / rate, service * drain / rate, drain)

    def _before_first(self) -> tuple[Parameter, Parameter, Parameter, Parameter]:
        """(β, a, b, r) of the source or, for on-off sources, of what a drain at the rate of one would let out."""
        source = self.source
        if busy := as_busy_period(source):
            return busy.turn_on, busy.arrival, busy.service, busy.rate
        if isinstance(source, OnOff) and len(source._duration().initial) == 1:
            turn_off = -source._duration().subgenerator[0][0]
            return source.count * source.turn_on, (source.count - 1) * source.turn_on, turn_off, source.rate
        if isinstance(source, MMK) and source.servers == "inf" and source.max_customers is None:
            return source.arrival, source.arrival, source.service, source.rate
        raise UnsupportedError(
            "a tandem takes one source: on_off with turn_off, busy_period, or mmk with unbounded room and one or "
            "infinitely many servers",
            "source",
        )

    def _assumptions(self) -> list[Assumption]:
        rate, first = self._before_first()[3], self.drains[0]
        found = [Assumption("c_1 <= c_0 (the first drain at most the rate of one source)", first, rate, strict=False)]
        if not (isinstance(self.source, MMK) and self.source.servers == "inf"):
            peak = rate * (self.source.count if isinstance(self.source, OnOff) else 1)
            found.append(Assumption("c_1 < N c_0 (the first drain below the peak input)", first, peak))
        for number, (large, small) in enumerate(zip(self.drains, self.drains[1:], strict=False), 1):
            found.append(Assumption(f"c_{number + 1} < c_{number} (falling drains)", small, large))
        return found

    def _require_stable(self, mean_input: Fraction) -> None:
        for number, drain in enumerate(self.drains, 1):
            if sign(drain - mean_input) in (-1, 0):
                load = brief(mean_input / drain)
                raise UnstableError(
                    f"buffer {number} is unstable: it needs a load rho_{number} < 1, and has {load}", "drains"
                )

    def _read_number(self, number: object) -> int:
        read = read_integer(number, "buffer", 1)
        if read > len(self.drains):
            raise InputError(f"the tandem has buffers 1 to {len(self.drains)}, not {read}", "buffer")
        return read


@dataclass(frozen=True, repr=False)
class TandemBuffer(Buffer):
    """One buffer of a `Tandem`. After the first, `joint` counts the states of the equivalent busy-period source."""

    tandem: Tandem
    number: int

    @property
    def source(self) -> Source:
        """What fills this buffer."""
        return self.tandem.source if self.number == 1 else self.tandem.output(self.number - 1)

    @property
    def drain(self) -> Parameter:
        """What empties it."""
        return self.tandem.drains[self.number - 1]

    @cached_property
    def _flow(self) -> Flow:
        return Flow.plain(self.source, self.drain)
