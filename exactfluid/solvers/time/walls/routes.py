"""The two ways to invert a reading."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from flint import fmpq

from exactfluid.exact.precision import Value
from exactfluid.solvers.time.walls import contour, crossings
from exactfluid.solvers.time.walls.readings import Request, Walls


class Route(NamedTuple):
    """`seconds` is about how long so many readings take up to a time. `invert` gives None for one that it passes on."""

    seconds: Callable[[Walls, fmpq, int], float]
    invert: Callable[[Walls, Sequence[Request]], Sequence[Value | None]]

    def values(self, walls: Walls, requests: Sequence[Request]) -> Sequence[Value | None]:
        """One for each request."""
        return self.invert(walls, requests) if requests else []


CROSSINGS = Route(crossings.seconds, crossings.values)
CONTOUR = Route(contour.seconds, contour.values)
