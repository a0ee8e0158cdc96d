"""Slabs of buffer: where fluid that enters on one side leaves, and in which state.

Two equal slabs make one twice as thick, so any thickness costs a logarithm. The row vector of fluxes (up, down)
obeys φ' = φ X with X = [[T_++, −T_+−], [T_−+, −T_−−]], and a slab is a transfer matrix of X solved for its outputs.
"""

import math
from functools import cached_property
from typing import NamedTuple, Self

from flint import arb, arb_mat, ctx, fmpq

from exactfluid.exact import limits
from exactfluid.exact.algebra.fields import BALLS, Matrix, diagonal, identity, inverse
from exactfluid.exact.errors import PrecisionError
from exactfluid.exact.precision import check_memory, log2_estimate
from exactfluid.exact.progress import track
from exactfluid.flows.flux import Flux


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


class Stack:
    """A slab of any thickness, by doubling a thin one. FLINT's matrix exponential encloses its own truncation."""

    def __init__(self, flux: Flux, thickness: fmpq) -> None:
        self.flux, self.thickness = flux, thickness
        doublings = doublings_for(flux, thickness)
        self._cell = thickness / 2**doublings
        self.slope = per_fluid(flux, doublings) * diagonal(BALLS, [1] * len(flux.up) + [-1] * len(flux.down))
        """X."""
        check_memory(self.slope.nrows() ** 2 * doublings / 4, ctx.prec, "the slabs")
        self._halves: list[Slab] = []
        self.whole = thin_slab(*quarters((self.slope * arb(self._cell)).exp(), len(flux.up)))
        for _ in track(range(doublings), "doubling"):
            self._halves.append(self.whole)
            self.whole = self.whole.under(self.whole)
        self._turned = len(flux.down) < len(flux.up)  # so that the smaller matrices are inverted
        self._thinnest = (*self._halves, self.whole)[0]

    def near(self, x: fmpq, rising: Matrix, falling: Matrix) -> tuple[Matrix, fmpq]:
        """From the fluxes that enter the slab: φ at a level just below x, and the distance from there to x."""
        cell = min(int((x / self._cell).floor()), 2 ** len(self._halves) - 1)
        for bit, half in reversed(list(enumerate(self._halves))):  # the fluxes between two halves; then keep one
            if self._turned:
                up, down = _between(half.mirrored(), self._trips[bit], falling, rising)[::-1]
            else:
                up, down = _between(half, self._trips[bit], rising, falling)
            rising, falling = (up, falling) if cell >> bit & 1 else (rising, down)
        down = rising * self._thinnest.returns + falling * self._thinnest.falls
        return joined(rising, down), x - cell * self._cell

    @cached_property
    def _trips(self) -> list[Matrix]:
        halves = [half.mirrored() if self._turned else half for half in self._halves]
        return [inverse(identity(BALLS, half.rises.nrows()) - half.returns * half.rebounds) for half in halves]


def _between(half: Slab, trips: Matrix, rising: Matrix, falling: Matrix) -> tuple[Matrix, Matrix]:
    """The fluxes up and down between two equal slabs, from those that enter the pair."""
    fallen = falling * half.falls
    up = (rising * half.rises + fallen * half.rebounds) * trips
    return up, fallen + up * half.returns


def doublings_for(flux: Flux, thickness: fmpq) -> int:
    """How often a slab in which the chain seldom jumps must double to reach a thickness."""
    return math.ceil(max(0, log2_estimate(8 * flux.fastest() * thickness)))


def per_fluid(flux: Flux, doublings: int) -> Matrix:
    """T, once it is clear that the work on it is within the limits."""
    check_work(flux, doublings)
    return flux.block(BALLS, flux.up + flux.down, flux.up + flux.down)


def check_work(flux: Flux, doublings: int) -> None:
    """Refuse so many squares of a flux's matrices, if they are past the limits."""
    states = flux.up + flux.down
    check_memory(len(states) ** 2, ctx.prec, "a matrix")
    if (work := len(states) ** 3 * (doublings + 8) * (1 + ctx.prec / 64) ** 1.5) > limits.MATRIX_WORK:
        raise PrecisionError(
            f"the matrices need about {work:.1e} word operations; the limit is {limits.MATRIX_WORK:.0e}"
        )


def quarters(matrix: Matrix, split: int) -> list[Matrix]:
    """The four blocks, row by row."""
    rows, halves = matrix.tolist(), (slice(split), slice(split, None))
    return [arb_mat([entries[columns] for entries in rows[part]]) for part in halves for columns in halves]


def thin_slab(up_up: Matrix, up_down: Matrix, down_up: Matrix, down_down: Matrix) -> Slab:
    """A slab from the quarters of the matrix that carries the fluxes from its bottom to its top."""
    falls = inverse(down_down)
    returns = -up_down * falls
    return Slab(up_up + returns * down_up, returns, falls, falls * down_up)


def joined(left: Matrix, right: Matrix) -> Matrix:
    """Two rows as one."""
    return arb_mat([left.entries() + right.entries()])
