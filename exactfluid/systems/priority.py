"""`PriorityNode`: on-off classes that share one drain by static priority."""

from collections.abc import Callable
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from typing import Any

from exactfluid.exact.certified import Certified
from exactfluid.exact.errors import InputError, UnsupportedError, unknown
from exactfluid.exact.fields import RATIONALS
from exactfluid.exact.numbers import Parameter, read_integer, to_fmpq, to_fraction
from exactfluid.exact.precision import DEFAULT_DIGITS, Value, certify_one, read_digits
from exactfluid.exact.uncertified import Uncertified
from exactfluid.flows.flow import Flow
from exactfluid.flows.variables import Content
from exactfluid.language.parameters import read_rate
from exactfluid.solvers import planner
from exactfluid.solvers.matrix.priority import LowestClass
from exactfluid.solvers.methods import METHODS
from exactfluid.sources.model import Model
from exactfluid.sources.on_off import OnOff
from exactfluid.sources.superposition import read_source, read_sources
from exactfluid.systems.queue import FluidQueue

_METHODS = ("auto", "matrix", "jumps")


@dataclass(frozen=True, init=False, repr=False)
class PriorityNode(Model):
    """One buffer for each `OnOff` class, the highest priority first. A class gets what those above leave of `drain`.

    See Tzenova, Adan and Kulkarni, *Output Analysis of Multiclass Fluid Models with Static Priorities*.

    >>> node = PriorityNode([OnOff(1, 4, 8), OnOff(1, 4, 3)], drain=8)
    >>> print(node.output(2).on_time(digits=12))
    0.182034134676
    """

    sources: tuple[OnOff, ...]
    drain: Parameter

    def __init__(self, sources: Any, drain: Any) -> None:
        classes = read_sources(sources, "source")
        for index, source in enumerate(classes):
            if not isinstance(source, OnOff) or source.rate == 0:
                raise UnsupportedError("each class must be an on_off source with a positive rate", f"source[{index}]")
        self._store(sources=classes, drain=read_rate(drain, "drain"))
        if not self.is_symbolic:
            Flow.plain(read_source(classes, "source"), self.drain).require_stable("node")

    @cached_property
    def outputs(self) -> tuple["PriorityClass", ...]:
        """All the classes, in order."""
        return tuple(PriorityClass(self, number) for number in range(1, len(self.sources) + 1))

    def output(self, number: int) -> "PriorityClass":
        """One class, counted from 1."""
        read = read_integer(number, "class", 1)
        if read > len(self.sources):
            raise InputError(f"the node has classes 1 to {len(self.sources)}, not {read}", "class")
        return self.outputs[read - 1]


@dataclass(frozen=True, repr=False)
class PriorityClass(Model):
    """One class of a `PriorityNode`. Its output is on while its fluid leaves at a positive rate.

    `method` is "auto" or "matrix", which are certified, or "jumps": the paper's own way, whose result is `Uncertified`.
    """

    node: PriorityNode
    number: int

    @cached_property
    def total(self) -> FluidQueue:
        """The queue that holds the content of this class and all above it."""
        return FluidQueue(self.node.sources[: self.number], self.node.drain)

    def on_time(self, digits: int = DEFAULT_DIGITS, *, method: str = "auto") -> Any:
        """The mean length B of an on period of the output."""
        return self._output(lambda off, rate, _: (1 - off) / rate, digits, method)

    def off_time(self, digits: int = DEFAULT_DIGITS, *, method: str = "auto") -> Any:
        """The mean length C of an off period of the output."""
        if method in _METHODS[:2] and not self._lowest.is_interrupted:  # it ends as the source turns on
            source = self.node.sources[self.number - 1]
            return certify_one(lambda: 1 / to_fmpq(source.turn_on * source.count), digits, "matrix")
        return self._output(lambda off, rate, _: off / rate, digits, method)

    def peak_rate(self, digits: int = DEFAULT_DIGITS, *, method: str = "auto") -> Any:
        """The mean rate of the output while it is on."""
        return self._output(lambda off, _, mean_input: mean_input / (1 - off), digits, method)

    def off_fraction(self, digits: int = DEFAULT_DIGITS, *, method: str = "auto") -> Any:
        """γ, the fraction of time that the output is off."""
        return self._output(lambda off, *_: off, digits, method)

    def cycle_rate(self, digits: int = DEFAULT_DIGITS, *, method: str = "auto") -> Any:
        """ν = 1 / (B + C), the rate at which on periods start."""
        return self._output(lambda _, rate, __: rate, digits, method)

    def mean(self, digits: int = DEFAULT_DIGITS, *, method: str = "auto") -> Certified:
        """The mean content of the class's own buffer. It is certified under every method."""
        _check_method(method)
        total, higher = self._contents()

        def evaluate() -> Value:
            own: Value = planner.value(total, "mean") - (planner.value(higher, "mean") if higher else 0)
            return own

        with planner.planning(METHODS, "matrix"):
            return certify_one(evaluate, digits, "matrix")

    def load(self, digits: int = DEFAULT_DIGITS, *, method: str = "auto") -> Certified:
        """The mean input of this class and all above it, over the drain."""
        _check_method(method)
        return self.total.load(digits)

    def fitted(self, digits: int = DEFAULT_DIGITS) -> OnOff:
        """The paper's approximation of the output: an exponential on-off source with the same mean times and rate.

        Mean times that are not rational are rounded to `digits` digits. The peak rate is then chosen so that the
        mean rate is exactly that of the input.
        """
        on, off = (time.exact or Fraction(time.value) for time in (self.on_time(digits), self.off_time(digits)))
        return OnOff(turn_on=1 / off, turn_off=1 / on, rate=self._mean_input * (on + off) / on)

    def _contents(self) -> tuple[Content, Content | None]:
        self._require_numbers()
        higher = Content(self.node.output(self.number - 1).total._flow) if self.number > 1 else None
        return Content(self.total._flow), higher

    @cached_property
    def _lowest(self) -> LowestClass:
        return LowestClass(self.node.sources[self.number - 1], *self._contents())

    @cached_property
    def _mean_input(self) -> Fraction:
        self._require_numbers()
        return to_fraction(self.node.sources[self.number - 1]._mean_rate(RATIONALS))

    @cached_property
    def _by_jumps(self) -> dict[int, tuple[Any, Any]]:
        return {}

    def _output(self, combine: Callable[[Any, Any, Any], Any], digits: int, method: str) -> Certified | Uncertified:
        _check_method(method)
        mean_input, digits = self._mean_input, read_digits(digits)
        if method != "jumps":
            lowest = self._lowest
            with planner.planning(METHODS, "matrix"):
                return certify_one(
                    lambda: combine(*lowest.off_fraction_and_cycle_rate(), to_fmpq(mean_input)), digits, "matrix"
                )
        from exactfluid.solvers.reference.jumps import JumpModel

        if digits not in self._by_jumps:
            self._by_jumps[digits] = JumpModel(self.node.sources[: self.number], self.node.drain, digits).output()
        off, rate = self._by_jumps[digits]
        value = combine(off, rate, off.context.mpf(mean_input.numerator) / mean_input.denominator)
        return Uncertified(Decimal(off.context.nstr(value, digits, strip_zeros=False)), digits, method)


def _check_method(method: str) -> None:
    if method not in _METHODS:
        raise unknown("method for a priority node", method, _METHODS, "method")
