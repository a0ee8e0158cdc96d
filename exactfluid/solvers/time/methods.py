"""The methods of this folder."""

from typing import Any

from exactfluid.solvers.method import Method
from exactfluid.solvers.time.busy import BusyBalance
from exactfluid.solvers.time.busy_differences import BusyDifferences
from exactfluid.solvers.time.busy_levels import BusyMoments, BusyTransform
from exactfluid.solvers.time.busy_matrix import BusyMatrix
from exactfluid.solvers.time.busy_series import BusySeries
from exactfluid.solvers.time.crossing_laws import BusyCrossings, OverflowCrossings
from exactfluid.solvers.time.motionless import Motionless
from exactfluid.solvers.time.overflow import OverflowMatrix
from exactfluid.solvers.time.transient import Transient

METHODS: list[type[Method[Any]]] = [
    BusyMatrix,
    BusySeries,
    BusyTransform,
    BusyMoments,
    BusyDifferences,
    BusyBalance,
    BusyCrossings,
    OverflowMatrix,
    OverflowCrossings,
    Motionless,
    Transient,
]
