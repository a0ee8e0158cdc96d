"""Ask a system for quantities by name, and collect the rows of a report."""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any

from exactfluid.exact.errors import InputError
from exactfluid.exact.numbers import read_points
from exactfluid.exact.precision import DEFAULT_DIGITS
from exactfluid.files.writing.results import Row
from exactfluid.systems.asking import Where, results
from exactfluid.systems.parts import parts
from exactfluid.systems.priority import PriorityClass
from exactfluid.systems.quantities import QUANTITIES, find_quantity


def report(
    system: Any,
    requests: Sequence[tuple[str, Any]],
    digits: Any = DEFAULT_DIGITS,
    method: str = "auto",
    where: Where | None = None,
    buffer: Any = None,
    priority_class: Any = None,
) -> list[Row]:
    """The rows for each (quantity, its points or None). No request at all gives a summary."""
    asked_of, rows = where or Where(), list[Row]()
    # The last part is the largest, so a limit on work is met before any is done.
    for place, part in reversed(parts(system, buffer, priority_class)):
        asked = read_requests(requests or summary(part, asked_of))
        asked_of.check([QUANTITIES[name] for name, _ in asked])
        rows[:0] = [
            Row(name, at, result, place + inner)
            for name, points in asked
            for at, inner, result in results(part, QUANTITIES[name], points, digits, method, asked_of)
        ]
    return rows


def allows_overload(requests: Mapping[str, Any] | Sequence[Any], where: Where) -> bool:
    """Tell whether a model must load for these requests even if it is unstable."""
    return where.allows_overload([QUANTITIES[name] for name, _ in read_requests(requests)])


def read_requests(requests: Mapping[str, Any] | Sequence[Any]) -> list[tuple[str, list[Fraction] | None]]:
    """Read a map from quantity to points, or a list of quantities and of pairs (quantity, points)."""
    items = requests.items() if isinstance(requests, Mapping) else [requests] if isinstance(requests, str) else requests
    read = []
    for given, points in ((item, None) if isinstance(item, str) else item for item in items):
        name = find_quantity(given).name
        if (points is None) != (QUANTITIES[name].argument is None):
            raise InputError("this quantity needs points" if points is None else "this quantity takes no points", name)
        read.append((name, None if points is None else read_points(points, name)))
    return read


def summary(part: Any, where: Where) -> list[str]:
    """The quantities that describe a buffer or a class when none is asked for."""
    if where.time is not None:
        return ["empty", "mean", "variance"]
    if isinstance(part, PriorityClass):
        return [
            "on_time",
            *([] if part._is_always_on else ["off_time"]),
            "peak_rate",
            "off_fraction",
            "cycle_rate",
            "mean",
        ]
    return ["load", "empty", "mean", "variance", *(["full", "loss"] if getattr(part, "size", None) else [])]
