"""The density in the top layer of an infinite buffer."""

from collections.abc import Sequence
from functools import cached_property

from flint import arb, arb_mat, fmpq

from exactfluid.exact.algebra.fields import BALLS, Matrix, divide_right, identity, summed
from exactfluid.exact.progress import track
from exactfluid.flows.flux import Flux
from exactfluid.solvers.matrix.propagator import Propagator
from exactfluid.solvers.matrix.stretch import Stretch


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
