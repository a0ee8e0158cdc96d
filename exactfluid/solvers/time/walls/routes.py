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


def _long_ones(walls: Walls, requests: Sequence[Request]) -> list[Value | None]:
    """Of several times, those up to the last at which the crossings are cheaper are left to them."""
    earlier = sorted({request.time for request in requests})[:-1] if walls.top else []
    last = fmpq(0)
    for time in earlier:
        if crossings.seconds(walls, time, 1) >= contour.seconds(walls, time, 2):
            break
        last = time
    found = iter(contour.values(walls, [request for request in requests if request.time > last]))
    return [next(found) if request.time > last else None for request in requests]


CROSSINGS = Route(crossings.seconds, crossings.values)
CONTOUR = Route(contour.seconds, _long_ones)
