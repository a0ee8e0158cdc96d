"""A buffer of finite size under a finite chain, at any load.

The buffer is one slab between two walls, which gives the fluxes at both ends and the masses there. Two slabs give
the density f at any level. Its integrals need no quadrature: f' Θ = f A integrates to a linear system.
"""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from flint import arb, ctx, fmpq

from exactfluid.exact.errors import UnsupportedError
from exactfluid.exact.fields import BALLS, RATIONALS, Matrix, column, diagonal, divide_right, identity, inverse, sparse
from exactfluid.exact.numbers import to_fmpq
from exactfluid.exact.precision import Value, log2_estimate, working_precision
from exactfluid.exact.progress import track
from exactfluid.solvers.flow import Flow
from exactfluid.solvers.flux import invariant_vector
from exactfluid.solvers.matrix import FiniteChainSolver
from exactfluid.solvers.slab import Slab, slab_of


class BoundedLaw:
    """The stationary law for one size, at one precision. `bottom` and `top` are the masses by state."""

    def __init__(self, solver: FiniteChainSolver, size: fmpq) -> None:
        self.bits, self.size, self._flux = ctx.prec, size, solver.flux
        flux, slab = solver.flux, slab_of(solver.flux, size)
        (floor, at_floor), (ceiling, at_ceiling) = solver.floor(BALLS), flux.wall(BALLS, flux.up, flux.down)
        # Solve at the wall where the fluid mostly is. The other's flux is then a product, and keeps its digits.
        if solver.flow.load() <= 1:
            self._rising, self._falling = _wall_fluxes(slab, floor, ceiling)
        else:
            self._falling, self._rising = _wall_fluxes(slab.mirrored(), ceiling, floor)
        to_floor = self._rising * slab.returns + self._falling * slab.falls
        to_ceiling = self._rising * slab.rises + self._falling * slab.rebounds
        self._closings = flux.closing(BALLS, flux.up), flux.closing(BALLS, flux.down)
        self._integrals = _Integrals(solver.flow)
        bottom, top = to_floor * at_floor, to_ceiling * at_ceiling
        ends = self._density(self._rising, to_floor), self._density(to_ceiling, self._falling)
        inside = self._integrals.over(*ends, size)
        self._scale = 1 / sum((bottom + top + inside).entries())
        self.bottom, self.top, self.inside, self.first, self.last = (
            part * self._scale for part in (bottom, top, inside, *ends)
        )

    def density(self, x: fmpq) -> Matrix:
        """The density by state, for 0 <= x <= size."""
        lower, upper = slab_of(self._flux, x), slab_of(self._flux, self.size - x)
        fallen = self._falling * upper.falls
        trips = identity(BALLS, len(self._flux.up)) - upper.returns * lower.rebounds
        up = divide_right(self._rising * lower.rises + fallen * lower.rebounds, trips)
        return self._density(up, fallen + up * upper.returns) * self._scale

    def below(self, x: fmpq) -> Matrix:
        """P(state, Q <= x)."""
        if x >= self.size:
            return self.bottom + self.inside + self.top
        return self.bottom + self._integrals.over(self.first, self.density(x), x)

    def above(self, x: fmpq) -> Matrix:
        """P(state, Q > x), for x < size."""
        return self.top + self._integrals.over(self.density(x), self.last, self.size - x)

    def moments(self, order: int) -> list[arb]:
        """E Q^k for k = 1, ..., order."""
        values, inside = [], self.inside
        for k in range(1, order + 1):
            inside = self._integrals.next_moment(inside, self.last, self.size, k)
            values.append(sum((inside + self.top * arb(self.size**k)).entries()))
        return values

    def _density(self, up: Matrix, down: Matrix) -> Matrix:
        return up * self._closings[0] + down * self._closings[1]


class _Integrals:
    """Integrals m = ∫ x^k f. By parts, m A is known; A has rank one less than full, and one more equation is needed.

    No net flux crosses a level, so m θ = 0, which serves unless the mean drift is zero. In that case A h = −θ has a
    solution, f Θ h is constant in x, and m Θ h follows. With that vector v and its value, m (A + v 1ᵀ) is known.
    """

    def __init__(self, flow: Flow) -> None:
        size, self._critical = flow.chain.size, flow.load() == 1
        self._drifts = diagonal(BALLS, flow.listed_drifts)
        self._ones, vector = column(BALLS, [1] * size).transpose(), column(RATIONALS, flow.listed_drifts)
        generator, ones = sparse(RATIONALS, size, size, flow.chain.entries()), column(RATIONALS, [1] * size)
        if self._critical:
            vector = diagonal(RATIONALS, flow.listed_drifts) * (generator + ones * ones.transpose()).solve(-vector)
        self._vector = identity(BALLS, size) * vector
        self._inverse = inverse(self._vector * self._ones + generator)

    def over(self, first: Matrix, last: Matrix, length: fmpq) -> Matrix:
        """∫ f over an interval, from the densities at its ends."""
        return self._solve((last - first) * self._drifts, last, length)

    def next_moment(self, previous: Matrix, last: Matrix, size: fmpq, k: int) -> Matrix:
        """∫ x^k f over the whole buffer, from ∫ x^(k−1) f."""
        return self._solve((last * arb(size**k) - previous * k) * self._drifts, last, size ** (k + 1) / (k + 1))

    def _solve(self, times_generator: Matrix, density: Matrix, weight: fmpq) -> Matrix:
        if self._critical:
            times_generator += density * self._vector * self._ones * arb(weight)
        return times_generator * self._inverse


class FiniteBuffer(FiniteChainSolver):
    """The solver for a `flow` with a size. Some state must fill and some drain."""

    _law: BoundedLaw | None = None

    @contextmanager
    def solved(self, size: fmpq | None = None) -> Iterator[BoundedLaw]:
        """The law at the flow's size, or at another; inside, its precision holds."""
        size = to_fmpq(self.flow.size) if size is None else size
        bits = ctx.prec + self._spare_bits + 3 * math.ceil(max(log2_estimate(size * self.flux.fastest()), 0))
        if self._law is None or self._law.bits < bits or self._law.size != size:
            with working_precision(bits):
                self._law = BoundedLaw(self, size)
        with working_precision(self._law.bits):
            yield self._law

    def sf(self, points: Sequence[fmpq]) -> Sequence[Value]:
        with self.solved() as law:
            return [_total(law.above(x)) if x < law.size else fmpq(0) for x in track(points, "points")]

    def cdf(self, points: Sequence[fmpq]) -> Sequence[Value]:
        with self.solved() as law:
            return [_total(law.below(x)) if x < law.size else fmpq(1) for x in track(points, "points")]

    def pdf(self, points: Sequence[fmpq]) -> Sequence[Value]:
        with self.solved() as law:
            return [_total(law.density(x)) if x <= law.size else fmpq(0) for x in track(points, "points")]

    def pdf_at_zero(self) -> Value:
        with self.solved() as law:
            return _total(law.first)

    def joint(self, points: Sequence[fmpq], states: Sequence[int]) -> Sequence[Sequence[Value]]:
        with self.solved() as law:
            return [[vector[0, state] for state in states] for vector in map(law.below, track(points, "points"))]

    def empty(self) -> Value:
        with self.solved() as law:
            return _total(law.bottom)

    def empty_masses(self, states: Sequence[int]) -> Sequence[Value]:
        with self.solved() as law:
            return [law.bottom[0, state] for state in states]

    def full(self) -> Value:
        with self.solved() as law:
            return _total(law.top)

    def moments(self, order: int) -> Sequence[Value]:
        with self.solved() as law:
            return [fmpq(1), *law.moments(order)]

    def coefficients(self, indices: Sequence[int]) -> Sequence[Value]:
        raise UnsupportedError("the Poisson series belongs to an infinite buffer; leave out the size", "coefficient")

    def decay(self) -> Value:
        return arb.pos_inf()

    def loss(self, size: fmpq | None = None) -> Value:
        with self.solved(size) as law:
            return self._overflow(law) / self._input(law, law.size)

    def throughput(self) -> Value:
        with self.solved() as law:
            return self._input(law, law.size) - self._overflow(law)

    def delay_cdf(self, times: Sequence[fmpq]) -> Sequence[Value]:
        """The input that arrives at or below the level ct. Unlike 1 − sf, it keeps its digits under overload."""
        drain, rate = self._constant_drain(), self.throughput()
        with self.solved() as law:
            levels = track([drain * t for t in times], "points")
            return [self._input(law, x) / rate if x < law.size else fmpq(1) for x in levels]

    def _overflow(self, law: BoundedLaw) -> arb:
        return _total(law.top * column(BALLS, self.flow.listed_drifts))

    def _input(self, law: BoundedLaw, level: fmpq) -> arb:
        return _total(law.below(level) * column(BALLS, self.flow.listed_rates))


def _wall_fluxes(slab: Slab, near: Matrix, far: Matrix) -> tuple[Matrix, Matrix]:
    """The fluxes into a slab from the walls below (`near`) and above it (`far`), up to a common factor."""
    from_far = divide_right(slab.rises * far, identity(BALLS, far.ncols()) - slab.rebounds * far)
    entering = invariant_vector((slab.returns + from_far * slab.falls) * near, BALLS)
    return entering, entering * from_far


def _total(vector: Matrix) -> arb:
    return sum(vector.entries(), arb(0))
