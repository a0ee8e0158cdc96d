"""The matrices of the matrix-analytic solution, certified entry by entry."""

from typing import NamedTuple

from exactfluid.exact.certified import Certified
from exactfluid.exact.errors import UnsupportedError
from exactfluid.exact.precision import Value, certify
from exactfluid.solvers.base import Solver
from exactfluid.solvers.matrix.infinite_buffer import MatrixSolver


class Matrices(NamedTuple):
    """The density by state is `initial` · e^(`K` x) · `closing`, and `empty` holds P(state, Q = 0).

    With T = |Θ|⁻¹ A after the resting states are censored, `psi` solves T_+− + T_++ Ψ + Ψ T_−− + Ψ T_−+ Ψ = 0,
    K = T_++ + Ψ T_−+ and U = T_−− + T_−+ Ψ. `filling` and `draining` list the states behind their rows and columns.
    Matrices are lists of rows; `numpy.array(psi, dtype=float)` converts one.
    """

    psi: list[list[Certified]]
    K: list[list[Certified]]
    U: list[list[Certified]]
    closing: list[list[Certified]]
    initial: list[Certified]
    empty: list[Certified]
    filling: list[int]
    draining: list[int]


def certified_matrices(solver: Solver, digits: int) -> Matrices:
    """Prove every entry to `digits` significant digits."""
    if not isinstance(solver, MatrixSolver):
        raise UnsupportedError("Ψ and K belong to an infinite buffer that some state fills")

    def entries(name: str, height: int, width: int) -> list[list[Certified]]:
        def evaluate(places: list[tuple[int, int]]) -> list[Value]:
            with solver.solved() as found:
                return [getattr(found, name)[place] for place in places]

        flat = certify(evaluate, [(i, j) for i in range(height) for j in range(width)], digits, solver.name)
        return [flat[start : start + width] for start in range(0, len(flat), width)]

    flux = solver.flux
    up, down = len(flux.up), len(flux.down)
    return Matrices(
        entries("psi", up, down),
        entries("growth", up, up),
        entries("descent", down, down),
        entries("closing", up, flux.size),
        entries("start", 1, up)[0],
        entries("masses", 1, flux.size)[0],
        list(flux.up),
        list(flux.down),
    )
