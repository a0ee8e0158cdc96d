"""The levels beyond a cut. They are never solved: a Lyapunov function of a known shape bounds their part."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Literal, NamedTuple, TypeAlias

import numpy as np
from flint import arb, fmpq
from numpy.typing import NDArray

from exactfluid.exact.numbers import Parameter, to_fmpq
from exactfluid.sources.chains.levels import Levels

Floats: TypeAlias = NDArray[np.float64]
Rate: TypeAlias = Literal["exit", "input", "speed", "slowness"]
"""Of a state: its exit rate, its input, the size of its drift, or the reciprocal of that where it is not zero."""
_GRID = np.arange(1, 16) / 16


class Growth(NamedTuple):
    """The bound `scale` · n^`degree`, in every level n beyond a cut."""

    scale: arb
    degree: int = 0

    def times(self, other: "Growth") -> "Growth":
        """The bound on a product."""
        return Growth(self.scale * other.scale, self.degree + other.degree)


class Shape(NamedTuple):
    """A function t of the state, with core <= t <= `high` · core.

    The core of level n is a product of n of the `bases`, which exceed 1. `weights` has t over the core, by phase.
    """

    bases: Sequence[fmpq]
    weights: Sequence[fmpq]

    @property
    def high(self) -> fmpq:
        """The largest weight."""
        return max(self.weights)


class Outside(ABC):
    """A chain's later levels, with M = A + ηΘ. Each steepness u > 0 gives a shape, whose bases rise with u.

    Only `margin` and `growth` prove anything. The searches in floating point choose u and η.
    """

    longest_fall = 1
    """The longest step down, resets aside."""
    is_constant = False
    """Whether all later levels have the same rates."""
    slowing = 0
    """No exit rate falls faster than n to minus this power."""

    def __init__(self, chain: Levels, drains: Callable[[int], Sequence[Parameter]]) -> None:
        self.chain, self._drains = chain, drains
        self._rows: dict[int, list[dict[int, fmpq]]] = {}
        self._drifts: dict[int, list[fmpq]] = {}
        self._steepest: dict[int, float | None] = {}

    def rows(self, level: int) -> list[dict[int, fmpq]]:
        """A level's rows of the generator."""
        if level not in self._rows:
            self._rows[level] = [{j: to_fmpq(rate) for j, rate in row.items()} for row in self.chain.rows(level)]
        return self._rows[level]

    def drifts(self, level: int) -> list[fmpq]:
        """Input minus drain in each phase of a level."""
        if level not in self._drifts:
            pairs = zip(self.chain.level(level).rates, self._drains(level), strict=True)
            self._drifts[level] = [to_fmpq(rate - drain) for rate, drain in pairs]
        return self._drifts[level]

    def is_live(self, level: int, phase: int) -> bool:
        """Tell whether a state is in a closed set that holds the recurrent ones. The others are left out."""
        return True

    @abstractmethod
    def graph(self, levels: int) -> tuple[list[set[int]], list[set[int]]]:
        """The targets of each state of the first levels, and the sign of its drift.

        Further nodes stand for the later states, with all their targets and signs. They may be left out where all of
        those fill.
        """

    @abstractmethod
    def feasible(self, steepness: Floats, etas: Floats, start: int) -> NDArray[np.bool_]:
        """For each pair, guess whether M t < 0 from the level `start` on."""

    @abstractmethod
    def shape(self, steepness: fmpq, eta: fmpq, start: int) -> Shape | None:
        """Propose a shape t with M t < 0 from the level `start` on."""

    @abstractmethod
    def core(self, shape: Shape, level: int, phase: int) -> arb:
        """The core of a shape in one state."""

    @abstractmethod
    def margin(self, shape: Shape, eta: fmpq, start: int, landing: fmpq) -> fmpq | None:
        """A δ > 0 for which M t <= −δ · core / n^`slowing` is proved in all live states from the level `start` on.

        The shape holds wherever a step leads. Where a reset leads, t is at most `landing` times any such core.
        None where that fails.
        """

    @abstractmethod
    def growth(self, rate: Rate, start: int) -> Growth:
        """A proved bound on a rate, from the level `start` on."""

    def value(self, shape: Shape, level: int, phase: int) -> arb:
        """A shape in one state."""
        return self.core(shape, level, phase) * shape.weights[phase if len(shape.weights) > 1 else 0]

    def steepest(self, start: int) -> float | None:
        """Nearly the largest steepness that suits η = 0, or None if none does."""
        if (key := 0 if self.is_constant else start) not in self._steepest:
            trials = np.ldexp(1.0, np.arange(4, -24, -1))
            found = self.feasible(trials, 0 * trials, start)
            inside = float(trials[found.argmax()])
            self._steepest[key] = self.edge(inside, 2 * inside, 0, start) if found.any() else None
        return self._steepest[key]

    def edge(self, inside: float, beyond: float, eta: float, start: int) -> float:
        """Nearly the last steepness that suits η, on the way from one that does towards another."""
        for _ in range(7):
            trials = inside + (beyond - inside) * _GRID
            count = int(np.append(self.feasible(trials, np.full(len(trials), eta), start), False).argmin())
            inside, beyond = [inside, *trials][count], [*trials, beyond][count]
        return float(inside)

    def largest_rate(self, steepest: float, ceiling: float, start: int, rounds: int = 6) -> tuple[float, float]:
        """Nearly the largest η below `ceiling` that some steepness below `steepest` suits, and that steepness.

        Each of the `rounds` gives about five bits of it.
        """
        left, right = 0.0, steepest
        for _ in range(rounds):
            trials, logs = left + (right - left) * _GRID, np.full(len(_GRID), math.log2(ceiling) - 64)
            for step in 2.0 ** np.arange(5, -5 * rounds - 1, -1):
                logs += step * self.feasible(trials, 2 ** (logs + step), start)
            ties = np.flatnonzero(logs == logs.max())
            best = int(ties[len(ties) // 2])
            left, right = [left, *trials][best], [*trials, right][best + 1]
        return float(2 ** logs[best]), float(trials[best])


def dyadic(value: float) -> fmpq:
    """A float, as the fraction that it is."""
    return fmpq(*float(value).as_integer_ratio())
