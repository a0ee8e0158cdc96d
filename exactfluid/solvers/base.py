"""What a system asks of a method."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import ClassVar

from flint import fmpq

from exactfluid.exact.errors import UnsupportedError
from exactfluid.exact.numbers import to_fmpq
from exactfluid.exact.precision import Value
from exactfluid.flows.layer import Flow
from exactfluid.solvers.decay import decay_rate


class Solver(ABC):
    """A certified method for the stationary content Q of one buffer.

    Every method returns rationals, or balls that hold the truth and shrink as FLINT's working precision grows.
    A value that is exactly zero must come as a rational. The constructor raises `UnsupportedError` for a flow
    that the method does not cover. Points are positive.
    """

    name: ClassVar[str]

    def __init__(self, flow: Flow) -> None:
        self.flow = flow

    @abstractmethod
    def sf(self, points: Sequence[fmpq]) -> Sequence[Value]:
        """P(Q > x)."""

    def cdf(self, points: Sequence[fmpq]) -> Sequence[Value]:
        """P(Q <= x)."""
        return [1 - tail for tail in self.sf(points)]

    @abstractmethod
    def pdf(self, points: Sequence[fmpq]) -> Sequence[Value]:
        """The density."""

    def pdf_at_zero(self) -> Value:
        """The density's limit from the right at 0."""
        first, second = self.coefficients([0, 1])
        return to_fmpq(self.flow.poisson_rate) * (second - first)

    @abstractmethod
    def joint(self, points: Sequence[fmpq], states: Sequence[int]) -> Sequence[Sequence[Value]]:
        """P(state = j, Q <= x), for each point a list by state."""

    @abstractmethod
    def empty(self) -> Value:
        """P(Q = 0)."""

    @abstractmethod
    def empty_masses(self, states: Sequence[int]) -> Sequence[Value]:
        """P(state = j, Q = 0)."""

    @abstractmethod
    def moments(self, order: int) -> Sequence[Value]:
        """E Q^k for k = 0, ..., order."""

    def decay(self) -> Value:
        """The limit of −log P(Q > x) / x."""
        return decay_rate(self.flow)

    @abstractmethod
    def coefficients(self, indices: Sequence[int]) -> Sequence[Value]:
        """b(n), at the Poisson rate `flow.poisson_rate`."""

    def full(self) -> Value:
        """P(Q = size), which is 0 in an infinite buffer."""
        return fmpq(0)

    def loss(self) -> Value:
        """The fraction of the input that is lost."""
        return fmpq(0)

    def throughput(self) -> Value:
        """The mean rate at which fluid is accepted."""
        mean_input: Value = self.flow.means()[0]
        return mean_input * (1 - self.loss())

    def delay_sf(self, times: Sequence[fmpq]) -> Sequence[Value]:
        """P(delay > t) for a drop that is accepted, for t > 0.

        Under a constant drain c a drop that enters behind x waits x / c. No net flux crosses a level, so fluid
        enters above x at the rate c P(Q > x).
        """
        drain = self._constant_drain()
        share = drain / self.throughput()
        return [tail if tail == 0 else tail * share for tail in self.sf([drain * t for t in times])]

    def delay_cdf(self, times: Sequence[fmpq]) -> Sequence[Value]:
        """P(delay <= t), for t > 0."""
        return [1 - tail for tail in self.delay_sf(times)]

    def no_delay(self) -> Value:
        """P(delay = 0): the share of the accepted fluid that finds the buffer empty."""
        rates = self.flow.listed_rates
        states = [state for state, side in enumerate(self.flow.signs) if side < 1 and rates[state]]
        masses = self.empty_masses(states) if states else ()
        passing: Value = sum((mass * to_fmpq(rates[j]) for j, mass in zip(states, masses, strict=True)), fmpq(0))
        return passing if passing == 0 else passing / self.throughput()

    def delay_moments(self, order: int) -> Sequence[Value]:
        """The delay's moments 0, ..., order."""
        drain, rate = self._constant_drain(), self.throughput()
        return [value * drain ** (1 - k) / rate if k else fmpq(1) for k, value in enumerate(self.moments(order))]

    def _constant_drain(self) -> fmpq:
        drains = set(self.flow.listed_drains)
        if len(drains) > 1:
            raise UnsupportedError(
                "the delay under a drain that varies by state needs a finite chain, an infinite buffer and the method "
                "'matrix'; a constant drain works everywhere"
            )
        return to_fmpq(drains.pop())
