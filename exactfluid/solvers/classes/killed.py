"""First passages downwards of a fluid whose chain may die, at a rate that depends on its state."""

from collections.abc import Sequence
from fractions import Fraction

from flint import fmpq, fmpq_mat

from exactfluid.exact.algebra.fields import BALLS, Field, Matrix, row_sums, sparse
from exactfluid.exact.numbers import to_fraction
from exactfluid.flows.flux import Flux
from exactfluid.flows.layer import Layer
from exactfluid.solvers.matrix.riccati import return_matrix
from exactfluid.sources.rewired import Passing


def first_passages(generator: fmpq_mat, drifts: Sequence[Fraction], field: Field = BALLS) -> Matrix:
    """From each state, the chance that the fluid first goes below its start in each draining state, alive.

    `generator` is a subgenerator. Death is a move to one more state, which drains for ever, so that the bounds on Ψ
    apply as they stand. Where no state fills, `field` may be the rationals.
    """
    size, down = len(drifts), [j for j, drift in enumerate(drifts) if drift < 0]
    if not down:
        return field.zeros(size, 0)
    rows = [(*rates, -total) for rates, total in zip(generator.tolist(), row_sums(generator), strict=True)]
    exact = tuple(
        tuple(to_fraction(fmpq(rate)) if rate else 0 for rate in rates) for rates in (*rows, [0] * (size + 1))
    )
    net = [*drifts, Fraction(-1)]
    inputs = tuple(max(drift, Fraction(0)) for drift in net)
    flux = Flux(Layer(Passing(exact, inputs), [[rate - drift for rate, drift in zip(inputs, net, strict=True)]]))
    entries = {(state, j): 1 for j, state in enumerate(down)}
    if flux.up:
        psi = return_matrix(flux)
        entries |= {(state, j): psi[i, j] for i, state in enumerate(flux.up) for j in range(len(down))}
    moving = sparse(field, size, len(down), entries)
    landings = {
        (state, target): chance
        for state in flux.censored.resting
        for target, chance in flux.censored.landings(state).items()
        if target < size
    }
    return moving + sparse(field, size, size, landings) * moving if landings else moving
