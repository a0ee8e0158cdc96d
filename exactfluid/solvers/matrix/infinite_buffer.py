"""The matrix-analytic solution, for any finite chain and an infinite buffer.

The flux up through level x is a e^(Kx), with K = T_++ + Ψ T_−+, and the flux down is that times Ψ. Nothing is
diagonalised, so repeated, complex and defective eigenvalues need no care. riccati.py encloses Ψ; the rest is ball
arithmetic. With one draining state Ψ is a column of ones, and all but the exponential is rational.
"""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property

from flint import arb, arb_mat, ctx, fmpq

from exactfluid.exact import limits
from exactfluid.exact.errors import PrecisionError, UnsupportedError
from exactfluid.exact.fields import (
    BALLS,
    RATIONALS,
    Field,
    Matrix,
    column,
    diagonal,
    identity,
    inverse,
    kronecker,
    sparse,
)
from exactfluid.exact.numbers import to_fmpq
from exactfluid.exact.precision import Value, log2_estimate, working_precision
from exactfluid.exact.progress import track
from exactfluid.flows.flux import Flux, invariant_vector
from exactfluid.flows.layer import Flow
from exactfluid.solvers.base import Solver
from exactfluid.solvers.matrix.propagator import Propagator, check_order
from exactfluid.solvers.matrix.riccati import return_matrix


class FiniteChainSolver(Solver):
    """What the infinite and the finite buffer share: the fluxes, the boundary at 0, and spare precision."""

    name = "matrix"

    def __init__(self, flow: Flow) -> None:
        if flow.chain.tail != "none":
            raise UnsupportedError("the method 'matrix' needs a finite chain; cut this one with max_customers")
        super().__init__(flow)

    @cached_property
    def flux(self) -> Flux:
        """The chain in units of fluid."""
        return Flux(self.flow)

    @cached_property
    def _floor(self) -> Flux:
        return self.flux if self.flow.while_empty is None else Flux(self.flow.while_empty)

    def floor(self, field: Field) -> tuple[Matrix, Matrix]:
        """For each unit of flux that reaches 0: the flux that leaves it, and the time spent there by state."""
        return self._floor.wall(field, self.flux.down, self.flux.up)

    @cached_property
    def _spare_bits(self) -> int:
        """A guess at what doubling loses: a few bits a step, and more steps when the load is near 1 or rates differ."""
        slowest = min(
            abs(rate) for level in range(self.flow.chain.head) for rate in self.flow.chain.level(level).local.values()
        )
        scale = self.flux.fastest() * to_fmpq(max(map(abs, self.flow.listed_drifts)) / slowest)
        return 16 + self.flux.size // 8 + 3 * math.ceil(max(log2_estimate(scale), 0))


class Solution:
    """Ψ, K and the vectors of the stationary law, in one field and at one precision."""

    def __init__(self, solver: FiniteChainSolver, field: Field, psi: Matrix) -> None:
        flux = solver.flux
        self.bits, self.field, self.psi = ctx.prec, field, psi
        climbing = flux.block(field, flux.down, flux.up)
        self.growth = flux.block(field, flux.up, flux.up) + psi * climbing
        self.descent = flux.block(field, flux.down, flux.down) + climbing * psi
        self.closing = flux.closing(field, flux.up) + psi * flux.closing(field, flux.down)
        self.weights = self.closing * column(field, [1] * flux.size)
        self.integrator = -inverse(self.growth)
        leaving, waiting = solver.floor(field)
        arriving = invariant_vector(leaving * psi, field)
        masses, start = arriving * waiting, arriving * leaving
        scale = 1 / (sum(masses.entries()) + (start * self.integrator * self.weights)[0, 0])
        self.masses, self.start = masses * scale, start * scale

    @cached_property
    def propagator(self) -> Propagator:
        """a e^(Kx)."""
        return Propagator(arb_mat(self.start), arb_mat(self.growth))


class MatrixSolver(FiniteChainSolver):
    """The stationary law from Ψ and K."""

    def __init__(self, flow: Flow) -> None:
        super().__init__(flow)
        self._balls: Solution | None = None

    @cached_property
    def _rationals(self) -> Solution:
        return Solution(self, RATIONALS, column(RATIONALS, [1] * len(self.flux.up)))

    @contextmanager
    def solved(self, *, exact: bool = True, reach: fmpq | None = None) -> Iterator[Solution]:
        """The solution, in rationals where `exact` asks for them and they exist; inside, its precision holds."""
        if exact and len(self.flux.down) == 1:
            yield self._rationals
            return
        if reach:
            check_order(len(self.flux.up))
        bits = (
            ctx.prec
            + self._spare_bits
            + (math.ceil(max(log2_estimate(reach * self.flux.fastest()) - 16, 0)) if reach else 0)
        )
        if self._balls is None or self._balls.bits < bits:
            with working_precision(bits):
                ones = column(BALLS, [1] * len(self.flux.up))
                self._balls = Solution(self, BALLS, ones if len(self.flux.down) == 1 else return_matrix(self.flux))
        with working_precision(self._balls.bits):
            yield self._balls

    def sf(self, points: Sequence[fmpq]) -> Sequence[Value]:
        with self.solved(exact=False, reach=max(points)) as found:
            return [value for (value,) in _along(found.propagator, points, found.integrator * found.weights)]

    def pdf(self, points: Sequence[fmpq]) -> Sequence[Value]:
        with self.solved(exact=False, reach=max(points)) as found:
            return [value for (value,) in _along(found.propagator, points, found.weights)]

    def pdf_at_zero(self) -> Value:
        with self.solved() as found:
            return _scalar(found.start * found.weights)

    def joint(self, points: Sequence[fmpq], states: Sequence[int]) -> Sequence[Sequence[Value]]:
        with self.solved(exact=False, reach=max(points)) as found:
            above = found.integrator * found.closing
            law = (found.masses + found.start * above).entries()
            return [[law[j] - tails[j] for j in states] for tails in _along(found.propagator, points, above)]

    def empty(self) -> Value:
        with self.solved() as found:
            return _scalar(found.masses * column(found.field, [1] * self.flux.size))

    def empty_masses(self, states: Sequence[int]) -> Sequence[Value]:
        with self.solved() as found:
            return [found.masses[0, state] for state in states]

    def moments(self, order: int) -> Sequence[Value]:
        with self.solved() as found:
            return [fmpq(1), *_moments(found.start * found.integrator, found.integrator, found.weights, order)]

    def coefficients(self, indices: Sequence[int]) -> Sequence[Value]:
        with self.solved(exact=max(indices) * self.flux.size <= limits.EXACT_TERMS) as found:
            step = identity(found.field, len(self.flux.up)) + found.growth * found.field.number(
                1 / self.flow.poisson_rate
            )
            tails, vector, reached = {}, found.start, 0
            for n in sorted(set(indices)):
                vector, reached = _times_power(vector, step, n - reached), n
                tails[n] = _scalar(vector * found.integrator * found.weights)
            return [1 - tails[n] for n in indices]

    def throughput(self) -> Value:
        if self.flow.while_empty is None:
            return super().throughput()
        with self.solved() as found:
            law = found.masses + found.start * found.integrator * found.closing
            return _scalar(law * column(found.field, self.flow.listed_rates))

    def delay_sf(self, times: Sequence[fmpq]) -> Sequence[Value]:
        if self.flow.constant_drain is not None:
            return super().delay_sf(times)
        with self.solved(exact=False) as found:
            start, generator, weights = self._delay_law(found)
            return [value for (value,) in _along(Propagator(start, generator), times, weights)]

    def delay_moments(self, order: int) -> Sequence[Value]:
        if self.flow.constant_drain is not None:
            return super().delay_moments(order)
        with self.solved() as found:
            start, generator, weights = self._delay_law(found)
            return [fmpq(1), *_moments(start, -inverse(generator), weights, order)]

    def _delay_law(self, found: Solution) -> tuple[Matrix, Matrix, Matrix]:
        """(v, M, w) with P(delay > t) = v e^(Mt) w, under a drain that varies by state.

        A drop arrives behind x in state j with density r_j (a e^(Kx) closing)_j, and is still there at t while the
        fluid drained, Y(t), is below x. The integral over x > Y(t) leaves a (−K)⁻¹ W(t) 1, where
        W(t) = E[e^(K Y(t)) · closing · rates; state at t] obeys W' = W A + K W · drains. Here W is one long row.
        """
        flow, field, size = self.flow, found.field, self.flux.size
        if size * len(self.flux.up) > limits.LEVEL_STATES:
            raise PrecisionError(
                f"the delay under a varying drain needs states times filling states, here {size * len(self.flux.up)}, "
                f"within the limit of {limits.LEVEL_STATES}"
            )
        chain = sparse(field, size, size, flow.chain.entries())
        generator = kronecker(field, identity(field, len(self.flux.up)), chain)
        generator += kronecker(field, found.growth.transpose(), diagonal(field, flow.listed_drains))
        arriving = (found.closing * diagonal(field, flow.listed_rates)).entries()
        weights = kronecker(field, (found.start * found.integrator).transpose(), column(field, [1] * size))
        return column(field, arriving).transpose() * (1 / self.throughput()), generator, weights


def _along(propagator: Propagator, points: Sequence[fmpq], closing: Matrix) -> list[list[arb]]:
    return [(propagator.at(x) * closing).entries() for x in track(points, "points")]


def _moments(start: Matrix, integrator: Matrix, weights: Matrix, order: int) -> list[Value]:
    """The moments 1, ..., order of the law with the tail start · e^(Mx) · weights, given (−M)⁻¹."""
    values = []
    for k in range(1, order + 1):
        start = start * integrator * k
        values.append(_scalar(start * weights))
    return values


def _times_power(vector: Matrix, matrix: Matrix, exponent: int) -> Matrix:
    while exponent > matrix.nrows():
        vector, matrix, exponent = vector * matrix if exponent % 2 else vector, matrix * matrix, exponent // 2
    for _ in range(exponent):
        vector = vector * matrix
    return vector


def _scalar(matrix: Matrix) -> Value:
    value: Value = matrix[0, 0]
    return value
