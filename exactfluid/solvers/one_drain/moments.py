"""The moments of the content under one draining state, by exact linear algebra over any field.

φ(s) = E[e^(−sQ); X = j] obeys φ(s) (A − sΘ) = −s F(0) Θ, and the right side is zero off the draining state. So φ is
a multiple of the solution y(s) of the other equations with y = 1 in that state. Summing all the equations fixes
the multiple: E e^(−sQ) is proportional to Σ y_j(s) / Σ θ_j y_j(s). Nothing is truncated: in the repeating levels
y_{k+1} = y_k R(s), where U + R (L − sΘ) + R² D = 0, and each Taylor coefficient solves a linear equation.
"""

import math
from collections.abc import Iterator
from itertools import islice

from exactfluid.exact import limits
from exactfluid.exact.algebra.fields import BALLS, RATIONALS, Field, Matrix, Scalar, diagonal, identity, inverse, total
from exactfluid.exact.progress import track
from exactfluid.flows.layer import Layer
from exactfluid.solvers.one_drain.populations import population_moments
from exactfluid.sources.chains.repeating import Passage, passage, solve_stein
from exactfluid.sources.chains.stationary import PinnedSystem, folded_levels, weighted_sum
from exactfluid.sources.infinite_servers import InfiniteServers


def moment_field(layer: Layer) -> Field:
    """The rationals where the moments of a numeric flow are rational and not too long, and the balls otherwise."""
    if isinstance(layer.chain.tail, InfiniteServers):
        return RATIONALS
    return layer.law_field if layer.chain.head <= limits.EXACT_LEVELS else BALLS


def moments(layer: Layer, field: Field, order: int) -> list[Scalar]:
    """E Q^k for k = 0, ..., order."""
    if isinstance(layer.chain.tail, InfiniteServers):
        return population_moments(layer.chain.tail, layer.constant_drain, field, order)
    drift_sums: list[Scalar] = []
    quotient: list[Scalar] = []
    for levels in track(islice(_taylor_coefficients(layer, field), order + 1), "moments", order + 1):
        mass = weighted_sum(field, levels, lambda level: [1] * layer.chain.width(level))
        drift_sums.append(weighted_sum(field, levels, layer.drifts))
        known = total(field, (term * drift_sums[-1 - index] for index, term in enumerate(quotient)))
        quotient.append((mass - known) / drift_sums[0])
    later = (term / quotient[0] * ((-1) ** k * math.factorial(k)) for k, term in enumerate(quotient) if k)
    return [field.number(1), *later]


def _taylor_coefficients(layer: Layer, field: Field) -> Iterator[list[Matrix]]:
    """The coefficients of y(s), level by level, with all higher levels added to the last listed one."""
    chain = layer.chain
    found = passage(chain, field) if chain.repeats else None
    blocks = folded_levels(chain, field, found.rate if found else None)
    system = PinnedSystem(blocks, chain.locate(layer.signs.index(-1)), field)
    drifts = [diagonal(field, layer.drifts(level)) for level in range(chain.head)]
    tail = _RepeatingLevels(found, blocks[-1].down, drifts[-1], field) if found else None
    levels = system.solve(1)
    while True:
        yield [*levels[:-1], tail.add(levels[-1])] if tail else levels
        right = [vector * drift for vector, drift in zip(levels, drifts, strict=True)]
        if tail:
            right[-1] -= tail.next_return_flow()
        levels = system.solve(0, right)


class _RepeatingLevels:
    """The Taylor coefficients of R(s), of y(s) in the last listed level, and of y(s) (I − R(s))⁻¹."""

    def __init__(self, found: Passage, down: Matrix, drift: Matrix, field: Field) -> None:
        self._found, self._down, self._drift, self._field = found, down, drift, field
        self._geometric = inverse(identity(field, down.nrows()) - found.rate)
        self._rates = [found.rate]
        self._last: list[Matrix] = []
        self._sums: list[Matrix] = []

    def add(self, vector: Matrix) -> Matrix:
        """Take the next coefficient of y in the last level, and give that of the sum over it and all above."""
        self._last.append(vector)
        self._sums.append((vector + self._convolve(self._sums, vector)) * self._geometric)
        return self._sums[-1]

    def next_return_flow(self) -> Matrix:
        """The part of the next coefficient of y(s) R(s) D that does not involve the next coefficient of y.

        R_k = (R_0 R_k D − C) N with C = R_{k−1} Θ − Σ_{0<i<k} R_i R_{k−i} D, and X = R_k D solves X = −C G + R_0 X G.
        """
        found, rates = self._found, self._rates
        constant = rates[-1] * self._drift
        for left, right in zip(rates[1:], reversed(rates[1:]), strict=True):
            constant -= left * right * self._down
        folded = solve_stein(found, -constant * found.first_passage, self._field)
        rates.append((found.rate * folded - constant) * found.sojourn)
        return self._convolve(self._last, self._last[0]) * self._down

    def _convolve(self, vectors: list[Matrix], like: Matrix) -> Matrix:
        """Σ_{i>=1} vectors[k − i] R_i, where k is the number of vectors."""
        return sum((vector * rate for vector, rate in zip(reversed(vectors), self._rates[1:], strict=True)), like * 0)
