"""The table of methods, and the choice that `auto` makes. The choice affects speed, never correctness."""

from collections.abc import Sequence
from fractions import Fraction

from exactfluid.exact.errors import UnsupportedError, unknown
from exactfluid.exact.numbers import to_fmpq
from exactfluid.flows.layer import Flow
from exactfluid.solvers.base import Solver
from exactfluid.solvers.choice import fastest_in_full, series_terms
from exactfluid.solvers.matrix.finite_buffer import FiniteBuffer
from exactfluid.solvers.matrix.infinite_buffer import MatrixSolver
from exactfluid.solvers.matrix.spectral import Spectral, has_identical_sources
from exactfluid.solvers.one_drain.bessel import Bessel
from exactfluid.solvers.one_drain.contour import Contour
from exactfluid.solvers.one_drain.dominant import Dominant, dominates
from exactfluid.solvers.one_drain.series import Series
from exactfluid.solvers.point_mass import PointMass

METHODS: dict[str, type[Solver]] = {
    solver.name: solver for solver in (Series, Bessel, Contour, Dominant, MatrixSolver, Spectral)
}


def check_method(method: str) -> None:
    """Refuse an unknown name."""
    if method not in ("auto", *METHODS):
        raise unknown("method", method, ["auto", *METHODS], "method")


def choose_solver(flow: Flow, method: str, points: Sequence[Fraction] = (), delay: bool = False) -> type[Solver]:
    """The solver of that name or, for "auto", the fastest for a distribution at `points` or for anything else."""
    check_method(method)
    if not flow.fills or (flow.size is not None and -1 not in flow.signs):
        return PointMass
    if flow.size is not None or flow.while_empty is not None:
        if method not in ("auto", "matrix"):
            raise UnsupportedError("a size or an empty_generator needs the method 'matrix'", "method")
        return MatrixSolver if flow.size is None else FiniteBuffer
    if method != "auto":
        return METHODS[method]
    if flow.chain.tail == "none" and (not flow.has_one_draining_state or (delay and flow.constant_drain is None)):
        return Spectral if has_identical_sources(flow) else MatrixSolver
    flow.require_one_draining_state("an infinite chain")
    at = list(map(to_fmpq, points))
    is_long = (flow.chain.size > 32 or flow.chain.tail == "growing") and series_terms(flow, at) > 3000
    return Dominant if is_long and dominates(flow, max(at)) else fastest_in_full(flow, at)
