"""Identical exponential on-off sources, by the explicit spectral expansion of Anick, Mitra and Sondhi.

A mode e^(−ηx) gives each of the N sources one of the two eigenvalues γ± of its own A + ηR. With k sources at γ−, it
needs (N − k) γ+ + k γ− = ηc. For each k with (N − k) r > c the left side starts below the right and ends above it, and
there are as many such k as filling states, so each has one root η > 0 and there are no others. The content in the top
state N vanishes at 0 to that same order, which makes the weights those of Lagrange interpolation. Nothing is truncated.
"""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

from flint import arb, arb_mat, arb_poly, ctx, fmpq

from exactfluid.exact.numbers import to_fmpq
from exactfluid.exact.precision import NeedsPrecision, Value, check_memory
from exactfluid.exact.progress import track
from exactfluid.solvers.method import Ask
from exactfluid.solvers.on_off.exponential_sum import ExponentialSum
from exactfluid.solvers.on_off.groups import Group
from exactfluid.sources.on_off import OnOff


class Mode(NamedTuple):
    """P(j sources on, Q > x) has the term `top` · e^(−`rate` x) · [z^j] (z + `upper`)^(N − k) (z + `lower`)^k."""

    rate: arb
    top: arb
    upper: arb
    lower: arb
    weight: arb
    """Its sum over the states, at x = 0."""


class Spectral(ExponentialSum):
    """The stationary law from the modes."""

    name = "spectral"
    is_shortcut = True

    def obstacle(self) -> str | None:
        source = self.layer.source
        if not (isinstance(source, OnOff) and source.turn_off is not None and self.layer.constant_drain is not None):
            return "needs one on_off source with turn_off, and a constant drain"
        return None if self.flow.fills else "needs a state that fills"

    def cost(self, ask: Ask) -> float:
        if ask.member == "decay":
            return 0.0
        states = ask.points if ask.member == "empty_masses" else ask.states
        count, modes = self._count, self.layer.signs.count(1)
        terms = min(sum(min(j, count - j) + 1 for j in states or ()), count) + len(states or ()) * ask.count
        return 1e-4 + 5e-7 * modes * (modes + 10 * terms)

    @cached_property
    def _count(self) -> int:
        return self.layer.chain.size - 1

    @cached_property
    def _rates(self) -> tuple[fmpq, ...]:
        """λ and μ, the rates on and off; r; and c."""
        source: Any = self.layer.source
        return tuple(map(to_fmpq, (source.turn_on, source.turn_off, source.rate, self.layer.drain)))

    def decay(self) -> Value:
        on, off, rate, drain = self._rates
        share = drain / self._count
        return off / (rate - share) - on / share

    def _law(self, states: Sequence[int]) -> list[arb]:
        law = Group(self._count, *self._rates[:3]).law()
        return [law[j] for j in states]

    def _shapes(self, states: Sequence[int]) -> arb_mat:
        modes, count = self._terms(), self._count
        is_few = sum(min(j, count - j) + 1 for j in states) < count / 8

        def shape(k: int, mode: Mode) -> list[arb]:
            if is_few:
                return [_coefficient(mode.upper, count - k, mode.lower, k, j) for j in states]
            product = _binomial(mode.upper, count - k) * _binomial(mode.lower, k)
            return [product[j] for j in states]

        return arb_mat([[mode.top * part for part in shape(k, mode)] for k, mode in enumerate(track(modes, "states"))])

    def _terms(self) -> list[Mode]:
        return self.work.get("modes", self._find_modes)

    def _find_modes(self) -> list[Mode]:
        """In the top state a mode has the weight π_N Π η_i / (η_i − η), over the other modes."""
        count, (on, off, input_rate, _) = self._count, self._rates
        check_memory(count, ctx.prec, "the expansion")
        rates = [self._root(k) for k in range(self.layer.signs.count(1))]
        scale, modes = arb(on / (on + off)) ** count * math.prod(rates), []
        for k, rate in enumerate(track(rates, "modes")):
            middle = (rate * input_rate - on - off) / 2
            gap = (middle * middle + on * input_rate * rate).sqrt()
            upper, lower = (off / (on + middle + side * gap) for side in (1, -1))
            top = scale / (rate * math.prod(other - rate for index, other in enumerate(rates) if index != k))
            modes.append(Mode(rate, top, upper, lower, top * (1 + upper) ** (count - k) * (1 + lower) ** k))
        return modes

    def _root(self, k: int) -> arb:
        """With m = N − 2k and h = Nr − 2c the equation is m (γ+ − γ−) = N (λ + μ) − hη, whose square is a quadratic."""
        on, off, rate, drain = self._rates
        m, h, both = self._count - 2 * k, self._count * rate - 2 * drain, on + off
        if k == 0 or m == 0:
            return arb(self.decay() if k == 0 else self._count * both / h)
        square = (m * rate) ** 2 - h**2
        half = m**2 * rate * (on - off) + self._count * h * both
        constant = (m**2 - self._count**2) * both**2
        spread = arb(half**2 - square * constant).sqrt()
        roots = [(side * spread - half) / square for side in (1, -1)] if square else [arb(-constant / (2 * half))]
        possible = [root for root in roots if not (root < 0 or m * (self._count * both - h * root) < 0)]
        if len(possible) != 1:
            raise NeedsPrecision("a mode cannot be told from a false root")
        return possible[0]


def _binomial(constant: arb, power: int) -> arb_poly:
    """(z + constant)^power."""
    terms = [arb(1)]
    for i in range(power):
        terms.append(terms[-1] * constant * (power - i) / (i + 1))
    return arb_poly(terms[::-1])


def _coefficient(u: arb, m: int, v: arb, n: int, j: int) -> arb:
    """[z^j] (z + u)^m (z + v)^n."""
    terms = (
        arb.bin_uiui(m, j - i) * u ** (m - j + i) * arb.bin_uiui(n, i) * v ** (n - i)
        for i in range(max(0, j - m), min(n, j) + 1)
    )
    return sum(terms, arb(0))
