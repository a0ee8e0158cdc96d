"""The fastest method for a distribution under one draining state. The thresholds are from measurements."""

from collections.abc import Sequence

from flint import fmpq

from exactfluid.exact import limits
from exactfluid.exact.numbers import to_fmpq
from exactfluid.flows.layer import Flow
from exactfluid.solvers.base import Solver
from exactfluid.solvers.matrix.infinite_buffer import MatrixSolver
from exactfluid.solvers.one_drain.bessel import Bessel
from exactfluid.solvers.one_drain.contour import Contour, has_contour
from exactfluid.solvers.one_drain.series import Series
from exactfluid.solvers.transform import has_single_phase_tail


def series_terms(flow: Flow, points: Sequence[fmpq]) -> fmpq:
    """About how many terms the series would need."""
    return to_fmpq(flow.poisson_rate) * max([fmpq(0), *points])


def fastest_in_full(flow: Flow, points: Sequence[fmpq]) -> type[Solver]:
    """Among the methods that can reach any digits at any point."""
    states, terms = flow.chain.size, series_terms(flow, points)
    if flow.chain.tail == "none":
        suits = terms > 0 and states <= limits.LEVEL_STATES and (states <= 16 or terms > states**2)
        return MatrixSolver if suits else Series
    if has_single_phase_tail(flow) and (
        states <= 14 or (states <= 40 and terms > 3000) or (states <= limits.BESSEL_STATES and terms > 10**6)
    ):
        return Bessel
    width = flow.chain.width(flow.chain.head - 1)
    far = terms > int(len(points) ** 0.75 * (15 * width**3 + 50 * states))
    return Contour if far and has_contour(flow) else Series
