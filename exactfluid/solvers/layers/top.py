"""The top layer of an infinite buffer: its density, and the rate at which that decays."""

from collections.abc import Sequence
from functools import cached_property

from flint import arb, arb_mat, ctx, fmpq

from exactfluid.exact.fields import BALLS, Matrix, diagonal, divide_right, identity, row, sparse
from exactfluid.exact.numbers import to_fmpq
from exactfluid.exact.precision import NeedsPrecision, Value, working_precision
from exactfluid.exact.progress import track
from exactfluid.flows.flow import Flow
from exactfluid.flows.flux import Flux
from exactfluid.solvers.matrix.propagator import Propagator
from exactfluid.solvers.matrix.stretch import Stretch, summed
from exactfluid.solvers.roots import enclose_root


class Unbounded(Stretch):
    """The flux up at the height x is `rising` · e^(Kx), and the flux down is that times Ψ."""

    def __init__(self, flux: Flux, psi: Matrix, rising: Matrix) -> None:
        self.thickness, self._rising = None, rising
        self._growth = flux.block(BALLS, flux.up, flux.up) + psi * flux.block(BALLS, flux.down, flux.up)
        self._closing = flux.closing(BALLS, flux.up) + psi * flux.closing(BALLS, flux.down)
        self._beyond = divide_right(rising, -self._growth)
        self.first, self.inside = rising * self._closing, self._beyond * self._closing
        self.last = arb_mat(1, flux.size)

    def density(self, points: Sequence[fmpq], weights: Matrix) -> list[Matrix]:
        return self._along(points, self._growth * (self._closing * -weights))

    def below(self, points: Sequence[fmpq], weights: Matrix) -> list[Matrix]:
        whole = self.inside * weights
        return [whole - tail for tail in self.above(points, weights)]

    def above(self, points: Sequence[fmpq], weights: Matrix) -> list[Matrix]:
        return self._along(points, self._closing * weights)

    def moments(self, order: int) -> list[arb]:
        rows = [self._beyond]
        for k in range(1, order + 1):
            rows.append(divide_right(rows[-1] * -k, self._growth))
        return [summed(found * self._closing) for found in rows]

    def transform(self, s: fmpq) -> arb:
        """It holds while −s is below the decay rate, which is the least real part of an eigenvalue of −K."""
        shifted = identity(BALLS, self._growth.nrows()) * arb(s) - self._growth
        return summed(divide_right(self._rising, shifted) * self._closing)

    def _along(self, points: Sequence[fmpq], closing: Matrix) -> list[Matrix]:
        return [self._tails.at(x) * closing for x in track(points, "points")]

    @cached_property
    def _tails(self) -> Propagator:
        return Propagator(self._beyond, self._growth)


def decay_rate(flow: Flow) -> Value:
    """The largest η with M = A + ηΘ + η²S/2 stable, on the states that recur in the top layer.

    M has no negative entry off its diagonal, so it is stable exactly if y M = −1 has a positive solution. That needs no
    irreducibility. Its leading eigenvalue is convex in η, and negative just above 0, so the stable η are an interval.
    """
    index, places, top = len(flow.layers) - 1, flow.places, flow.layers[-1]
    if flow.size is not None or 2 * index + 1 not in places.recurrent:
        return arb.pos_inf()
    states = sorted({places.copies[copy].state for copy in places.recurrent[2 * index + 1]})
    position, entries, bits = {state: i for i, state in enumerate(states)}, top.chain.entries(), ctx.prec
    rates = {(position[i], position[j]): rate for (i, j), rate in entries.items() if i in position and j in position}
    # From any of these on, a diagonal entry of M is not negative.
    bounds = [-entries[j, j] / drift for j in states if (drift := top.listed_drifts[j]) > 0]
    bounds += [2 * places.paces[j] for j in states if j in places.paces]
    with working_precision(2 * bits):
        generator, ones = sparse(BALLS, len(states), len(states), rates), row(BALLS, [1] * len(states))
        drifts = diagonal(BALLS, [top.listed_drifts[j] for j in states])
        spread = diagonal(BALLS, [flow.variance(index, j) / 2 for j in states])

        def excess(eta: fmpq) -> Value | None:
            if eta == 0:
                return fmpq(-1)
            times = divide_right(-ones, generator + drifts * arb(eta) + spread * arb(eta**2))
            value: arb = -1 / (summed(times) * eta)
            if any(time <= 0 for time in times.entries()):
                return value if value > 0 else None
            if not all(time > 0 for time in times.entries()):
                raise NeedsPrecision("the sign of an eigenvalue cannot be decided")
            return value

        return enclose_root(excess, to_fmpq(min(bounds)), bits)
