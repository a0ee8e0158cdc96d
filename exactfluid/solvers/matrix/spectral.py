"""Identical exponential on-off sources, by the explicit spectral expansion of Anick, Mitra and Sondhi.

A mode e^(−ηx) gives each of the N sources one of the two eigenvalues γ± of its own A + ηR. With k sources at γ−, it
needs (N − k) γ+ + k γ− = ηc. For each k with (N − k) r > c the left side starts below the right and ends above it, and
there are as many such k as filling states, so each has one root η > 0 and there are no others. The content in the top
state N vanishes at 0 to that same order, which makes the weights those of Lagrange interpolation. Nothing is truncated.
"""

import math
from collections.abc import Sequence
from typing import Any

from flint import arb, ctx, fmpq

from exactfluid.exact.errors import UnsupportedError
from exactfluid.exact.numbers import to_fmpq
from exactfluid.exact.precision import NeedsPrecision, Value, check_memory
from exactfluid.exact.progress import track
from exactfluid.flows.layer import Flow
from exactfluid.solvers.matrix.infinite_buffer import MatrixSolver
from exactfluid.sources.on_off import OnOff


def has_identical_sources(flow: Flow) -> bool:
    """Tell whether the source is a number of identical on-off sources with exponential on times."""
    return isinstance(flow.source, OnOff) and flow.source.turn_off is not None and flow.constant_drain is not None


class Spectral(MatrixSolver):
    """The distribution and the moments from the modes. The joint law is left to the matrices."""

    name = "spectral"

    def __init__(self, flow: Flow) -> None:
        if not has_identical_sources(flow):
            raise UnsupportedError("the method 'spectral' needs one on_off source with turn_off and a constant drain")
        super().__init__(flow)
        source: Any = flow.source
        self._count: int = source.count
        self._on, self._off, self._rate, self._drain = map(
            to_fmpq, (source.turn_on, source.turn_off, source.rate, flow.constant_drain)
        )
        self._cached: tuple[int, list[tuple[arb, arb]]] = (0, [])

    def sf(self, points: Sequence[fmpq]) -> Sequence[Value]:
        return [self._sum(x, 0) for x in track(points, "points")]

    def pdf(self, points: Sequence[fmpq]) -> Sequence[Value]:
        return [self._sum(x, 1) for x in track(points, "points")]

    def pdf_at_zero(self) -> Value:
        return self._sum(fmpq(0), 1)

    def empty(self) -> Value:
        return 1 - self._sum(fmpq(0), 0)

    def no_delay(self) -> Value:
        """Fluid enters a buffer that is not empty at the rate c P(Q > 0), which is all of it if one source fills."""
        return fmpq(0) if self._rate > self._drain else 1 - self._drain * self._sum(fmpq(0), 0) / self.throughput()

    def moments(self, order: int) -> Sequence[Value]:
        return [fmpq(1), *(math.factorial(k) * self._sum(fmpq(0), -k) for k in range(1, order + 1))]

    def decay(self) -> Value:
        share = self._drain / self._count
        return self._off / (self._rate - share) - self._on / share

    def _sum(self, x: fmpq, power: int) -> arb:
        """Σ weight · η^power · e^(−ηx)."""
        if self._cached[0] < ctx.prec:
            self._cached = ctx.prec, self._modes()
        return sum((weight * rate**power * (-rate * x).exp() for weight, rate in self._cached[1]), arb(0))

    def _modes(self) -> list[tuple[arb, arb]]:
        """Each weight is π_N Π η_i / (η_i − η) over the other modes, times the mode's sum over the states."""
        count, both = self._count, self._on + self._off
        check_memory(count, ctx.prec, "the expansion")
        rates = [self._root(k) for k in range(self.flow.signs.count(1))]
        scale, modes = arb(self._on / both) ** count * math.prod(rates), []
        for k, rate in enumerate(track(rates, "modes")):
            middle = (rate * self._rate - both) / 2
            gap = (middle * middle + self._on * self._rate * rate).sqrt()
            upper, lower = (1 + self._off / (self._on + middle + side * gap) for side in (1, -1))
            others = math.prod(other - rate for index, other in enumerate(rates) if index != k)
            modes.append((scale / (rate * others) * upper ** (count - k) * lower**k, rate))
        return modes

    def _root(self, k: int) -> arb:
        """With m = N − 2k and h = Nr − 2c the equation is m (γ+ − γ−) = N (λ + μ) − hη, whose square is a quadratic."""
        m, h, both = self._count - 2 * k, self._count * self._rate - 2 * self._drain, self._on + self._off
        if k == 0 or m == 0:
            return arb(self.decay() if k == 0 else self._count * both / h)
        square = (m * self._rate) ** 2 - h**2
        half = m**2 * self._rate * (self._on - self._off) + self._count * h * both
        constant = (m**2 - self._count**2) * both**2
        spread = arb(half**2 - square * constant).sqrt()
        roots = [(side * spread - half) / square for side in (1, -1)] if square else [arb(-constant / (2 * half))]
        possible = [root for root in roots if not (root < 0 or m * (self._count * both - h * root) < 0)]
        if len(possible) != 1:
            raise NeedsPrecision("a mode cannot be told from a false root")
        return possible[0]
