"""The content and the delay of a finite chain as phase-type laws, in the phases that BuTools uses.

The density by state is a e^(Kx) · closing. With Δ = diag(a (−K)⁻¹), which is positive, Δ⁻¹ Kᵀ Δ is a subgenerator: the
climb to x, run backwards in time. The delay runs that at the drain of the chain's present state.
"""

from exactfluid.exact.algebra.fields import Matrix, column, diagonal, identity, kronecker, row
from exactfluid.flows.variables import Delay, Variable
from exactfluid.solvers.matrix.infinite_buffer import Solution


def phase_count(variable: Variable) -> int:
    """The number of filling states; for a delay under a drain that varies, times the number of states."""
    layer = variable.flow.layer
    varies = isinstance(variable, Delay) and variable.drain is None
    return len(layer.states_with_sign(1)) * (layer.chain.size if varies else 1)


def phase_type(variable: Variable, found: Solution) -> tuple[Matrix, Matrix]:
    """The row α and the subgenerator A, in the field of the content's solution."""
    field, layer = found.field, variable.flow.layer
    times, size = found.above.entries(), layer.chain.size
    scale = diagonal(field, times)
    backwards = diagonal(field, [1 / time for time in times]) * found.growth.transpose() * scale
    if not isinstance(variable, Delay):
        return found.weights.transpose() * scale, backwards
    inputs = diagonal(field, layer.listed_rates)
    arriving = scale * found.closing * inputs
    arriving *= 1 / (sum(arriving.entries()) + sum((found.masses * inputs).entries()))
    if variable.drain is not None:
        return (arriving * column(field, [1] * size)).transpose(), backwards * field.number(variable.drain)
    generator = kronecker(field, layer.listed_generator(field), identity(field, len(times)))
    generator += kronecker(field, diagonal(field, layer.listed_drains), backwards)
    return row(field, arriving.transpose().entries()), generator
