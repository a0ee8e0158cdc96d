"""Ask a system for quantities by name, and collect the rows of a report."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any

from exactfluid.exact.errors import InputError, UnknownNameError, unknown
from exactfluid.exact.numbers import read_points
from exactfluid.exact.precision import DEFAULT_DIGITS
from exactfluid.files.results import Row
from exactfluid.language.names import canonical_key
from exactfluid.systems.parts import parts
from exactfluid.systems.priority import PriorityClass
from exactfluid.systems.quantities import QUANTITIES


def report(
    system: Any,
    requests: Sequence[tuple[str, Any]],
    digits: Any = DEFAULT_DIGITS,
    method: str = "auto",
    states: Any = None,
    buffer: Any = None,
    priority_class: Any = None,
) -> list[Row]:
    """The rows for each (quantity, its points or None). No request at all gives a summary."""
    read = read_requests(requests)
    if states is not None and "joint" not in dict(read):
        raise InputError("this goes with --joint", "states")
    return [
        replace(row, place=place + row.place)
        for place, part in parts(system, buffer, priority_class)
        for name, points in read or [(name, None) for name in summary(part)]
        for row in _rows(part, name, points, digits, method, states)
    ]


def read_requests(requests: Mapping[str, Any] | Sequence[Any]) -> list[tuple[str, list[Fraction] | None]]:
    """Read a map from quantity to points, or a list of quantities and of pairs (quantity, points)."""
    items = requests.items() if isinstance(requests, Mapping) else [requests] if isinstance(requests, str) else requests
    read = []
    for given, points in ((item, None) if isinstance(item, str) else item for item in items):
        name = canonical_key(given)
        if name not in QUANTITIES:
            raise unknown("quantity", given, QUANTITIES)
        if (points is None) != (QUANTITIES[name].argument is None):
            raise InputError("this quantity needs points" if points is None else "this quantity takes no points", name)
        read.append((name, None if points is None else read_points(points, name)))
    return read


def summary(part: Any) -> list[str]:
    """The quantities that describe a buffer or a class when none is asked for."""
    if isinstance(part, PriorityClass):
        return ["on_time", "off_time", "peak_rate", "off_fraction", "cycle_rate", "mean"]
    return ["load", "empty", "mean", "variance", *(["full", "loss"] if getattr(part, "size", None) else [])]


def _rows(
    buffer: Any, name: str, points: list[Fraction] | None, digits: Any, method: str, states: Any
) -> Iterator[Row]:
    if not hasattr(buffer, name):
        known = [other for other in QUANTITIES if hasattr(buffer, other)]
        raise UnknownNameError(f"this model has no such quantity; it has {', '.join(known)}", name)
    compute = getattr(buffer, name)
    if points is None:
        yield Row(name, None, compute(digits, method=method))
    elif name == "joint":
        chosen = buffer._states(states)
        for point, results in zip(points, compute(points, digits, states=chosen, method=method), strict=True):
            yield from (Row(name, point, result, (("state", j),)) for j, result in zip(chosen, results, strict=True))
    else:
        yield from (Row(name, *pair) for pair in zip(points, compute(points, digits, method=method), strict=True))
