"""The distribution of a time that the content spends between two walls, 0 and x, for a finite chain.

Time is in units of 1/λ here, σ = 1 + s and z = 1/σ. The transform u(y) from the content y obeys u' = σ (a − zR) u, with
a = Θ⁻¹ and R = a P after censoring. A series V(z) brings that to blocks, one for each drift, so each crossing of the
buffer at the drift θ is a pure delay δ = x/|θ| times a series. The transform is then Σ_τ e^(−στ) H_τ(z) over sums τ of
delays. At a time t only those with τ <= t count, and z^k is an Erlang law. So the atoms and kinks are in place.

On the disc |z| <= ρ everything is bounded, as docs/bounds.md proves, and Cauchy's estimate bounds the terms left out.
"""

import heapq
import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from itertools import accumulate, permutations

from flint import arb, arb_mat, arb_poly, ctx, fmpq

from exactfluid.exact.fields import BALLS, Matrix, diagonal, identity, row, sparse
from exactfluid.exact.numbers import to_fmpq
from exactfluid.exact.precision import Value, check_memory, working_precision
from exactfluid.exact.progress import track
from exactfluid.solvers.method import roughly
from exactfluid.solvers.poisson import mass_from, poisson_window
from exactfluid.solvers.time.passages import selection
from exactfluid.solvers.time.series import Convolution, Series
from exactfluid.solvers.time.steps import Step, Steps, check_work, over_factorials

_INSTEAD = "Its moments, transform and decay rate need no series"


class Crossings:
    """The time until the content leaves through one wall, up to a `horizon`, from 0 and with the law `first`.

    It leaves at the top if `exit` is 1, and at the bottom if it is −1. The other wall holds it until it turns round.
    The chain cannot leave `states`.
    """

    def __init__(
        self,
        steps: Steps,
        states: Sequence[int],
        level: fmpq,
        exit: int,
        horizon: fmpq,
        first: Callable[[], Sequence[Value]],
    ) -> None:
        self.horizon, self._aim, self._steps, self._exit = horizon, ctx.prec, steps, exit
        self._rate, drifts = to_fmpq(steps.rate), steps.drifts
        up, self._rest, down = ([j for j in states if (drifts[j] > 0) - (drifts[j] < 0) == side] for side in (1, 0, -1))
        self._moving = up + down
        self._sides = {1: range(len(up)), -1: range(len(up), len(self._moving))}
        self._slowness = [1 / to_fmpq(drifts[j]) for j in self._moving]
        self._delays = {a: abs(a) * level * self._rate for a in self._slowness}
        spread = max((abs(a / (a - b)) for a, b in permutations(self._delays, 2)), default=fmpq(0))
        self._radius = 2 / max(9 * spread, fmpq(6))
        """ρ."""
        end = horizon * self._rate
        self._bits = self._aim + math.ceil(0.7 * roughly(end / self._radius)) + 32
        fastest = [min((delay for a, delay in self._delays.items() if a * side > 0), default=end) for side in (1, -1)]
        self._check(1 + 2 * math.floor(roughly(end / sum(fastest))), self._length(end, 0))
        self._nodes = self._enumerate(end)
        self._bits += 2 * (most := max(self._nodes.values()))
        self._most = most
        self._check(len(self._nodes), self._length(end, most))
        with working_precision(self._bits):
            self._terms = self._expand(end, first())
            """For each τ: H_τ, how many of its terms are known, and a bound on it on the disc."""
            self._mixtures: dict[tuple[fmpq, bool], arb_poly] = {}

    def below(self, time: fmpq) -> arb:
        """P(T <= time)."""
        return self._sum(time, is_density=False, from_left=False)

    def density(self, time: fmpq, from_left: bool) -> arb:
        """The density, as a limit from one side."""
        return self._sum(time, is_density=True, from_left=from_left) * self._rate

    def _sum(self, time: fmpq, is_density: bool, from_left: bool) -> arb:
        """Σ_τ e^(−t) Σ_n c_n (t − τ)ⁿ/n!, where c_n is H_τ[n + 1], or the sum of H_τ[k] over k <= n.

        Either is at most b ρ^−(n+1), if b bounds H_τ on the disc, as ρ <= 1/2.
        """
        with working_precision(self._bits):
            t, total = time * self._rate, arb(0)
            for delay, (series, length, bound) in self._terms.items():
                if delay < t or (delay == t and not from_left):
                    if (delay, is_density) not in self._mixtures:
                        known = [series[k] for k in range(length)]
                        self._mixtures[delay, is_density] = over_factorials(
                            known[1:] if is_density else list(accumulate(known[:-1]))
                        )
                    mean = arb((t - delay) / self._radius)
                    rest = bound / self._radius * mean.exp() * mass_from(mean, length - 1) if delay < t else arb(0)
                    total += self._mixtures[delay, is_density](arb(t - delay)) + arb(0, rest.upper())
            return total * arb(-t).exp()

    def _enumerate(self, end: fmpq) -> dict[tuple[fmpq, int], int]:
        """Each delay up to `end` with the side that is crossed next, in order, and the most crossings that make it."""
        waiting = [start := (fmpq(0), self._exit)]
        counts, nodes, length = {start: 0}, dict[tuple[fmpq, int], int](), self._length(end, 0)
        while waiting:
            delay, side = node = heapq.heappop(waiting)
            nodes[node] = counts[node]
            self._check(len(nodes), length)
            for following in {(delay + more, -side) for a, more in self._delays.items() if a * side > 0}:
                if following[0] <= end:
                    if following not in counts:
                        heapq.heappush(waiting, following)
                    counts[following] = max(counts.get(following, 0), counts[node] + 1)
        return nodes

    def _length(self, time: fmpq, crossings: int) -> int:
        """How many terms serve for this long after a delay. A heuristic."""
        mean, later = time / self._radius, self.horizon * self._rate - time
        return (
            poisson_window(
                mean, self._aim + 2 * crossings + math.ceil(1.45 * roughly(mean) + 2.2 * roughly(later)) + 16
            ).stop
            + 2
        )

    def _check(self, nodes: int, length: int) -> None:
        size = len(self._moving)
        blocks = sum(count**3 for a in self._delays if (count := self._slowness.count(a)) > 1)
        series = nodes * size**2 / 4 + 6 * size**3 + 3 * math.sqrt(self._bits) * blocks
        check_work(length * (20 * series + 500), self._bits, self.horizon, _INSTEAD)
        check_memory(length * (nodes / 2 + 6 * size**2), self._bits, "the series of the crossings")

    def _expand(self, end: fmpq, first: Sequence[Value]) -> dict[fmpq, tuple[arb_poly, int, arb]]:
        """u = V c, where the part of c for each drift is given at the wall that this drift leads to.

        The walls' conditions are G (c at that wall) = 1 at the exit and 0 at the other, with G = J V. So the part that
        is given at a wall is −G_same⁻¹ G_cross times what arrives there from the other.
        """
        length, sides, everything = self._length(end, self._most), self._sides, range(len(self._moving))
        change, blocks = self._block_form(length)
        turn, start = self._wall(length, first)
        conditions = {side: change.block(sides[side], everything) for side in sides}
        conditions[-self._exit] += turn.times(conditions[self._exit], length) * -1
        undo = {
            side: rows.block(range(len(sides[side])), sides[side]).inverse(length) for side, rows in conditions.items()
        }
        reading = start.times(change.block(sides[1], everything), length)
        crossings = {}
        for a, delay in self._delays.items():
            side, own = 1 if a > 0 else -1, [j for j in everything if self._slowness[j] == a]
            growth = (blocks.block(own, own) * arb(delay / a)).exp(length, arb(3 * delay / 2), arb(self._radius))
            turned = undo[-side].times(conditions[-side].block(range(len(sides[-side])), own), length) * -1
            read = reading.block([0], own) * int(side > 0)
            rows = [j - sides[side].start for j in own]
            crossings[a] = side, rows, Series(turned.rows + read.rows, len(own)).times(growth, length)
        given = undo[self._exit].times(Series([[arb_poly([1])]] * len(sides[self._exit]), 1), length)
        pending = {(fmpq(0), self._exit): Series([*given.rows, [arb_poly()]], 1)}
        found: dict[fmpq, tuple[arb_poly, int, arb]] = {}
        for (delay, side), count in track(self._nodes.items(), "crossings"):
            length = min(length, self._length(end - delay, self._most))
            vector = pending.pop((delay, side))
            for a, (from_side, rows, matrix) in crossings.items():
                if from_side == side and (key := (delay + self._delays[a], -side)) in self._nodes:
                    sent = matrix.times(vector.block(rows, [0]), length)
                    pending[key] = pending[key] + sent if key in pending else sent
            if side < 0:  # the bottom, where the time starts
                here = reading.block([0], sides[-1]).times(vector.block(range(len(sides[-1])), [0]), length)
                bound = arb(3) ** (count + 2) * arb(3 * delay / 2).exp()
                found[delay] = here.rows[0][0] + vector.rows[-1][0], length, bound
        return found

    def _block_form(self, length: int) -> tuple[Series, Series]:
        """V = I + X and B, with (a − zR) V = V (a − zB). B has the blocks of equal drifts, and X the rest.

        B is that part of R V, and (a_i − a_j) X_ij = z (R V − X B)_ij. The resting rows of V are those of zPV.
        """
        size, rest, slowness = len(self._moving), len(self._rest), self._slowness
        states = self._moving + self._rest
        step = diagonal(BALLS, [*slowness, *[1] * rest]) * _block(self._steps.step, states, states)
        gaps = [arb(1 / (a - b)) if a != b else arb(0) for a in slowness for b in slowness]
        last, products = selection(BALLS, states, self._moving), Convolution(size, size)
        changes, blocks = [identity(BALLS, size)], list[Matrix]()
        for n in track(range(length), "separating the drifts"):
            moved = (step * last).entries()
            blocks.append(
                arb_mat(size, size, [entry if gap == 0 else 0 for entry, gap in zip(moved, gaps, strict=False)])
            )
            again = products.next_term() + changes[n] * blocks[0] if n else blocks[0] * 0
            if n:
                products.append(changes[n], blocks[n])
            apart = [(once - twice) * gap for once, twice, gap in zip(moved, again.entries(), gaps, strict=False)]
            changes.append(arb_mat(size, size, apart))
            last = arb_mat(size + rest, size, apart + moved[size**2 :])
        return Series.of(changes), Series.of(blocks)

    def _wall(self, length: int, first: Sequence[Value]) -> tuple[Series, Series]:
        """The wait at the wall that holds the content, and the wait at time 0 for a filling state."""
        steps, leaving = self._steps, [self._moving[j] for j in self._sides[self._exit]]
        arriving = [self._moving[j] for j in self._sides[-self._exit]]
        held, step = (
            arriving + self._rest,
            Step(steps.flow.floor.layer, steps.levels, steps.rate) if self._exit > 0 else steps.step,
        )
        staying, terms = _block(step, held, held), [arb_mat(len(held), len(leaving)), _block(step, held, leaving)]
        while len(terms) < length:
            terms.append(staying * terms[-1])
        start = [row(BALLS, [first[self._moving[j]] for j in self._sides[1]])]
        if self._exit > 0:
            start += [row(BALLS, [first[j] for j in held]) * term for term in terms[1:]] if held else []
        return Series.of(terms).block(range(len(arriving)), range(len(leaving))), Series.of(start)


def _block(step: Step, rows: Sequence[int], columns: Sequence[int]) -> Matrix:
    entries = {(i, j): step.entries.get((a, b), Fraction(0)) for i, a in enumerate(rows) for j, b in enumerate(columns)}
    return sparse(BALLS, len(rows), len(columns), entries)
