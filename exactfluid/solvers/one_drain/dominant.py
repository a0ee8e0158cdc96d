"""Far tails of a birth-death chain with one draining state: the slowest mode, and a bound on all the others.

Such a chain is reversible, so h_j(x) = P(Q > x | X = j) obeys Θh' = Ah, with Σ π_j θ_j h_j = 0. On that space
‖h‖² = Σ π_j θ_j h_j² is a norm because the queue is stable, and Θ⁻¹A is self-adjoint. Cauchy and Schwarz bound the
tail Σ π_j h_j by ‖h‖ / ‖h(0)‖ times B = 1 + |θ_0| / (the least positive drift). If A + ηΘ has at most one positive
direction, then at most one mode is slower than η, and the others add at most B e^(−ηx).
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

from flint import arb, ctx, fmpq

from exactfluid.exact.errors import UnsupportedError
from exactfluid.exact.fields import BALLS, diagonal
from exactfluid.exact.numbers import to_fmpq
from exactfluid.exact.precision import NeedsPrecision, Value, log2_estimate, midpoint, working_precision
from exactfluid.flows.layer import Flow
from exactfluid.solvers.base import Solver
from exactfluid.solvers.branch_point import BranchPoint
from exactfluid.solvers.choice import fastest_in_full, series_terms
from exactfluid.solvers.decay import decay_rate, transform_excess
from exactfluid.solvers.one_drain.series import Series
from exactfluid.solvers.transform import Transform


class Mode(NamedTuple):
    """The tail is `weight` · e^(−`rate` · x), plus modes that are no slower than `next_rate`."""

    weight: arb
    rate: arb
    next_rate: arb


def is_birth_death(flow: Flow) -> bool:
    """Tell whether every level is a single state, of which one drains and none rests."""
    return flow.has_one_draining_state and flow.chain.size == flow.chain.head and 0 not in flow.signs


def dominates(flow: Flow, x: fmpq) -> bool:
    """Guess whether the slowest mode alone gives some 50 digits at x."""
    try:
        with working_precision(64):
            mode = slowest_mode(flow) if is_birth_death(flow) else None
            return mode is not None and (mode.next_rate - mode.rate) * x > 150
    except NeedsPrecision:
        return False


class Dominant(Series):
    """The slowest mode where the bound on the others is below the precision, and another method at nearer points."""

    name = "dominant"

    def __init__(self, flow: Flow) -> None:
        if not is_birth_death(flow):
            raise UnsupportedError(
                "the method 'dominant' needs a birth-death chain with one draining state and none of zero drift; "
                "try 'auto'"
            )
        super().__init__(flow)
        drifts = flow.listed_drifts
        self._bound = to_fmpq(1 - min(drifts) / min(drift for drift in drifts if drift > 0))
        self._cached: tuple[int, Mode | None] = (0, None)
        self._others: dict[type[Solver], Solver] = {}

    def sf(self, points: Sequence[fmpq]) -> Sequence[Value]:
        return self._invert("sf", points)

    def cdf(self, points: Sequence[fmpq]) -> Sequence[Value]:
        return self._invert("cdf", points)

    def pdf(self, points: Sequence[fmpq]) -> Sequence[Value]:
        return self._invert("pdf", points)

    def joint(self, points: Sequence[fmpq], states: Sequence[int]) -> Sequence[Sequence[Value]]:
        return self._other(points).joint(points, states)

    def enclose(self, mode: Mode, x: fmpq, density: bool) -> arb:
        """The tail or the density at any x. For the density, ηe^(−ηx) falls once η is past 1 / x."""
        first, others = mode.weight * (-mode.rate * x).exp(), self._bound * (-mode.next_rate * x).exp()
        if density:
            first, others = first * mode.rate, others * mode.next_rate.max(1 / x)
        return first + arb(0, others.upper())

    def _other(self, points: Sequence[fmpq]) -> Solver:
        if (method := fastest_in_full(self.flow, points)) not in self._others:
            self._others[method] = method(self.flow)
        return self._others[method]

    def _invert(self, quantity: str, points: Sequence[fmpq]) -> list[Value]:
        wanted = ctx.prec
        bits = wanted + 32 + math.ceil(max(log2_estimate(series_terms(self.flow, points)), 0))
        with working_precision(bits):
            if self._cached[0] < bits:
                self._cached = bits, slowest_mode(self.flow)
            mode = self._cached[1]
            balls = {x: self.enclose(mode, x, quantity == "pdf") for x in points} if mode else {}
            balls = {x: 1 - tail for x, tail in balls.items()} if quantity == "cdf" else balls
        values: dict[fmpq, Value] = {x: ball for x, ball in balls.items() if ball.rel_accuracy_bits() >= wanted - 16}
        if near := [x for x in points if x not in values]:
            values |= zip(near, getattr(self._other(near), quantity)(near), strict=True)
        return [values[x] for x in points]


def slowest_mode(flow: Flow) -> Mode | None:
    """The mode, if it is proved to stand apart. With h_0 = 1 its weight is |mean drift| · Σ π h / Σ π θ h²."""
    found = _infinite_servers(flow) if flow.chain.tail == "growing" else _listed_levels(flow)
    mean_input, mean_drain = flow.means()
    return found and found._replace(weight=found.weight * (mean_drain - mean_input))


def _infinite_servers(flow: Flow) -> Mode:
    """With v = μ − ηr > 0, A + ηΘ has the eigenvalues λ (μ/v − 1) − ηc − kv for k = 0, 1, ...

    Its eigenvectors are (μ/v)^j times Charlier's polynomials. The first is 0 at the mode, the second at `next_rate`.
    """
    busy = flow.chain.level(1)
    lam, mu, r, c = (arb(to_fmpq(x)) for x in (busy.up[0, 0], busy.down[0, 0], busy.rates[0], flow.drains(1)[0]))
    u, middle = mu * c / (lam * r), lam + c * mu / r
    v = 2 * lam * mu / (middle + (middle * middle + 4 * (1 - c / r) * lam * mu).sqrt())
    return Mode((lam / mu * u * (1 - u)).exp() / (c * (u - 1)), mu / r - lam / c, (mu - v) / r)


def _listed_levels(flow: Flow) -> Mode | None:
    """Where y(−η) is positive, A + ηΘ has no positive direction without the draining state, so at most one with it."""
    branch = BranchPoint(flow) if flow.chain.tail == "repeating" else None
    rate, excess, transform = arb(decay_rate(flow)), transform_excess(flow, BALLS, branch), Transform(flow, BALLS)
    low, high, next_rate = midpoint(rate), branch.safe if branch else to_fmpq(flow.poisson_rate), None
    for _ in range(24 if rate < high else 0):
        value = excess(middle := midpoint(arb(low + (high - low) * fmpq(499, 997))))
        low, high = (low, middle) if value is None else (middle, high)
        next_rate = arb(middle) if value is not None and value > 0 else next_rate
    if next_rate is None:
        return None
    last = flow.chain.blocks(flow.chain.head - 1, BALLS)
    ratio = branch.rate_matrix(transform.damped(-rate))[0, 0] if branch else arb(0)
    load = last.up[0, 0] / last.down[0, 0] if branch else arb(1)
    mode, law = (
        transform.pinned(s, diagonal(BALLS, [step]) if branch else None) for s, step in ((-rate, ratio), (arb(0), load))
    )
    squares = [
        y[0, 0] * y[0, 0] / p[0, 0] * to_fmpq(drift)
        for y, p, drift in zip(mode.levels, law.levels, flow.listed_drifts, strict=True)
    ]
    return Mode(mode.mass / sum(squares[:-1], squares[-1] / (1 - ratio * ratio / load)), rate, next_rate)
