"""The decay rate of the busy period of an infinite chain with one draining state, and its transform at s < 0.

With ψ_j = E_j e^(−sτ + uY) as in `levels`, let E(s, u) be the left side of the equation in state 0. It is convex, and
falls as s rises. Let χ(u) be the least s at which ψ is finite and E <= 0. The transform is finite where s > min χ, and
is then Σ α_j ψ_j at the smaller root u of E.
"""

from collections.abc import Sequence

from flint import arb, arb_mat, ctx, fmpq

from exactfluid.exact.algebra.fields import BALLS, Matrix, diagonal, identity, row, selection
from exactfluid.exact.numbers import to_fmpq
from exactfluid.exact.precision import NeedsPrecision, Value, midpoint, working_precision
from exactfluid.solvers.roots import enclose_root
from exactfluid.solvers.time.busy.levels import OneDrainBusy
from exactfluid.solvers.time.busy.tilt import convex_minimum
from exactfluid.solvers.time.passages import Diverges, path_sums
from exactfluid.sources.infinite_servers import InfiniteServers

_STATES = 40
"""Listed states: each step of two nested searches inverts a matrix on them."""


class BusyBranch(OneDrainBusy):
    """One state repeats, or there are infinitely many servers. Then ψ has a closed form beyond the listed levels."""

    computes = ("decay", "transform")

    def obstacle(self) -> str | None:
        chain = self.layer.chain
        is_simple = chain.repeats and chain.width(chain.head) == 1 and not chain.skips_levels and chain.size <= _STATES
        if found := super().obstacle():
            return found
        if is_simple or isinstance(chain.tail, InfiniteServers):
            return None
        return f"needs one repeating state after at most {_STATES}, or infinitely many servers"

    def decay(self) -> Value:
        return -self._minimum()[0]

    def transform(self, points: Sequence[fmpq]) -> list[Value | None]:
        return [self._at(s) if s < 0 else None for s in points]

    def _at(self, s: fmpq) -> Value:
        least, best = self._minimum()
        if not least < s:
            raise NeedsPrecision("−s cannot be told from the decay rate")
        with working_precision(2 * (bits := ctx.prec)):
            return self._equation(s, enclose_root(lambda u: -self._equation(s, arb(u))[0], best, bits))[1]

    def _minimum(self) -> tuple[arb, fmpq]:
        """min χ, and a point at which χ is no more than that ball. The slope only proposes it."""
        bits = ctx.prec

        def slope(u: fmpq) -> fmpq | None:
            step = scale / 2 ** (bits // 2 + 32)
            ends = self._root(u), self._root(u + step)
            return midpoint((ends[1] - ends[0]) / step) or step if ends[1].is_finite() else None

        def search() -> tuple[arb, fmpq]:
            with working_precision(2 * bits + 64):
                above = scale
                while (found := slope(above)) is not None and found < 0:
                    above *= 2
                best = midpoint(enclose_root(slope, above, bits // 2 + 24))
                return convex_minimum(self._root, best, bits)[0], best

        scale = to_fmpq(self.layer.poisson_rate)
        return self.work.get("busy branch", search)

    def _root(self, u: fmpq) -> arb:
        """χ(u). Above s = u · the largest drift, ψ is at most 1 and E is negative. Below −uc − q_0 it is positive."""
        if isinstance(self.layer.chain.tail, InfiniteServers):
            try:
                return self._equation(fmpq(0), arb(u))[0]
            except Diverges:
                return arb.pos_inf()

        def excess(fall: fmpq) -> arb | None:
            try:
                return self._equation(high - fall, arb(u))[0]
            except Diverges:
                return None

        drifts, origin = self.layer.listed_drifts, self.layer.signs.index(-1)
        high = u * to_fmpq(max(drifts)) + to_fmpq(self.layer.poisson_rate * max(drifts))
        low = u * to_fmpq(drifts[origin]) + to_fmpq(self.layer.chain.entries()[origin, origin])
        return high - enclose_root(excess, high - low, ctx.prec - 48)

    def _equation(self, s: fmpq, u: arb) -> tuple[arb, arb]:
        """E(s, u) and Σ α_j ψ_j. It raises `Diverges` where ψ is infinite."""
        chain = self.layer.chain
        if isinstance(tail := chain.tail, InfiniteServers):
            serving = arb_mat([list(map(to_fmpq, rates)) for rates in tail.duration.subgenerator])
            path_sums(-serving - identity(BALLS, serving.nrows()) * (u * to_fmpq(tail.rate)))
            left, total = self.servers(tail, BALLS)([arb(-s)], [u])
            return left[0][0, 0], total[0][0, 0]
        rates, drifts, pin, others, first = self._listed
        level = chain.level(chain.head - 1)
        up, down = (to_fmpq(block.get((0, 0), 0)) for block in (level.up, level.down))
        leaving = up + down + s - u * to_fmpq(self.layer.listed_drifts[-1])
        if (room := leaving - 2 * arb(up * down).sqrt()) < 0:
            raise Diverges(room)
        if not room > 0:
            raise NeedsPrecision("the passage down a level cannot be proved to converge")
        whole = rates + drifts * u - identity(BALLS, chain.size) * s
        whole[chain.size - 1, chain.size - 1] += 2 * up * down / (leaving + (leaving**2 - 4 * up * down).sqrt())
        undo = path_sums(-others * whole * others.transpose())[0]
        psi = pin.transpose() + others.transpose() * undo * others * whole * pin.transpose()
        return (pin * whole * psi)[0, 0], (first * psi)[0, 0]

    @property
    def _listed(self) -> tuple[Matrix, ...]:
        """On the listed states: A, Θ, the choice of state 0 and of the others, and α."""
        chain, origin = self.layer.chain, self.layer.signs.index(-1)
        states = range(chain.size)

        def matrices() -> tuple[Matrix, ...]:
            rates = self.layer.listed_generator(BALLS)
            picks = (selection(BALLS, rows, states) for rows in ([origin], [j for j in states if j != origin]))
            return rates, diagonal(BALLS, self.layer.listed_drifts), *picks, row(BALLS, self.first(chain.size))

        return self.work.get("busy listed", matrices)
