"""The methods of this folder."""

from typing import Any

from exactfluid.solvers.infinite.content import CutContent, CutWalls
from exactfluid.solvers.infinite.decay import CutDecay
from exactfluid.solvers.infinite.overflow import CutCeiling, CutSizing
from exactfluid.solvers.method import Method

METHODS: list[type[Method[Any]]] = [CutContent, CutWalls, CutCeiling, CutSizing, CutDecay]
