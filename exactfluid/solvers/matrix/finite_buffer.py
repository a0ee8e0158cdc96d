"""A buffer of finite size under a finite chain, at any load.

The buffer is one slab between two walls, which gives the fluxes at both ends and the masses there. Halving it gives
the density f at any level. Its integrals need no quadrature: f' Θ = f A integrates to a linear system.
"""

import math
import operator
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

from flint import arb, arb_mat, ctx, fmpq

from exactfluid.exact.fields import BALLS, RATIONALS, Matrix, column, diagonal, divide_right, identity, inverse, sparse
from exactfluid.exact.numbers import to_fmpq
from exactfluid.exact.precision import Value, between, log2_estimate
from exactfluid.exact.progress import track
from exactfluid.flows.flux import invariant_vector
from exactfluid.flows.layer import Layer
from exactfluid.solvers.matrix.base import FiniteChain
from exactfluid.solvers.matrix.propagator import Propagator
from exactfluid.solvers.matrix.slab import Slab, Stack


class BoundedLaw:
    """The stationary law for one size, at one precision. `bottom` and `top` are the masses by state."""

    def __init__(self, solver: FiniteChain, size: fmpq) -> None:
        self.size, self._stack = size, Stack(solver.flux, size)
        flux, slab = solver.flux, self._stack.whole
        (floor, at_floor), (ceiling, at_ceiling) = solver.floor(BALLS), flux.wall(BALLS, flux.up, flux.down)
        # Solve at the wall where the fluid mostly is. The other's flux is then a product, and keeps its digits.
        if operator.le(*solver.layer.means()):
            self._rising, self._falling = _wall_fluxes(slab, floor, ceiling)
        else:
            self._falling, self._rising = _wall_fluxes(slab.mirrored(), ceiling, floor)
        to_floor = self._rising * slab.returns + self._falling * slab.falls
        to_ceiling = self._rising * slab.rises + self._falling * slab.rebounds
        closing, self._integrals = flux.closing(BALLS, flux.up + flux.down), _Integrals(solver.layer)
        bottom, top = to_floor * at_floor, to_ceiling * at_ceiling
        first, last = (
            arb_mat([up.entries() + down.entries()]) * closing
            for up, down in ((self._rising, to_floor), (to_ceiling, self._falling))
        )
        inside = self._integrals.over(first, last, size)
        scale = 1 / sum((bottom + top + inside).entries())
        self.bottom, self.top, self.inside, self.first, self.last, self._closing = (
            part * scale for part in (bottom, top, inside, first, last, closing)
        )
        self.states = self.bottom + self.inside + self.top
        self.overflow = _total(self.top * column(BALLS, solver.layer.listed_drifts))
        self.input = _total(self.states * column(BALLS, solver.layer.listed_rates))

    def density(self, points: Sequence[fmpq], weights: Matrix) -> list[Matrix]:
        """The density by state times `weights`, for 0 <= x <= size. One column shares its Taylor series."""
        slope, closing = self._stack.slope, self._closing * weights
        places = (self._stack.near(x, self._rising, self._falling) for x in track(points, "points"))
        if weights.ncols() > 1:
            return [Propagator(fluxes, slope).at(rest) * closing for fluxes, rest in places]
        shared = Propagator(closing.transpose(), slope.transpose())
        return [fluxes * shared.at(rest).transpose() for fluxes, rest in places]

    def below(self, points: Sequence[fmpq], weights: Matrix) -> list[Matrix]:
        """P(state, Q <= x) times `weights`, for 0 <= x < size."""
        start = (self.bottom - self.first * self._integrals.primitive) * weights
        return [start + value for value in self._primitives(points, weights)]

    def above(self, points: Sequence[fmpq], weights: Matrix) -> list[Matrix]:
        """P(state, Q > x) times `weights`, for 0 <= x < size."""
        end = self.top + self.last * self._integrals.primitive + self._integrals.steady(self.last) * arb(self.size)
        return [end * weights - value for value in self._primitives(points, weights)]

    def _primitives(self, points: Sequence[fmpq], weights: Matrix) -> list[Matrix]:
        steady, values = (
            self._integrals.steady(self.last) * weights,
            self.density(points, self._integrals.primitive * weights),
        )
        return [value + steady * arb(x) for x, value in zip(points, values, strict=True)]

    def moments(self, order: int) -> list[arb]:
        """E Q^k for k = 1, ..., order."""
        values, inside = [], self.inside
        for k in range(1, order + 1):
            inside = self._integrals.next_moment(inside, self.last, self.size, k)
            values.append(sum((inside + self.top * arb(self.size**k)).entries()))
        return values


class _Integrals:
    """Integrals m = ∫ x^k f. By parts, m A is known; A has rank one less than full, and one more equation is needed.

    No net flux crosses a level, so m θ = 0, which serves unless the mean drift is zero. In that case A h = −θ has a
    solution, f Θ h is constant in x, and m Θ h follows. With that vector v and its value, m (A + v 1ᵀ) is known.
    """

    def __init__(self, layer: Layer) -> None:
        size, self._critical = layer.chain.size, operator.eq(*layer.means())
        self._drifts = diagonal(BALLS, layer.listed_drifts)
        self._ones, vector = column(BALLS, [1] * size).transpose(), column(RATIONALS, layer.listed_drifts)
        generator, ones = sparse(RATIONALS, size, size, layer.chain.entries()), column(RATIONALS, [1] * size)
        if self._critical:
            vector = diagonal(RATIONALS, layer.listed_drifts) * (generator + ones * ones.transpose()).solve(-vector)
        self._vector = identity(BALLS, size) * vector
        self._inverse = inverse(self._vector * self._ones + generator)
        self.primitive = self._drifts * self._inverse
        """A primitive of f is f times this, plus x times `steady`."""

    def steady(self, density: Matrix) -> Matrix:
        """The same vector for the density at any level. It is zero unless the mean drift is."""
        return density * self._vector * self._ones * self._inverse * int(self._critical)

    def over(self, first: Matrix, last: Matrix, length: fmpq) -> Matrix:
        """∫ f over an interval, from the densities at its ends."""
        return (last - first) * self.primitive + self.steady(last) * arb(length)

    def next_moment(self, previous: Matrix, last: Matrix, size: fmpq, k: int) -> Matrix:
        """∫ x^k f over the whole buffer, from ∫ x^(k−1) f."""
        return self.over(previous * k, last * arb(size**k), size / (k + 1))


class FiniteBuffer(FiniteChain):
    """The law of a flow with a size."""

    computes = (
        *("sf", "cdf", "pdf", "pdf_at_zero", "joint", "joint_pdf", "empty", "nonempty", "empty_masses", "full"),
        *("full_masses", "moment", "transform", "loss", "throughput", "arrivals_below"),
    )
    handles = frozenset({"size", "empty_generator"})

    def obstacle(self) -> str | None:
        return super().obstacle() or (None if self.flow.size else "needs a size")

    @contextmanager
    def solved(self) -> Iterator[BoundedLaw]:
        """The law; inside, its precision holds."""
        size = to_fmpq(self.flow.size or 0)
        with self.work.at("bounded law", lambda: BoundedLaw(self, size), spare_bits(self, size)) as law:
            yield law

    def sf(self, points: Sequence[fmpq]) -> Sequence[Value]:
        return self._summed(BoundedLaw.above, points, beyond=0)

    def cdf(self, points: Sequence[fmpq]) -> Sequence[Value]:
        return self._summed(BoundedLaw.below, points, beyond=1)

    def pdf(self, points: Sequence[fmpq]) -> Sequence[Value]:
        values = self._summed(BoundedLaw.density, points, beyond=0)
        with self.solved() as law:
            return [_total(law.last) if x == law.size else value for x, value in zip(points, values, strict=True)]

    def pdf_at_zero(self) -> Value:
        with self.solved() as law:
            return _total(law.first)

    def joint(self, points: Sequence[fmpq], states: Sequence[int]) -> Sequence[Sequence[Value]]:
        with self.solved() as law:
            picking = self._picking(states)
            inside = iter(law.below([x for x in points if x < law.size], picking))
            return [(next(inside) if x < law.size else law.states * picking).entries() for x in points]

    def joint_pdf(self, points: Sequence[fmpq], states: Sequence[int]) -> Sequence[Sequence[Value]]:
        with self.solved() as law:
            return [row.entries() for row in law.density(points, self._picking(states))]

    def nonempty(self) -> Value:
        with self.solved() as law:
            return _total(law.inside + law.top)

    def full_masses(self, states: Sequence[int]) -> Sequence[Value]:
        with self.solved() as law:
            return [law.top[0, state] for state in states]

    def empty(self) -> Value:
        with self.solved() as law:
            return _total(law.bottom)

    def empty_masses(self, states: Sequence[int]) -> Sequence[Value]:
        with self.solved() as law:
            return [law.bottom[0, state] for state in states]

    def full(self) -> Value:
        with self.solved() as law:
            return _total(law.top)

    def moment(self, orders: Sequence[int]) -> Sequence[Value]:
        with self.solved() as law:
            values = law.moments(max(orders))
            return [values[k - 1] for k in orders]

    def transform(self, points: Sequence[fmpq]) -> Sequence[Value]:
        with self.solved() as law:
            return [self._transform(law, s) for s in points]

    def _transform(self, law: BoundedLaw, s: fmpq) -> arb:
        """By parts, ∫ e^(−sx) f · (A − sΘ) = (e^(−s · size) f(size) − f(0)) Θ.

        Where that matrix is singular, two values close by enclose this one, since the transform falls with s.
        """
        size, drifts = self.flux.size, diagonal(RATIONALS, self.layer.listed_drifts)
        matrix = sparse(RATIONALS, size, size, self.layer.chain.entries()) - drifts * s
        if arb_mat(matrix).det().contains(0) and matrix.det() == 0:
            shift = min(abs(s), 1 / law.size) / 2 ** (ctx.prec // 2)
            return between(self._transform(law, s + shift), self._transform(law, s - shift))
        damping = arb(-s * law.size).exp()
        inside = divide_right((law.last * damping - law.first) * drifts, arb_mat(matrix))
        return _total(law.bottom + inside + law.top * damping)

    def loss(self) -> Value:
        with self.solved() as law:
            return law.overflow / law.input

    def throughput(self) -> Value:
        with self.solved() as law:
            return law.input - law.overflow

    def arrivals_below(self, points: Sequence[fmpq]) -> Sequence[Value]:
        """The share of the accepted fluid that arrives at or below x. It keeps its digits under overload."""
        rate = self.throughput()
        shares = [to_fmpq(arriving) / rate for arriving in self.layer.listed_rates]
        return self._summed(BoundedLaw.below, points, beyond=1, weights=shares)

    def _summed(
        self, by_state: Callable[..., list[Matrix]], points: Sequence[fmpq], beyond: int, weights: Sequence[Value] = ()
    ) -> list[Value]:
        """A function of the law, summed over the states; `beyond` from the size on."""
        with self.solved() as law:
            summing = column(BALLS, weights or [1] * self.flux.size)
            inside = iter(by_state(law, [x for x in points if x < law.size], summing))
            return [_total(next(inside)) if x < law.size else fmpq(beyond) for x in points]

    def _picking(self, states: Sequence[int]) -> Matrix:
        return sparse(BALLS, self.flux.size, len(states), {(j, place): 1 for place, j in enumerate(states)})


def spare_bits(solver: FiniteChain, size: fmpq) -> int:
    """A guess at the bits that the law at that size loses."""
    return solver.spare_bits + 3 * math.ceil(max(log2_estimate(size * solver.flux.fastest()), 0))


def _wall_fluxes(slab: Slab, near: Matrix, far: Matrix) -> tuple[Matrix, Matrix]:
    """The fluxes into a slab from the walls below (`near`) and above it (`far`), up to a common factor."""
    from_far = divide_right(slab.rises * far, identity(BALLS, far.ncols()) - slab.rebounds * far)
    entering = invariant_vector((slab.returns + from_far * slab.falls) * near, BALLS)
    return entering, entering * from_far


def _total(vector: Matrix) -> arb:
    return sum(vector.entries(), arb(0))
