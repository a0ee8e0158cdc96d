"""The methods of this folder."""

from typing import Any

from exactfluid.solvers.method import Method
from exactfluid.solvers.time.busy.base import BusyBalance, BusyQuantile
from exactfluid.solvers.time.busy.branch import BusyBranch
from exactfluid.solvers.time.busy.differences import BusyDifferences
from exactfluid.solvers.time.busy.levels import BusyMoments, BusyTransform
from exactfluid.solvers.time.busy.matrix import BusyMatrix
from exactfluid.solvers.time.busy.series import BusySeries
from exactfluid.solvers.time.content.motionless import Motionless
from exactfluid.solvers.time.content.transient import Transient
from exactfluid.solvers.time.content.walled import ContentContour, ContentCrossings
from exactfluid.solvers.time.overflow import OverflowMatrix
from exactfluid.solvers.time.walls.exits import BusyContour, BusyCrossings, OverflowContour, OverflowCrossings

METHODS: list[type[Method[Any]]] = [
    BusyMatrix,
    BusySeries,
    BusyTransform,
    BusyBranch,
    BusyMoments,
    BusyDifferences,
    BusyBalance,
    BusyCrossings,
    BusyContour,
    BusyQuantile,
    OverflowMatrix,
    OverflowCrossings,
    OverflowContour,
    Motionless,
    Transient,
    ContentCrossings,
    ContentContour,
]
