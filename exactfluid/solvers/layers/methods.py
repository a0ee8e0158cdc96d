"""The methods of this folder."""

from typing import Any

from exactfluid.solvers.method import Method

METHODS: list[type[Method[Any]]] = []
