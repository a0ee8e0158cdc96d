"""The methods of this folder."""

from typing import Any

from exactfluid.solvers.layers.delay import DelayAtoms, LittlesLaw
from exactfluid.solvers.layers.on_off import BoundedModes, SizingByModes
from exactfluid.solvers.layers.stacked import Stacked
from exactfluid.solvers.method import Method

METHODS: list[type[Method[Any]]] = [Stacked, DelayAtoms, LittlesLaw, BoundedModes, SizingByModes]
