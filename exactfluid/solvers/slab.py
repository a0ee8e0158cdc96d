"""Slabs of buffer: where fluid that enters on one side leaves, and in which state.

Two equal slabs make one twice as thick, so any thickness costs a logarithm. The row vector of fluxes (up, down)
obeys φ' = φ X with X = [[T_++, −T_+−], [T_−+, −T_−−]], and a slab is a transfer matrix of X solved for its outputs.
"""

import math
from typing import NamedTuple, Self

from flint import arb, arb_mat, ctx, fmpq

from exactfluid.exact.fields import BALLS, Matrix, diagonal, identity, inverse, is_negligible, norm_bound, widened
from exactfluid.exact.precision import log2_estimate
from exactfluid.exact.progress import track
from exactfluid.solvers.flux import Flux


class Slab(NamedTuple):
    """Flux in at the bottom `rises` through or `returns`; flux in at the top `falls` through or `rebounds`."""

    rises: Matrix
    returns: Matrix
    falls: Matrix
    rebounds: Matrix

    def mirrored(self) -> Self:
        """The slab upside down."""
        return type(self)(self.falls, self.rebounds, self.rises, self.returns)

    def under(self, upper: Self) -> Self:
        """This slab with another on top. The inverse sums the trips back and forth between them."""
        if self.rises.nrows() < self.falls.nrows():  # invert the smaller matrix
            return upper.mirrored().under(self.mirrored()).mirrored()
        trips = inverse(identity(BALLS, self.falls.nrows()) - self.rebounds * upper.returns)
        from_below, from_above = self.rises * upper.returns * trips, upper.falls * trips
        escapes = self.rebounds * upper.rises
        return type(self)(
            self.rises * upper.rises + from_below * escapes,
            self.returns + from_below * self.falls,
            from_above * self.falls,
            upper.rebounds + from_above * escapes,
        )


def slab_of(flux: Flux, thickness: fmpq) -> Slab:
    """A slab of any thickness, by doubling a thin one. FLINT's matrix exponential encloses its own truncation."""
    doublings = max(0, math.ceil(log2_estimate(flux.fastest() * thickness))) if thickness else 0
    slab = _from_transfer((_generator(flux) * arb(thickness / 2**doublings)).exp(), len(flux.up))
    for _ in track(range(doublings), "doubling"):
        slab = slab.under(slab)
    return slab


def return_matrix(flux: Flux) -> Matrix:
    """Enclose Ψ, the law of the state in which the fluid first returns to its starting level.

    This is the doubling algorithm of Guo, Lin and Xu: the first slab has the transfer matrix (γ + X) / (γ − X). With
    U = T_−− + T_−+ Ψ, Riccati's equation makes [−Ψ; I] an invariant subspace of X, so after k doublings exactly
    Ψ = returns + rises · Ψ · C^(2^k), with C = (γ + U) / (γ − U). U is a subgenerator whose rates are at most γ,
    so C is substochastic, as is Ψ. Each entry of `returns` is therefore off by at most ‖rises‖.
    """
    generator = _generator(flux) * arb(1 / (flux.fastest() * fmpq(9, 4)))
    unit = identity(BALLS, generator.nrows())
    slab = _from_transfer(inverse(unit - generator) * 2 - unit, len(flux.up))
    for _ in track(range(ctx.prec), "doubling", 0):
        if is_negligible(slab.rises):
            break
        slab = slab.under(slab)
    return widened(slab.returns, norm_bound(slab.rises))


def _generator(flux: Flux) -> Matrix:
    states = flux.up + flux.down
    return flux.block(BALLS, states, states) * diagonal(BALLS, [1] * len(flux.up) + [-1] * len(flux.down))


def _from_transfer(transfer: Matrix, split: int) -> Slab:
    rows = transfer.tolist()
    up_up, up_down, down_up, down_down = (
        arb_mat([entries[columns] for entries in rows[part]])
        for part in (slice(split), slice(split, None))
        for columns in (slice(split), slice(split, None))
    )
    falls = inverse(down_down)
    returns = -up_down * falls
    return Slab(up_up + returns * down_up, returns, falls, falls * down_up)
