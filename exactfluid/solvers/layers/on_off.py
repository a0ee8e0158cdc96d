"""A finite buffer under exponential on-off sources, alike or not, from the modes of on_off/kronecker.py.

Below the size, P(state j, Q > x) is a sum over all modes of a √π_j v_j e^(−ηx), the constant one included. It is π_j at
0 where j fills, and 0 at the size where j drains: as many equations as modes. An overloaded buffer is turned upside
down, which exchanges on and off.
"""

import math
import operator
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from itertools import product

from flint import arb, arb_mat, ctx, fmpq

from exactfluid.exact import limits
from exactfluid.exact.algebra.fields import BALLS, Matrix, column, divide_right, summed
from exactfluid.exact.numbers import Parameter, to_fmpq
from exactfluid.exact.precision import check_memory, log2_estimate
from exactfluid.exact.progress import track
from exactfluid.flows.layer import Layer
from exactfluid.solvers.matrix.base import FiniteChain
from exactfluid.solvers.matrix.finite_buffer import MANY_DOUBLINGS
from exactfluid.solvers.matrix.piecewise import Law, Piecewise, between_walls
from exactfluid.solvers.matrix.sizing import SizeSearch
from exactfluid.solvers.matrix.stretch import Stretch
from exactfluid.solvers.method import Ask
from exactfluid.solvers.on_off.groups import find_mode, groups_of, kronecker_vector

_FEWEST_STATES = 12


class _OnOff(FiniteChain):
    """What the methods on these modes share."""

    name = "kronecker"
    is_shortcut = True
    handles = frozenset({"size"})

    def obstacle(self) -> str | None:
        if not (self.layer.constant_drain and groups_of(self.layer)):
            return "needs a constant drain and on_off sources, each with turn_off"
        if self.layer.chain.size > limits.LEVEL_STATES or operator.eq(*self.layer.means()):
            return f"needs a load other than 1, and at most {limits.LEVEL_STATES} states"
        return super().obstacle()

    def cost(self, ask: Ask) -> float:
        is_small = self.layer.chain.size < _FEWEST_STATES and self._depth(self.flow.size or 0) < MANY_DOUBLINGS
        return super().cost(ask) * (2 if is_small else 0.1)

    def _depth(self, size: Parameter) -> int:
        """The bits of the size, in units of the shortest stretch that the content rises in a state."""
        return math.ceil(max(log2_estimate(to_fmpq(size) * to_fmpq(self.layer.poisson_rate)), 0))

    def _spare(self, size: Parameter) -> int:
        """A guess at the bits that are lost, in steps so that several sizes share their modes."""
        return self.spare_bits + self.layer.chain.size // 3 + 32 * (1 + self._depth(size) // 32)

    def _stretch(self, size: fmpq) -> "_Modes":
        return _Modes(self.layer, size, self.work.get("all modes", lambda: _modes(self.layer)))


class BoundedModes(_OnOff, Piecewise):
    """The law of a flow with a size, with no matrix exponential."""

    def obstacle(self) -> str | None:
        return super().obstacle() or (None if self.flow.size else "needs a size")

    def solved(self) -> AbstractContextManager[Law]:
        return self.work.at("bounded modes", self._law, self._spare(self.flow.size))

    def _law(self) -> Law:
        stretch = self._stretch(to_fmpq(self.flow.size or 0))
        return between_walls(self.layer, stretch.bottom, stretch, stretch.top)


class SizingByModes(_OnOff, SizeSearch):
    """The least size for a loss. All sizes share the modes."""

    def _bits(self, size: fmpq) -> int:
        return int(ctx.prec + self._spare(size))

    def _saving(self, size: fmpq, *, is_rough: bool = False) -> arb:
        """The overflow; or under overload the unused drain, by which the overflow exceeds the mean drift."""
        stretch, (mean_input, mean_drain) = self._stretch(size), self.layer.means()
        masses = stretch.top if mean_input < mean_drain else -stretch.bottom
        return arb(summed(masses * column(BALLS, self.layer.listed_drifts)) / mean_input)


class _Modes(Stretch):
    """Each mode is measured from the wall where it is largest, so that no factor exceeds 1."""

    thickness: fmpq

    def __init__(self, layer: Layer, size: fmpq, modes: Sequence[tuple[arb, arb, list[arb]]]) -> None:
        self.thickness, signs, sense = size, layer.signs, _sense(layer)
        moving = [j for j, side in enumerate(signs) if side]
        rates, slopes, vectors = zip(*modes, strict=True)
        self._rates: Sequence[arb] = rates
        self._origins = [size if signs[j] < 0 else fmpq(0) for j in moving]
        law = kronecker_vector([group.law() for group in groups_of(layer)])
        roots, speeds = [p.sqrt() for p in law], [arb(abs(to_fmpq(drift))).sqrt() for drift in layer.listed_drifts]
        # The unknowns and the equations of the wall that is seldom reached are scaled by the slowest mode there.
        rare = min((abs(eta) for j, eta in zip(moving, rates, strict=True) if signs[j] == sense), key=arb.mid)
        rare = (-rare.mid() * size).exp().mid()
        shares = {sense: arb(1), -sense: rare}
        scales = [shares[signs[j]] / abs(slope).sqrt() for j, slope in zip(moving, slopes, strict=True)]
        at_ends = {1: self._factors(fmpq(0)), -1: self._factors(size)}
        system = []
        for k, vector in enumerate(vectors):
            factor = {side: at_ends[side][k] * scales[k] / shares[side] for side in (1, -1)}
            system.append([vector[j] * speeds[j] * factor[signs[j]] for j in moving])
        # Under overload the sum is for −P(j, Q <= x), which differs from the tail by the constant mode.
        right = arb_mat([[sense * roots[j] * speeds[j] if signs[j] == sense else 0 for j in moving]])
        self._amplitudes = list(map(operator.mul, divide_right(right, arb_mat(system)).entries(), scales))
        self._vectors, self._roots = arb_mat(vectors), roots
        start, end = (self._by_state(at_ends[side]) for side in (1, -1))
        self.inside, tails = start - end, arb_mat([law]) * int(sense < 0)
        self.bottom = _kept(arb_mat([law]) * int(sense > 0) - start, [side < 1 for side in signs])
        self.top = _kept(end + tails, [side > -1 for side in signs])
        self.first, self.last = (self._by_state(list(map(operator.mul, at_ends[side], rates))) for side in (1, -1))

    def density(self, points: Sequence[fmpq], weights: Matrix) -> list[Matrix]:
        return self._along(points, weights, lambda x: list(map(operator.mul, self._factors(x), self._rates)))

    def below(self, points: Sequence[fmpq], weights: Matrix) -> list[Matrix]:
        start = self._factors(fmpq(0))
        return self._along(points, weights, lambda x: list(map(operator.sub, start, self._factors(x))))

    def above(self, points: Sequence[fmpq], weights: Matrix) -> list[Matrix]:
        end = self._factors(self.thickness)
        return self._along(points, weights, lambda x: list(map(operator.sub, self._factors(x), end)))

    def moments(self, order: int) -> list[arb]:
        """By parts, m_k = ∫ x^k η e^(−ηx) is k m_(k−1) / η less the term at the size. The constant mode has none."""
        start, end = self._factors(fmpq(0)), self._factors(self.thickness)
        terms = [list(map(operator.sub, start, end))]
        for k in range(1, order + 1):
            parts, power = zip(terms[-1], self._rates, end, strict=True), arb(self.thickness**k)
            terms.append([eta if eta == 0 else k * m / eta - power * last for m, eta, last in parts])
        return [summed(self._by_state(factors)) for factors in terms]

    def transform(self, s: fmpq) -> arb:
        size, modes = self.thickness, zip(self._rates, self._factors(fmpq(0)), strict=True)
        return summed(
            self._by_state([eta * first * size * _mean_of_exponential(-(eta + s) * size) for eta, first in modes])
        )

    def _factors(self, x: fmpq) -> list[arb]:
        return [(eta * (origin - x)).exp() for eta, origin in zip(self._rates, self._origins, strict=True)]

    def _by_state(self, factors: Sequence[arb]) -> Matrix:
        scaled = arb_mat([list(map(operator.mul, self._amplitudes, factors))]) * self._vectors
        return arb_mat([list(map(operator.mul, scaled.entries(), self._roots))])

    def _along(self, points: Sequence[fmpq], weights: Matrix, factors: Callable[[fmpq], list[arb]]) -> list[Matrix]:
        lines = zip(self._roots, weights.tolist(), strict=True)
        closing = self._vectors * arb_mat([[root * weight for weight in line] for root, line in lines])
        return [
            arb_mat([list(map(operator.mul, self._amplitudes, factors(x)))]) * closing for x in track(points, "points")
        ]


def _sense(layer: Layer) -> int:
    """−1 under overload, and otherwise 1."""
    return 1 if operator.lt(*layer.means()) else -1


def _modes(layer: Layer) -> list[tuple[arb, arb, list[arb]]]:
    """For each state that moves: a rate of the sign of its drift (or 0), χ′ there, and the unit vector."""
    check_memory(layer.chain.size**2, ctx.prec, "the modes")
    groups, drain, sense = groups_of(layer), to_fmpq(layer.drain), _sense(layer)
    if sense < 0:
        drain = sum(group.count * group.rate for group in groups) - drain
        groups = [group._replace(on=group.off, off=group.on) for group in groups]
    states, found = list(product(*(range(group.count + 1) for group in groups)))[::sense], []
    for j in track([j for j, side in enumerate(layer.signs) if side], "modes"):
        side = sense * layer.signs[j]
        mode = find_mode(groups, states[-1 - j if side > 0 else j], drain, side)
        found.append((sense * mode.rate, mode.slope, kronecker_vector(mode.vectors(groups))[::sense]))
    return found


def _kept(masses: Matrix, is_held: Sequence[bool]) -> Matrix:
    return arb_mat([[mass if held else 0 for mass, held in zip(masses.entries(), is_held, strict=True)]])


def _mean_of_exponential(z: arb) -> arb:
    """(e^z − 1) / z, which is the mean of e^t between 0 and z."""
    mean: arb = z.union(arb(0)).exp() if z.contains(0) else z.expm1() / z
    return mean
