"""What a system asks of a method."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import ClassVar

from flint import fmpq

from exactfluid.exact.numbers import to_fmpq
from exactfluid.exact.precision import Value
from exactfluid.solvers.decay import decay_rate
from exactfluid.solvers.flow import Flow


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
