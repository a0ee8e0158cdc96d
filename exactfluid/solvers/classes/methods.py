"""The methods of this folder."""

from typing import Any

from exactfluid.solvers.classes.mixture import Mixture
from exactfluid.solvers.classes.tandem_delay import LaterBuffer
from exactfluid.solvers.classes.transforms import Transforms
from exactfluid.solvers.method import Method

METHODS: list[type[Method[Any]]] = [Mixture, Transforms, LaterBuffer]
