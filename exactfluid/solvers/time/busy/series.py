"""The distribution of the busy period, as a mixture of Erlang laws.

With z = λ/(λ + s), Riccati's equation for Ψ(s) is that of |Θ|⁻¹ (zP − I). So Ψ = Σ Ψ_n zⁿ with Ψ_n >= 0, and B is the
sum of N exponential stages of rate λ, where P(N = n) = α Ψ_n 1. All terms are positive, and are kept as balls.
"""

import math
from collections.abc import Sequence
from functools import partial
from itertools import accumulate

from flint import arb, arb_mat, ctx, fmpq

from exactfluid.exact.fields import BALLS, column, row, sparse
from exactfluid.exact.numbers import to_fmpq
from exactfluid.exact.precision import Value, between, check_memory
from exactfluid.exact.progress import track
from exactfluid.solvers.method import Ask
from exactfluid.solvers.poisson import mass_from
from exactfluid.solvers.time.busy.base import Busy
from exactfluid.solvers.time.passages import selection
from exactfluid.solvers.time.series import Convolution
from exactfluid.solvers.time.steps import Steps, check_work, cut, growing, over_factorials


class Stages:
    """P(N = n), for as many n as are asked for. In a cut chain, that is on the paths that stay within the cut.

    V is Ψ in the filling rows, I in the draining ones and zPV in the resting ones. With W_n = P V_(n−1) and c = −θ,
    (1/θ_i + 1/c_j) Ψ_n[i, j] = W_n[i, j]/θ_i + Σ_k (Ψ_k c⁻¹ W_(n−k))[i, j].
    """

    def __init__(self, steps: Steps, law: dict[int, Value]) -> None:
        self.steps, self.chances = steps, [arb(0)]
        drifts, states = steps.drifts, range(len(steps.drifts))
        up, rest, down = ([j for j in states if (drifts[j] > 0) - (drifts[j] < 0) == side] for side in (1, 0, -1))
        self._sizes = len(up), len(rest), len(down)
        place = {state: index for index, state in enumerate(up + rest + down)}
        scaled = {(place[i], place[j]): p / (abs(drifts[i]) or 1) for (i, j), p in steps.step.entries.items()}
        self._step = sparse(BALLS, len(states), len(states), scaled)
        self._shares = [arb(to_fmpq(1 / (1 / drifts[i] - 1 / drifts[j]))) for i in up for j in down]
        self._first, self._ones = row(BALLS, [law.get(j, 0) for j in up]), column(BALLS, [1] * len(down))
        self._last, self._returns = selection(BALLS, up + rest + down, down), Convolution(len(up), len(down))

    def extend(self, count: int) -> None:
        """Compute the chances up to n = count."""
        up, rest, down = self._sizes
        for _ in track(range(len(self.chances), count + 1), "busy period"):
            moved, again = (self._step * self._last).entries(), self._returns.next_term().entries()
            psi = [(once + twice) * share for once, twice, share in zip(moved, again, self._shares, strict=False)]
            self._last = arb_mat(up + rest + down, down, psi + moved[up * down : (up + rest) * down] + [0] * down**2)
            self._returns.append(matrix := arb_mat(up, down, psi), arb_mat(down, down, moved[(up + rest) * down :]))
            self.chances.append((self._first * matrix * self._ones)[0, 0])


class BusySeries(Busy):
    """P(B <= t) = Σ Poisson(n; λt) P(N <= n), and the density is λ Σ Poisson(n; λt) P(N = n + 1)."""

    name = "uniformization"
    computes = ("sf", "cdf", "pdf")
    handles = frozenset({"size", "empty_generator"})

    def obstacle(self) -> str | None:
        is_cut_short = self.flow.size is not None and not self.layer.chain.ends
        return "needs a finite chain where there is a size" if is_cut_short else super().obstacle()

    def cost(self, ask: Ask) -> float:
        return 0.01

    def sf(self, points: Sequence[fmpq]) -> list[Value | None]:
        return [None if below is None else 1 - below for below in self.cdf(points)]

    def cdf(self, points: Sequence[fmpq]) -> list[Value | None]:
        return self._early(points, is_density=False)

    def pdf(self, points: Sequence[fmpq]) -> list[Value | None]:
        return self._early(points, is_density=True)

    def _early(self, points: Sequence[fmpq], is_density: bool) -> list[Value | None]:
        """A size changes only the periods that reach it, which last at least for the fastest trip there and back."""
        size, drifts = self.flow.size, self.layer.listed_drifts
        early = [t for t in points if size is None or t < to_fmpq(size / max(drifts) - size / min(drifts))]
        found = dict(zip(early, self._mixtures(early, is_density) if early else (), strict=True))
        return [found.get(t) for t in points]

    def _mixtures(self, points: Sequence[fmpq], is_density: bool) -> list[Value]:
        """The terms left out, and the paths that leave the cut, add at most their probability; to the density, λ times
        that. B grows at least as fast as the first stage, so given all that follows it has a density of at most λ."""
        longest = max(points)

        def serves(kept: Stages) -> bool:
            self._check(kept.steps, longest)
            return kept.steps.suffices(longest)

        with growing(self.work, "stages", partial(self._stages, longest), serves) as stages:
            steps, rate = stages.steps, to_fmpq(stages.steps.rate)
            stages.extend(count := steps.terms(longest))
            chances = stages.chances[: count + 1]
            mixture = over_factorials(chances[1:] if is_density else list(accumulate(chances)))
            found: list[Value] = []
            for t in points:
                mean, near = arb(rate * t), min(steps.terms(t), count)
                escaped = 0 if self.layer.chain.ends else steps.lost(near) + mass_from(mean, near)
                missing = mass_from(mean, count) + escaped
                found.append((mixture(mean) * (-mean).exp() + between(0, missing)) * (rate if is_density else 1))
            return found

    def _stages(self, time: fmpq, bits: int) -> Stages:
        def first(count: int) -> list[Value]:
            law = self.start_law()
            return [law.get(state, fmpq(0)) for state in range(count)]

        law = self.start_law()
        return Stages(cut(self.flow, first, max(law), time, bits, lambda steps: self._check(steps, time)), law)

    def _check(self, steps: Steps, time: fmpq) -> None:
        count, size, down = steps.terms(time), len(steps.drifts), self.layer.signs.count(-1)
        products = count * (400 + size * down * (size / 16 + (8 + down) * math.log2(count + 1)))
        check_work(products, ctx.prec, time, "Its moments, transform and decay rate need no series")
        check_memory(count * (3 * size * down + 40) + size**2, ctx.prec, "the series of the busy period")
