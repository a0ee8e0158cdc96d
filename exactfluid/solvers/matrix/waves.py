"""A finite buffer as two waves, one from each wall, for a load other than 1. They cost far less than a thick slab.

The fluxes (up, down) at x are a e^(Kx) [I, Ψ] + b e^(K̂ (size − x)) [Ψ̂, I], where Ψ̂ and K̂ belong to the buffer upside
down. Each term solves the differential system, and the walls fix a and b. Here "up" is against the mean drift.
"""

import copy
import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from flint import arb, arb_mat, ctx, fmpq

from exactfluid.exact.fields import BALLS, RATIONALS, Field, Matrix, as_floats, divide_right, identity, norm_bound
from exactfluid.exact.limbs import Limbs, suits_limbs
from exactfluid.exact.numbers import to_fmpq
from exactfluid.exact.precision import NeedsPrecision, log2_estimate
from exactfluid.exact.progress import track
from exactfluid.flows.flux import Flux, invariant_vector
from exactfluid.solvers.matrix.propagator import Propagator
from exactfluid.solvers.matrix.riccati import return_matrix
from exactfluid.solvers.matrix.slab import check_work, doublings_for
from exactfluid.solvers.matrix.stretch import Bounded, joined


class Reversed(Flux):
    """An irreducible chain backwards in time, in balls: T becomes Δ⁻¹ Tᵀ Δ, with the stationary fluxes Δ = π |θ|."""

    def __init__(self, flux: Flux) -> None:
        vars(self).update(vars(flux))
        law, drifts = flux.layer.source._stationary(RATIONALS, flux.size), flux.layer.listed_drifts
        self._fluxes = [arb(p) * abs(to_fmpq(drift)) for p, drift in zip(law, drifts, strict=True)]

    def block(self, field: Field, rows: Sequence[int], columns: Sequence[int]) -> Matrix:
        return self.turned(super().block(field, columns, rows), rows, columns)

    def turned(self, matrix: Matrix, rows: Sequence[int], columns: Sequence[int]) -> Matrix:
        """Δ⁻¹ matrixᵀ Δ, whose states are `rows` and `columns`."""
        before, after = [1 / self._fluxes[i] for i in rows], [self._fluxes[j] for j in columns]
        lines = zip(before, matrix.transpose().tolist(), strict=True)
        return type(matrix)([[a * entry * b for entry, b in zip(line, after, strict=True)] for a, line in lines])


class Waves:
    """All that does not depend on the size. `near` and `far` turn the flux round at the walls, as `Flux.wall` does.

    Ψ̂ is not stochastic and its K̂ is singular, so it comes from the Ψ of the reversed chain, where the bounds hold.
    """

    def __init__(self, flux: Flux, floor: Matrix, ceiling: Matrix, is_overloaded: bool) -> None:
        self.flux, self.is_mirrored, turned = flux, is_overloaded, copy.copy(flux)
        near, far = (ceiling, floor) if is_overloaded else (floor, ceiling)
        up, down = turned.up, turned.down = (flux.down, flux.up) if is_overloaded else (flux.up, flux.down)
        backwards = Reversed(turned)
        self._psi, self._dual = return_matrix(turned), backwards.turned(return_matrix(backwards), down, up)
        self.growth = flux.block(BALLS, up, up) + self._psi * flux.block(BALLS, down, up)
        self.descent = flux.block(BALLS, down, down) + self._dual * flux.block(BALLS, up, down)
        # The walls say a (I − Ψ near) = b e^(K̂ size) (near − Ψ̂), and b (I − Ψ̂ far) = a e^(K size) (far − Ψ).
        self._cycle, self._from_far = self._psi * near, near - self._dual
        self._to_far = divide_right(far - self._psi, identity(BALLS, len(down)) - self._dual * far)
        self._known: dict[int, tuple[fmpq, list[Matrix]]] = {}

    def _crossings(self, size: fmpq) -> list[Matrix]:
        """e^(K size) and e^(K̂ size). A search asks for sizes close together, and a short series then moves them."""
        matrices, known = (self.growth, self.descent), self._known.get(ctx.prec)
        if known and abs(shift := size - known[0]) * self.flux.fastest() < fmpq(1, 2**10):
            return [power * (part * arb(shift)).exp() for power, part in zip(known[1], matrices, strict=True)]
        check_work(self.flux, doublings_for(self.flux, size))
        self._known[ctx.prec] = size, [_exponential(matrix * arb(size)) for matrix in matrices]
        return self._known[ctx.prec][1]

    def ends(self, size: fmpq, *, is_rough: bool = False) -> "Ends":
        """The two waves and the fluxes at the walls, up to a common factor. What `is_rough` only proposes."""
        parts = self.growth, self.descent
        out, back = (_rough_exponential(part * arb(size)) for part in parts) if is_rough else self._crossings(size)
        across = out * self._to_far
        a = invariant_vector(self._cycle + across * (back * self._from_far), BALLS)
        b = a * across
        near, far = self.fluxes(a, b * back), self.fluxes(a * out, b)
        return Ends(a, b, *((far, near) if self.is_mirrored else (near, far)))

    def fluxes(self, outward: Matrix, inward: Matrix) -> tuple[Matrix, Matrix]:
        """The true fluxes up and down, from the two waves at a level."""
        away, home = outward + inward * self._dual, outward * self._psi + inward
        return (home, away) if self.is_mirrored else (away, home)


class Ends(NamedTuple):
    """a, b, and the fluxes (up, down) at the two walls."""

    outward: Matrix
    inward: Matrix
    bottom: tuple[Matrix, Matrix]
    top: tuple[Matrix, Matrix]


class Superposed(Bounded):
    """The density in a buffer of one size."""

    def __init__(self, waves: Waves, size: fmpq) -> None:
        self._waves, self._ends = waves, (ends := waves.ends(size))
        self.to_bottom, self.to_top = ends.bottom[1], ends.top[0]
        super().__init__(waves.flux, size, (joined(*ends.bottom), joined(*ends.top)), is_plain=True)

    def density(self, points: Sequence[fmpq], weights: Matrix) -> list[Matrix]:
        closing, (outward, inward) = self._closing * weights, self._propagators
        depths = (self.thickness - x if self._waves.is_mirrored else x for x in track(points, "points"))
        return [joined(*self._waves.fluxes(outward.at(y), inward.at(self.thickness - y))) * closing for y in depths]

    @cached_property
    def _propagators(self) -> tuple[Propagator, Propagator]:
        return Propagator(self._ends.outward, self._waves.growth), Propagator(self._ends.inward, self._waves.descent)


def _exponential(matrix: Matrix) -> Matrix:
    is_large = suits_limbs(matrix.nrows()) and norm_bound(matrix) < 2**40
    return Limbs.of(matrix).exp().balls() if is_large else matrix.exp()


def _rough_exponential(matrix: Matrix) -> Matrix:
    """In floating point, by squaring the (1, 1) Padé approximant. It encloses nothing."""
    halvings = 20 + max(math.ceil(log2_estimate(norm_bound(matrix))), 0)
    if halvings > 60:
        raise NeedsPrecision("floating point is too coarse")
    half, unit = as_floats(matrix * arb(2) ** -(halvings + 1)), np.eye(matrix.nrows())
    change = np.linalg.solve(unit - half, 2 * half)
    for _ in range(20):  # while the power is near I, its difference from I keeps more digits
        change = 2 * change + change @ change
    with np.errstate(under="ignore"):
        return arb_mat(np.linalg.matrix_power(unit + change, 2 ** (halvings - 20)).tolist())
