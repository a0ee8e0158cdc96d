"""The members of a content whose tail is a finite sum of real exponentials."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

from flint import arb, arb_mat, ctx, fmpq

from exactfluid.exact.precision import Value, check_memory
from exactfluid.exact.progress import track
from exactfluid.flows.variables import Content
from exactfluid.solvers.method import Method


class ExponentialSum(Method[Content], ABC):
    """P(Q > x) = Σ weight · e^(−rate · x). A method supplies the terms, and the decay rate."""

    about = Content
    computes = (
        *("sf", "cdf", "pdf", "pdf_at_zero", "joint", "joint_pdf", "empty", "nonempty", "empty_masses"),
        *("moment", "transform", "decay"),
    )

    @abstractmethod
    def _terms(self) -> Sequence[Any]:
        """Each has a `weight` and a `rate`."""

    @abstractmethod
    def _shapes(self, states: Sequence[int]) -> arb_mat:
        """For each term, a row with its weight in each of the states."""

    @abstractmethod
    def _law(self, states: Sequence[int]) -> list[arb]:
        """The stationary probabilities of the states."""

    def sf(self, points: Sequence[fmpq]) -> Sequence[Value]:
        return [self._sum(x, 0) for x in track(points, "points")]

    def pdf(self, points: Sequence[fmpq]) -> Sequence[Value]:
        return [self._sum(x, 1) for x in track(points, "points")]

    def pdf_at_zero(self) -> Value:
        return self._sum(fmpq(0), 1)

    def joint(self, points: Sequence[fmpq], states: Sequence[int]) -> Sequence[Sequence[Value]]:
        law = self._law(states)
        return [[p - tail for p, tail in zip(law, row, strict=True)] for row in self._by_state(points, states, 0)]

    def joint_pdf(self, points: Sequence[fmpq], states: Sequence[int]) -> Sequence[Sequence[Value]]:
        return self._by_state(points, states, 1)

    def empty(self) -> Value:
        return 1 - self.nonempty()

    def nonempty(self) -> Value:
        return self._sum(fmpq(0), 0)

    def empty_masses(self, states: Sequence[int]) -> Sequence[Value]:
        held = [j for j in states if self.layer.signs[j] < 1]
        masses = dict(zip(held, self.joint([fmpq(0)], held)[0], strict=True)) if held else {}
        return [masses.get(j, fmpq(0)) for j in states]

    def moment(self, orders: Sequence[int]) -> Sequence[Value]:
        return [math.factorial(k) * self._sum(fmpq(0), -k) for k in orders]

    def transform(self, points: Sequence[fmpq]) -> Sequence[Value]:
        return [1 - sum((mode.weight * s / (mode.rate + s) for mode in self._terms()), arb(0)) for s in points]

    def _sum(self, x: fmpq, power: int) -> arb:
        """Σ weight · η^power · e^(−ηx)."""
        return sum((mode.weight * mode.rate**power * (-mode.rate * x).exp() for mode in self._terms()), arb(0))

    def _by_state(self, points: Sequence[fmpq], states: Sequence[int], power: int) -> list[list[arb]]:
        """The same sum in each state."""
        modes = self._terms()
        check_memory(len(modes) * len(states), ctx.prec, "the joint law")
        factors = arb_mat([[mode.rate**power * (-mode.rate * x).exp() for mode in modes] for x in points])
        found: list[list[arb]] = (factors * self._shapes(states)).tolist()
        return found
