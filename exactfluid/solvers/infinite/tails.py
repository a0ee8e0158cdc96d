"""The later levels of each kind of infinite chain, as the bounds on a cut see them."""

from collections.abc import Sequence

import numpy as np
from flint import arb, arb_mat, fmpq, fmpq_mat
from numpy.typing import NDArray

from exactfluid.exact.numbers import to_fmpq
from exactfluid.exact.precision import midpoint
from exactfluid.flows.layer import Layer
from exactfluid.sources.chains.outside import Floats, Growth, Outside, Rate, Shape
from exactfluid.sources.chains.phased import Phased, Term, constant
from exactfluid.sources.chains.varying import Varying
from exactfluid.sources.infinite_servers import InfiniteServers


def has_outside(layer: Layer) -> bool:
    """Tell whether the chain is infinite, with a tail of a known kind."""
    tail = layer.chain.tail
    if isinstance(tail, InfiniteServers):
        return layer.constant_drain is not None
    return tail.repeats or isinstance(tail, Varying)


def outside_of(layer: Layer) -> Outside | None:
    """The later levels, where they are known."""
    chain, tail = layer.chain, layer.chain.tail
    if not has_outside(layer):
        return None
    if isinstance(tail, Varying):
        return tail.outside(chain, layer.drains)
    if isinstance(tail, InfiniteServers):
        return Customers(layer, tail)
    last = chain.level(chain.head - 1)
    terms = [Term(phase, target, step, constant(rate)) for phase, step, target, rate in last.moves()]
    return Phased(chain, layer.drains, terms, [constant(rate) for rate in last.rates])


class Customers(Outside):
    """Infinitely many servers. The shape is Π z_k^(n_k), with n_k customers in phase k of their stay.

    With the stay's law (α, T) and its exit rates τ, M t / t = λ(αz − 1) − ηc + Σ n_k ((Tz + τ)_k / z_k + ηr). The
    steepness u gives the z with Tz + τ = −u q z, where q is the largest rate in T.
    """

    def __init__(self, layer: Layer, tail: InfiniteServers) -> None:
        super().__init__(layer.chain, layer.drains)
        self._arrival, self._rate, self._drain = map(to_fmpq, (tail.arrival, tail.rate, layer.constant_drain))
        self._initial = fmpq_mat([list(map(to_fmpq, tail.duration.initial))])
        self._stay = fmpq_mat([list(map(to_fmpq, row)) for row in tail.duration.subgenerator])
        self._ends = fmpq_mat([[-sum(row)] for row in self._stay.tolist()])
        self._fastest = -min(self._stay.entries())

    def graph(self, levels: int) -> tuple[list[set[int]], list[set[int]]]:
        size = self.chain.offset(levels)
        edges = [{j for j in row if j < size} for level in range(levels) for row in self.rows(level)]
        return edges, [{int(drift > 0) - int(drift < 0)} for level in range(levels) for drift in self.drifts(level)]

    def feasible(self, steepness: Floats, etas: Floats, start: int) -> NDArray[np.bool_]:
        stay, initial = (np.array(arb_mat(part).tolist(), dtype=float) for part in (self._stay, self._initial))
        falls = steepness * float(self._fastest) * (1 + 1e-12)
        bases = np.linalg.solve(-stay - falls[:, None, None] * np.eye(len(stay)), -stay.sum(axis=1)[None, :, None])
        first = float(self._arrival) * ((initial @ bases)[:, 0, 0] - 1) - etas * float(self._drain)
        slope = etas * float(self._rate) - falls
        return np.asarray((bases > 1).all(axis=(1, 2)) & (slope < 0) & (first + start * slope < 0))

    def shape(self, steepness: fmpq, eta: fmpq, start: int) -> Shape | None:
        matrix = arb_mat(-self._stay)
        for k in range(matrix.nrows()):
            matrix[k, k] -= steepness * self._fastest
        bases = matrix.solve(arb_mat(self._ends), nonstop=True).entries()
        return Shape(list(map(midpoint, bases)), [fmpq(1)]) if all(base > 1 for base in bases) else None

    def core(self, shape: Shape, level: int, phase: int) -> arb:
        counts: Sequence[int] = self.chain.level(level).phases[phase]
        core = arb(1)
        for base, count in zip(shape.bases, counts, strict=True):
            core *= arb(base) ** count
        return core

    def margin(self, shape: Shape, eta: fmpq, start: int, landing: fmpq) -> fmpq | None:
        bases = fmpq_mat([[base] for base in shape.bases])
        changes = zip((self._stay * bases + self._ends).entries(), shape.bases, strict=True)
        slope = max(change / base for change, base in changes) + eta * self._rate
        worst: fmpq = self._arrival * ((self._initial * bases)[0, 0] - 1) - eta * self._drain + start * slope
        return -worst if slope <= 0 and worst < 0 else None

    def growth(self, rate: Rate, start: int) -> Growth:
        if rate == "slowness":
            least = start * self._rate - self._drain
            return Growth(1 / arb(least) if least > 0 else arb.pos_inf())
        scale = {
            "exit": self._fastest + self._arrival / start,
            "input": self._rate,
            "speed": self._rate + self._drain / start,
        }
        return Growth(arb(scale[rate]), 1)
