"""Far tails under any repeating levels, by summing the Poisson series as a contour integral.

The tail is Σ P(N = n) d(n), with N of mean m = θx and d = 1 − b >= 0. Its generating function D(z) is (s + θ) times
the tail's transform at s = θ (1/z − 1), so the sum is the mean of D(z) e^(m (1/z − 1)) over a circle. Only about √m
nodes of the trapezoid rule matter, where the series itself needs m terms and more digits.
"""

import math
from collections.abc import Sequence

from flint import acb, arb, ctx, fmpq

from exactfluid.exact import limits
from exactfluid.exact.errors import PrecisionError
from exactfluid.exact.fields import COMPLEX_BALLS
from exactfluid.exact.numbers import to_fmpq
from exactfluid.exact.precision import NeedsPrecision, Value, between, log2_estimate, midpoint, working_precision
from exactfluid.exact.progress import track
from exactfluid.flows.layer import Layer
from exactfluid.solvers import planner
from exactfluid.solvers.branch_point import BranchPoint, has_irreducible_phases
from exactfluid.solvers.method import Ask, longer
from exactfluid.solvers.one_drain.base import OneDrain
from exactfluid.solvers.poisson import mass_from
from exactfluid.solvers.transform import Transform


class Contour(OneDrain):
    """The trapezoid rule on a circle, with its aliasing bounded."""

    name = "contour"
    computes = ("sf", "cdf", "pdf")

    def obstacle(self) -> str | None:
        if found := super().obstacle():
            return found
        suits = self.layer.chain.repeats and has_irreducible_phases(self.layer)
        return None if suits else "needs levels that repeat, with phases that all communicate"

    def cost(self, ask: Ask) -> float:
        chain, terms = self.layer.chain, min(self.terms(ask), 1e9)
        nodes = 15 * min(chain.width(chain.head - 1), 30) ** 3 + 50 * chain.size
        return 0.003 + 1e-4 * math.pow(ask.count, 0.75) * nodes * (1 + math.sqrt(terms) / 1e3) * longer(2.3)

    def sf(self, points: Sequence[fmpq]) -> Sequence[Value]:
        return self._invert(points, density=False)

    def cdf(self, points: Sequence[fmpq]) -> Sequence[Value]:
        """The distribution increases, so one point at which the tail is below the precision serves all beyond it."""
        far = fmpq((2 * ctx.prec / self._decay(max(points))).ceil())
        nearer = sorted({min(x, far) for x in points})
        values = {x: 1 - tail for x, tail in zip(nearer, self.sf(nearer), strict=True)}
        return [values[x] if x <= far else between(values[far], 1) for x in points]

    def pdf(self, points: Sequence[fmpq]) -> Sequence[Value]:
        return self._invert(points, density=True)

    def _decay(self, x: fmpq) -> fmpq:
        """A lower bound on the decay rate, close enough for the point x."""
        size = min(max(log2_estimate(to_fmpq(self.layer.poisson_rate) * x), 0), 64)
        with working_precision(ctx.prec // 2 + math.ceil(size)):
            decay = midpoint(arb(planner.value(self.variable, "decay")).lower())
        if not decay > 0:
            raise NeedsPrecision("the decay rate cannot be told from 0")
        return decay

    def _invert(self, points: Sequence[fmpq], density: bool) -> list[arb]:
        bits, theta = ctx.prec, to_fmpq(self.layer.poisson_rate)
        size = math.ceil(max(log2_estimate(theta * max(points)), 0))
        if size + math.log2(bits) > 2 * math.log2(3 * limits.CONTOUR_NODES):
            raise PrecisionError(f"the contour needs more than the limit of {limits.CONTOUR_NODES:,} nodes for this x")
        decay = self._decay(max(points))
        with working_precision(2 * bits + 3 * size + 64):
            circle = _Circle(self.layer, planner.value(self.variable, "empty") if density else None)
            return [
                circle.integrate(x, min(decay, circle.branch.safe), bits * math.log(2) + size)
                for x in track(points, "points")
            ]


class _Circle:
    """D(z) for the tail or, given P(Q = 0), the density, whose coefficients θ (d(n) − d(n+1)) are nonnegative too."""

    def __init__(self, layer: Layer, empty: Value | None) -> None:
        self.branch, self._transform = BranchPoint(layer), Transform(layer, COMPLEX_BALLS)
        mean_input, mean_drain = layer.means()
        self._theta, self._mean_drift = to_fmpq(layer.poisson_rate), mean_input - mean_drain
        self._empty = empty

    def generating_function(self, s: acb) -> acb:
        """D at z = θ / (s + θ), for |s + θ| >= θ − η with η below the decay rate."""
        pinned = self._transform.pinned(s, self.branch.rate_matrix(self._transform.damped(s)))
        content: acb = pinned.mass / pinned.drift * self._mean_drift
        return (s + self._theta) * ((1 - content) / s if self._empty is None else content - self._empty)

    def integrate(self, x: fmpq, decay: fmpq, nats: float) -> arb:
        """The sum at x, to about e^-nats. `decay` is at most the decay rate.

        Take radii R < R_1 at s = −η_0 and s = −η_1 > −decay, and C = D(R_1), so that d(n) <= C / R_1^n and
        |D| <= C on the circle. With M nodes the rule returns Σ_n P(N = n) Σ_j d(n + jM) R^(jM). The terms j > 0 are
        at most C e^(−η_1 x) q / (1 − q), with q = (R / R_1)^M. Those with j < 0 need n >= M, and are at most
        C e^(−η_0 x) P(N' >= M) for N' of mean m / R. Nodes beyond the angle φ add at most C e^(m (cos φ / R − 1)).
        """
        theta, loss = self._theta, math.ceil(nats)
        outer = max(decay - 1 / x, decay / 2)
        inner = outer - loss / x
        inner -= 1 / x if abs(inner) * x < fmpq(1, 2) else 0  # s = 0 is a removable singularity
        radius, mean = arb(theta - inner), arb((theta - inner) * x)
        reach, gap = float(mean), float(((theta - inner) / arb(theta - outer)).log())
        nodes = 2 * math.ceil(max(nats / gap, reach + 2 * math.sqrt(nats * reach) + 2 * nats) / 2) + 1
        kept = min(nodes // 2, math.ceil(nodes / math.pi * math.asin(min(math.sqrt(nats / reach), 1))))
        total = arb(0)
        for k in track(range(kept + 1), "nodes"):
            s = acb(fmpq(2 * k, nodes)).exp_pi_i() * radius - theta
            total += (self.generating_function(s) * (s * x).exp()).real * (2 if k else 1)
        ratio = (arb(theta - outer) / radius) ** nodes
        error = arb(-outer * x).exp() * ratio / (1 - ratio) + arb(-inner * x).exp() * mass_from(mean, nodes)
        if kept < nodes // 2:
            error += (mean * arb.cos_pi_fmpq(fmpq(2 * kept + 2, nodes)) - theta * x).exp()
        bound = error * abs(self.generating_function(acb(-outer)))
        if not bound.is_finite():
            raise NeedsPrecision("the transform cannot be bounded")
        return total / nodes + arb(0, bound.upper())
