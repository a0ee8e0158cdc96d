"""The table of methods, and the choice that `auto` makes. The choice affects speed, never correctness."""

from collections.abc import Sequence
from fractions import Fraction

from exactfluid.exact import limits
from exactfluid.exact.errors import UnsupportedError, unknown
from exactfluid.solvers.base import Solver
from exactfluid.solvers.bessel import Bessel
from exactfluid.solvers.contour import Contour, has_contour
from exactfluid.solvers.finite_buffer import FiniteBuffer
from exactfluid.solvers.flow import Flow
from exactfluid.solvers.matrix import MatrixSolver
from exactfluid.solvers.point_mass import PointMass
from exactfluid.solvers.series import Series
from exactfluid.solvers.spectral import Spectral, has_identical_sources
from exactfluid.solvers.transform import has_single_phase_tail

METHODS: dict[str, type[Solver]] = {solver.name: solver for solver in (Series, Bessel, Contour, MatrixSolver, Spectral)}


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
    return _fastest(flow, flow.poisson_rate * max(points, default=0), len(points))


def _fastest(flow: Flow, terms: Fraction, count: int) -> type[Solver]:
    """For one draining state. `terms` is about what the series would need; the thresholds are from measurements."""
    states = flow.chain.size
    if flow.chain.tail == "none":
        return MatrixSolver if terms > 0 and states <= 512 and (states <= 16 or terms > states**2) else Series
    if has_single_phase_tail(flow) and (
        states <= 14 or (states <= 40 and terms > 3000) or (states <= limits.BESSEL_STATES and terms > 10**6)
    ):
        return Bessel
    width = flow.chain.width(flow.chain.head - 1)
    far = terms > count**0.75 * (15 * width**3 + 50 * states)
    return Contour if count and far and has_contour(flow) else Series
