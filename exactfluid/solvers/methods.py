"""Every method that the planner knows."""

from typing import Any

from exactfluid.solvers.classes.methods import METHODS as CLASSES
from exactfluid.solvers.decay.perron import Perron
from exactfluid.solvers.delay import ConstantDrain
from exactfluid.solvers.edges import Edges
from exactfluid.solvers.identities import ContentIdentities, Identities, WallDensities
from exactfluid.solvers.infinite.methods import METHODS as INFINITE
from exactfluid.solvers.layers.methods import METHODS as LAYERS
from exactfluid.solvers.matrix.delay import VaryingDrain
from exactfluid.solvers.matrix.finite_buffer import FiniteBuffer
from exactfluid.solvers.matrix.infinite_buffer import InfiniteBuffer
from exactfluid.solvers.matrix.perron import RefinedPerron
from exactfluid.solvers.matrix.sizing import Sizing
from exactfluid.solvers.method import Method
from exactfluid.solvers.on_off.kronecker import Kronecker
from exactfluid.solvers.on_off.spectral import Spectral
from exactfluid.solvers.one_drain.algebraic import Algebraic
from exactfluid.solvers.one_drain.bessel.method import Bessel
from exactfluid.solvers.one_drain.contour import Contour
from exactfluid.solvers.one_drain.dominant import Dominant
from exactfluid.solvers.one_drain.series import Series
from exactfluid.solvers.point_mass import PointMass
from exactfluid.solvers.time.methods import METHODS as TIME

METHODS: list[type[Method[Any]]] = [
    Edges,
    PointMass,
    Series,
    Algebraic,
    Bessel,
    Contour,
    Dominant,
    InfiniteBuffer,
    FiniteBuffer,
    Sizing,
    Spectral,
    Kronecker,
    RefinedPerron,
    Perron,
    ConstantDrain,
    VaryingDrain,
    *INFINITE,
    *TIME,
    *CLASSES,
    *LAYERS,
    Identities,
    ContentIdentities,
    WallDensities,
]
