"""The methods of this folder."""

from typing import Any

from exactfluid.solvers.method import Method
from exactfluid.solvers.time.busy import BusyBalance
from exactfluid.solvers.time.busy_levels import BusyMoments, BusyTransform
from exactfluid.solvers.time.busy_matrix import BusyMatrix
from exactfluid.solvers.time.busy_series import BusySeries
from exactfluid.solvers.time.overflow import OverflowMatrix
from exactfluid.solvers.time.transient import Motionless, Transient

METHODS: list[type[Method[Any]]] = [
    BusyMatrix,
    BusySeries,
    BusyTransform,
    BusyMoments,
    BusyBalance,
    OverflowMatrix,
    Motionless,
    Transient,
]
