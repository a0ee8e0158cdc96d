"""The Laplace transform of the content at one value of s, over any field.

φ_j(s) = E[e^(−sQ); X = j] obeys φ(s) (A − sΘ) = −s F(0) Θ. With one draining state the right side is zero in the
other states, so φ is a multiple of the solution y(s) of those equations that is 1 in the draining state. The sum
of all the equations, Σ θ_j φ_j = θ_0 F_0(0), fixes the multiple.
"""

from typing import NamedTuple

from exactfluid.exact.algebra.fields import Field, Matrix, Scalar, column, diagonal, divide_right, identity, total
from exactfluid.flows.layer import Layer
from exactfluid.sources.chains.levels import Blocks
from exactfluid.sources.chains.stationary import PinnedSystem


class Pinned(NamedTuple):
    """y(s) on the listed levels, and Σ y_j and Σ θ_j y_j over all states."""

    levels: list[Matrix]
    mass: Scalar
    drift: Scalar


class Transform:
    """The blocks of a flow in one field, ready for many values of s. The chain must not be a growing one."""

    def __init__(self, layer: Layer, field: Field) -> None:
        self._field, levels = field, range(layer.chain.head)
        self._pin = layer.chain.locate(layer.signs.index(-1))
        self._blocks = [layer.chain.blocks(level, field) for level in levels]
        self._drifts = [diagonal(field, layer.drifts(level)) for level in levels]
        self._ones = [column(field, [1] * layer.chain.width(level)) for level in levels]

    def damped(self, s: Scalar, level: int = -1) -> Blocks:
        """A level's blocks of A − sΘ; by default the last listed one."""
        blocks = self._blocks[level]
        return blocks._replace(local=blocks.local - self._drifts[level] * s)

    def pinned(self, s: Scalar, rate: Matrix | None = None) -> Pinned:
        """y(s). Where levels repeat, `rate` is their R(s), which carries y from each to the next."""
        blocks = [self.damped(s, level) for level in range(len(self._blocks))]
        if rate is not None:
            blocks[-1] = blocks[-1]._replace(local=blocks[-1].local + rate * blocks[-1].down)
        levels = PinnedSystem(blocks, self._pin, self._field).solve(1)
        summed = list(levels)
        if rate is not None:
            summed[-1] = divide_right(levels[-1], identity(self._field, rate.nrows()) - rate)
        weighted = [vector * drifts for vector, drifts in zip(summed, self._drifts, strict=True)]
        return Pinned(levels, self._sum(summed), self._sum(weighted))

    def _sum(self, vectors: list[Matrix]) -> Scalar:
        return total(self._field, ((vector * ones)[0, 0] for vector, ones in zip(vectors, self._ones, strict=True)))


class SinglePhaseTail:
    """The transform where one state repeats, with rates a up and b down and drift σ, as a rational function of w.

    w is the transform of the fluid gained on the way one level down: σs = (1 − w)(b − aw) / w, and R(s) = aw / b.
    """

    def __init__(self, layer: Layer, field: Field, w: Scalar) -> None:
        level = layer.chain.level(layer.chain.head - 1)
        self.up, self.down, self.drift = level.up[0, 0], level.down[0, 0], layer.listed_drifts[-1]
        a, b, sigma = map(field.number, (self.up, self.down, self.drift))
        self.s, self._ratio = (1 - w) * (b - a * w) / (sigma * w), a * w / b
        self._bessel_factor = (b - a * w * w) / (sigma * w)
        pinned = Transform(layer, field).pinned(self.s, diagonal(field, [self._ratio]))
        mean_input, mean_drain = layer.means(field)
        self._scale = (mean_input - mean_drain) / pinned.drift
        self._listed = [entry for vector in pinned.levels for entry in vector.entries()]
        self.content = self._scale * pinned.mass
        """E e^(−sQ)."""

    def in_state(self, state: int) -> Scalar:
        """E[e^(−sQ); X = state]."""
        listed = min(state, len(self._listed) - 1)
        return self._scale * self._listed[listed] * self._ratio ** (state - listed)

    def bessel_coefficients(self, laplace: Scalar) -> Scalar:
        """Σ c_k w^k, where e^(−(a+b)x/σ) Σ c_k (b/a)^(k/2) I_k(2√(ab) x/σ) has the given Laplace transform.

        Without c_k, the k-th term has the transform σ w^(k+1) / (b − aw²).
        """
        return laplace * self._bessel_factor


def has_single_phase_tail(layer: Layer) -> bool:
    """Tell whether one state drains and a single filling state repeats, as in M/M/K and the busy-period source."""
    return layer.chain.repeats and layer.chain.width(layer.chain.head - 1) == 1 and layer.has_one_draining_state
