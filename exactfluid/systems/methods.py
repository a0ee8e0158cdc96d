"""The table of methods, and the choice that `auto` makes."""

from exactfluid.exact.errors import unknown
from exactfluid.solvers.base import Solver
from exactfluid.solvers.bessel import Bessel
from exactfluid.solvers.flow import Flow
from exactfluid.solvers.never_fills import NeverFills
from exactfluid.solvers.series import Series
from exactfluid.solvers.transform import has_single_phase_tail

METHODS: dict[str, type[Solver]] = {solver.name: solver for solver in (Series, Bessel)}


def choose_solver(flow: Flow, method: str) -> type[Solver]:
    """The solver of that name or, for "auto", the fastest that applies. The choice never affects correctness."""
    if method != "auto" and method not in METHODS:
        raise unknown("method", method, ["auto", *METHODS], "method")
    if not flow.fills:
        return NeverFills
    if method != "auto":
        return METHODS[method]
    return Bessel if has_single_phase_tail(flow) and flow.chain.size <= 40 else Series
