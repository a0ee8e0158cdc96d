"""A buffer of finite size under a finite chain, at any load.

The buffer is one slab between two walls, or two waves from them. Either gives the fluxes at both ends,
and so the masses there.
"""

import math
from contextlib import AbstractContextManager

from flint import fmpq

from exactfluid.exact.algebra.fields import BALLS, RATIONALS, Matrix, divide_right, identity
from exactfluid.exact.numbers import to_fmpq
from exactfluid.exact.precision import log2_estimate
from exactfluid.flows.flux import invariant_vector
from exactfluid.solvers.matrix.base import FiniteChain
from exactfluid.solvers.matrix.piecewise import Law, Piecewise, between_walls
from exactfluid.solvers.matrix.slab import Slab, Stack, doublings_for
from exactfluid.solvers.matrix.stretch import Halved
from exactfluid.solvers.matrix.waves import Superposed, Waves

_FEWEST_FOR_WAVES, _NEAR_CRITICAL = 16, fmpq(1, 10**5)
"""Two waves are faster from so many states on, unless the load is so near 1 that they cancel."""
MANY_DOUBLINGS = 64
"""From so many on, a slab is slow at any number of states."""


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
    if waves := suitable_waves(solver, size):
        both = Superposed(waves, size)
        return between_walls(solver.layer, both.ends.empty, both, both.ends.full)
    flux, (mean_input, mean_drain) = solver.flux, solver.layer.means()
    (floor, at_floor), (ceiling, at_ceiling) = solver.work.get(
        "walls", lambda: (solver.floor(BALLS), flux.wall(BALLS, flux.up, flux.down))
    )
    stack = Stack(flux, size)
    # Solve at the wall where the fluid mostly is. The other's flux is then a product, and keeps its digits.
    if mean_input <= mean_drain:
        rising, falling = _wall_fluxes(stack.whole, floor, ceiling)
    else:
        falling, rising = _wall_fluxes(stack.whole.mirrored(), ceiling, floor)
    stretch = Halved(stack, rising, falling, is_plain=mean_input != mean_drain)
    return between_walls(solver.layer, stretch.to_bottom * at_floor, stretch, stretch.to_top * at_ceiling)


def suitable_waves(solver: FiniteChain, size: fmpq) -> Waves | None:
    """The waves, where they are faster than a slab."""
    mean_input, mean_drain = solver.layer.means()
    is_small = solver.flux.size < _FEWEST_FOR_WAVES and doublings_for(solver.flux, size) < MANY_DOUBLINGS
    if is_small or abs(mean_input - mean_drain) <= mean_drain * _NEAR_CRITICAL:
        return None
    law = chain_law(solver)
    return solver.work.get("waves", lambda: Waves(solver.flux, solver.floor_flux, law, mean_input > mean_drain))


def chain_law(solver: FiniteChain) -> list[fmpq]:
    """π, exactly."""
    layer = solver.layer
    return solver.work.once("chain law", lambda: layer.source._stationary(RATIONALS, layer.chain.size))


def spare_bits(solver: FiniteChain, size: fmpq) -> int:
    """A guess at the bits that the law at that size loses."""
    return solver.spare_bits + math.ceil(1.5 * max(log2_estimate(size * solver.flux.fastest()), 0))


def _wall_fluxes(slab: Slab, near: Matrix, far: Matrix) -> tuple[Matrix, Matrix]:
    """The fluxes into a slab from the walls below (`near`) and above it (`far`), up to a common factor."""
    from_far = divide_right(slab.rises * far, identity(BALLS, far.ncols()) - slab.rebounds * far)
    entering = invariant_vector((slab.returns + from_far * slab.falls) * near, BALLS)
    return entering, entering * from_far
