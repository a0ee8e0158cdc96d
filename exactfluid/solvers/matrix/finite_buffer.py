"""A buffer of finite size under a finite chain, at any load.

The buffer is one slab between two walls, which gives the fluxes at both ends and the masses there.
"""

import math
import operator
from contextlib import AbstractContextManager

from flint import fmpq

from exactfluid.exact.fields import BALLS, Matrix, column, divide_right, identity
from exactfluid.exact.numbers import to_fmpq
from exactfluid.exact.precision import log2_estimate
from exactfluid.flows.flux import invariant_vector
from exactfluid.solvers.matrix.base import FiniteChain
from exactfluid.solvers.matrix.piecewise import Law, Piece, Piecewise
from exactfluid.solvers.matrix.slab import Slab, Stack
from exactfluid.solvers.matrix.stretch import Halved, summed


class FiniteBuffer(Piecewise):
    """The law of a flow with a size."""

    handles = frozenset({"size", "empty_generator"})

    def obstacle(self) -> str | None:
        return super().obstacle() or (None if self.flow.size else "needs a size")

    def solved(self) -> AbstractContextManager[Law]:
        size = to_fmpq(self.flow.size or 0)
        return self.work.at("bounded law", lambda: bounded_law(self, size), spare_bits(self, size))


def bounded_law(solver: FiniteChain, size: fmpq) -> Law:
    """The stationary law for one size, at the working precision."""
    flux, layer, stack = solver.flux, solver.layer, Stack(solver.flux, size)
    (floor, at_floor), (ceiling, at_ceiling) = solver.floor(BALLS), flux.wall(BALLS, flux.up, flux.down)
    # Solve at the wall where the fluid mostly is. The other's flux is then a product, and keeps its digits.
    if operator.le(*layer.means()):
        rising, falling = _wall_fluxes(stack.whole, floor, ceiling)
    else:
        falling, rising = _wall_fluxes(stack.whole.mirrored(), ceiling, floor)
    stretch = Halved(stack, rising, falling, operator.eq(*layer.means()))
    states, rates, top = range(flux.size), layer.listed_rates, stretch.to_top * at_ceiling
    pieces = [
        Piece(fmpq(0), stretch.to_bottom * at_floor, states, rates),
        Piece(fmpq(0), stretch.inside, states, rates, stretch),
        Piece(size, top, states, rates),
    ]
    return Law(pieces, summed(top * column(BALLS, layer.listed_drifts)))


def spare_bits(solver: FiniteChain, size: fmpq) -> int:
    """A guess at the bits that the law at that size loses."""
    return solver.spare_bits + 3 * math.ceil(max(log2_estimate(size * solver.flux.fastest()), 0))


def _wall_fluxes(slab: Slab, near: Matrix, far: Matrix) -> tuple[Matrix, Matrix]:
    """The fluxes into a slab from the walls below (`near`) and above it (`far`), up to a common factor."""
    from_far = divide_right(slab.rises * far, identity(BALLS, far.ncols()) - slab.rebounds * far)
    entering = invariant_vector((slab.returns + from_far * slab.falls) * near, BALLS)
    return entering, entering * from_far
