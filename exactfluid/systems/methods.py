"""The table of methods, and the choice that `auto` makes. The choice affects speed, never correctness."""

from collections.abc import Sequence
from fractions import Fraction

from flint import fmpq

from exactfluid.exact import limits
from exactfluid.exact.errors import UnsupportedError, unknown
from exactfluid.exact.numbers import to_fmpq
from exactfluid.solvers.base import Solver
from exactfluid.solvers.bessel import Bessel
from exactfluid.solvers.contour import Contour, contour_pays
from exactfluid.solvers.dominant import Dominant, dominates
from exactfluid.solvers.finite_buffer import FiniteBuffer
from exactfluid.solvers.flow import Flow
from exactfluid.solvers.matrix import MatrixSolver
from exactfluid.solvers.point_mass import PointMass
from exactfluid.solvers.series import Series
from exactfluid.solvers.spectral import Spectral, has_identical_sources
from exactfluid.solvers.transform import has_single_phase_tail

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
    return _fastest(flow, list(map(to_fmpq, points))) if points and max(points) > 0 else _without_points(flow)


def _without_points(flow: Flow) -> type[Solver]:
    return Bessel if has_single_phase_tail(flow) and flow.chain.size <= 14 else Series


def _fastest(flow: Flow, points: list[fmpq]) -> type[Solver]:
    """For one draining state. `terms` is about what the series would need; the thresholds are from measurements."""
    states, terms = flow.chain.size, to_fmpq(flow.poisson_rate) * max(points)
    if flow.chain.tail == "none" and states <= limits.LEVEL_STATES and (states <= 16 or terms > states**2):
        return Dominant if states > 32 and dominates(flow, min(points)) else MatrixSolver
    if has_single_phase_tail(flow) and (states <= 14 or (states <= 32 and terms > 3000)):
        return Bessel
    if terms > 3000 and dominates(flow, max(points)):
        return Dominant
    if has_single_phase_tail(flow) and states <= limits.BESSEL_STATES and terms > 30 * states**3:
        return Bessel
    return Contour if contour_pays(flow, points) else Series
