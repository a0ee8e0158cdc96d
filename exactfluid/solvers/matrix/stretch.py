"""The stationary density f across one layer, up to a factor. Levels are measured from the layer's bottom.

Its integrals need no quadrature: f' Θ = f A integrates to a linear system.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence

from flint import arb, arb_mat, ctx, fmpq

from exactfluid.exact.fields import BALLS, RATIONALS, Matrix, column, diagonal, divide_right, row
from exactfluid.exact.precision import between
from exactfluid.exact.progress import track
from exactfluid.flows.flux import Flux
from exactfluid.solvers.matrix.propagator import Propagator
from exactfluid.solvers.matrix.slab import Stack


class Stretch(ABC):
    """Rows by state: `first` and `last` are f at the two ends, and `inside` is its integral.

    The functions of points take `weights`, a matrix with a row for each state, and give f or an integral times it.
    """

    thickness: fmpq | None
    first: Matrix
    last: Matrix
    inside: Matrix

    @abstractmethod
    def density(self, points: Sequence[fmpq], weights: Matrix) -> list[Matrix]:
        """f(x)."""

    @abstractmethod
    def below(self, points: Sequence[fmpq], weights: Matrix) -> list[Matrix]:
        """The integral of f up to x."""

    @abstractmethod
    def above(self, points: Sequence[fmpq], weights: Matrix) -> list[Matrix]:
        """The integral of f from x on."""

    @abstractmethod
    def moments(self, order: int) -> list[arb]:
        """∫ x^k f for k = 0, ..., order, summed over the states."""

    @abstractmethod
    def transform(self, s: fmpq) -> arb:
        """∫ e^(−sx) f, summed over the states."""


class Bounded(Stretch):
    """A layer of finite thickness, from the fluxes (up, down) at its two `ends`. Its generator has one closed class.

    By parts, m A is known for m = ∫ x^k f; A has rank one less than full, and one more equation is needed. No net flux
    crosses a level, so m θ = 0, which serves unless the mean drift is zero (`is_critical`). In that case A h = −θ has a
    solution, f Θ h is constant in x, and m Θ h follows. With that vector v and its value, m (A + v 1ᵀ) is known.
    """

    thickness: fmpq

    def __init__(self, flux: Flux, thickness: fmpq, ends: Sequence[Matrix], is_critical: bool) -> None:
        self.thickness, self._closing = thickness, flux.closing(BALLS, flux.up + flux.down)
        self.first, self.last = (end * self._closing for end in ends)
        size, drifts = flux.size, flux.layer.listed_drifts
        self._generator, self._drifts = flux.generator, diagonal(RATIONALS, drifts)
        vector, ones = column(RATIONALS, drifts), row(RATIONALS, [1] * size)
        if is_critical:
            vector = self._drifts * (self._generator + ones.transpose() * ones).solve(-vector)
        self._system = arb_mat(self._generator + vector * ones)
        self._steady = self._solved(self.last * vector * ones) if is_critical else arb_mat(1, size)
        """A primitive of f is f Θ (A + v 1ᵀ)⁻¹, plus x times this."""
        self.inside = self._solved((self.last - self.first) * self._drifts) + self._steady * arb(thickness)

    def below(self, points: Sequence[fmpq], weights: Matrix) -> list[Matrix]:
        primitive, steady = self._primitive(weights), self._steady * weights
        start, values = self.first * primitive, self.density(points, primitive)
        return [value - start + steady * arb(x) for x, value in zip(points, values, strict=True)]

    def above(self, points: Sequence[fmpq], weights: Matrix) -> list[Matrix]:
        primitive, steady = self._primitive(weights), self._steady * weights
        end, values = self.last * primitive, self.density(points, primitive)
        return [end - value + steady * arb(self.thickness - x) for x, value in zip(points, values, strict=True)]

    def moments(self, order: int) -> list[arb]:
        rows = [self.inside]
        for k in range(1, order + 1):
            power = arb(self.thickness**k)
            by_parts = self._solved((self.last * power - rows[-1] * k) * self._drifts)
            rows.append(by_parts + self._steady * (power * self.thickness / (k + 1)))
        return list(map(summed, rows))

    def transform(self, s: fmpq) -> arb:
        """By parts, ∫ e^(−sx) f · (A − sΘ) = (e^(−s · thickness) f(thickness) − f(0)) Θ.

        Where that matrix is singular, two values close by enclose this one, since the transform falls with s.
        """
        matrix = self._generator - self._drifts * s
        if arb_mat(matrix).det().contains(0) and matrix.det() == 0:
            shift = min(abs(s), 1 / self.thickness) / 2 ** (ctx.prec // 2)
            return between(self.transform(s + shift), self.transform(s - shift))
        damping = arb(-s * self.thickness).exp()
        return summed(divide_right((self.last * damping - self.first) * self._drifts, arb_mat(matrix)))

    def _solved(self, known: Matrix) -> Matrix:
        return divide_right(known, self._system)

    def _primitive(self, weights: Matrix) -> Matrix:
        return arb_mat(self._drifts) * divide_right(weights.transpose(), self._system.transpose()).transpose()


class Halved(Bounded):
    """A layer as one slab, given the fluxes that enter it. Halving the slab gives the fluxes at any level."""

    def __init__(self, stack: Stack, rising: Matrix, falling: Matrix, is_critical: bool) -> None:
        self._stack, self._entering, slab = stack, (rising, falling), stack.whole
        self.to_bottom = rising * slab.returns + falling * slab.falls
        self.to_top = rising * slab.rises + falling * slab.rebounds
        ends = joined(rising, self.to_bottom), joined(self.to_top, falling)
        super().__init__(stack.flux, stack.thickness, ends, is_critical)

    def density(self, points: Sequence[fmpq], weights: Matrix) -> list[Matrix]:
        """One column shares its Taylor series between the points."""
        slope, closing = self._stack.slope, self._closing * weights
        places = (self._stack.near(x, *self._entering) for x in track(points, "points"))
        if weights.ncols() > 1:
            return [Propagator(fluxes, slope).at(rest) * closing for fluxes, rest in places]
        shared = Propagator(closing.transpose(), slope.transpose())
        return [fluxes * shared.at(rest).transpose() for fluxes, rest in places]


def joined(left: Matrix, right: Matrix) -> Matrix:
    """Two rows as one."""
    return arb_mat([left.entries() + right.entries()])


def summed(vector: Matrix) -> arb:
    """The sum of a matrix's entries."""
    return sum(vector.entries(), arb(0))
