"""Ask a buffer or a class for a quantity of the table. Every command goes through here."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

from exactfluid.exact.errors import InputError, UnknownNameError, UnsupportedError
from exactfluid.exact.numbers import read_number, read_points
from exactfluid.systems.members import ContentMembers
from exactfluid.systems.parts import Place
from exactfluid.systems.quantities import QUANTITIES, Quantity


class Where(NamedTuple):
    """What a quantity may depend on besides its point, as the user gave it.

    `states` are those that a quantity by state lists. `time` turns the content's quantities into those of Q(time), for
    one time or several. `level` is that of a time to overflow, and `start` the chain's first state for either.
    """

    states: Any = None
    time: Any = None
    start: Any = None
    level: Any = None

    def check(self, quantities: Sequence[Quantity]) -> None:
        """Refuse an option that none of the quantities would use, and a missing level."""
        overflows = any(map(is_of_overflow, quantities))
        for key, is_used, partner in (
            ("states", any(quantity.by_state for quantity in quantities), "--joint or --joint-pdf"),
            ("time", any(quantity.law == "content" for quantity in quantities), "a quantity of the content, as --sf"),
            ("start", overflows or self.time is not None, "--time or a time to overflow"),
            ("level", any(quantity.needs_level for quantity in quantities), "--overflow-moment and its like"),
        ):
            if getattr(self, key) is not None and not is_used:
                raise InputError(f"this goes with {partner}", key)
        for quantity in quantities:
            if quantity.needs_level and self.level is None:
                raise InputError("say which level is to be reached, with --level X", quantity.name)
            if self.time is not None and quantity.law == "delay":
                raise UnsupportedError("the delay is stationary; leave out the time", quantity.name)

    def allows_overload(self, quantities: Sequence[Quantity]) -> bool:
        """Tell whether some quantity has a meaning at any load, so that an unstable queue must load."""
        return self.time is not None or any(map(is_of_overflow, quantities))


def is_of_overflow(quantity: Quantity) -> bool:
    """Tell whether a quantity concerns a time to overflow, and so takes a `start` and allows any load."""
    return quantity.law == "overflow" or quantity.name == "size_for_overflow_mean"


def results(
    part: Any, quantity: Quantity, points: Sequence[Fraction] | None, digits: Any, method: str, where: Where
) -> Iterator[tuple[Fraction | None, Place, Any]]:
    """Each value of a quantity, with its point and its time, level or state."""
    if not hasattr(part, quantity.name):
        known = [other for other in QUANTITIES if hasattr(part, other)]
        raise UnknownNameError(f"this model has no such quantity; it has {', '.join(known)}", quantity.name)
    options: dict[str, Any] = {"method": method}
    place: Place = ()
    if quantity.by_state:
        options["states"] = part._states(where.states)
    if is_of_overflow(quantity):
        options["start"] = where.start
    if quantity.needs_level:
        options["level"] = read_number(where.level, "level")
        place = (("level", options["level"]),)
    if where.time is None or quantity.law != "content":
        yield from _values(getattr(part, quantity.name), points, digits, options, place)
        return
    if not hasattr(part, "at") or not hasattr(ContentMembers, quantity.member):
        raise UnsupportedError("this quantity is stationary; leave out the time", quantity.name)
    times = read_points(where.time, "time")
    found = {  # the longest first, as its work serves the others
        t: list(
            _values(getattr(part.at(t, start=where.start), quantity.member), points, digits, options, (("time", t),))
        )
        for t in sorted(set(times), reverse=True)
    }
    yield from (result for t in times for result in found[t])


def _values(
    compute: Any, points: Sequence[Fraction] | None, digits: Any, options: dict[str, Any], place: Place
) -> Iterator[tuple[Fraction | None, Place, Any]]:
    if points is None:
        yield None, place, compute(digits, **options)
        return
    for point, found in zip(points, compute(list(points), digits, **options), strict=True):
        if "states" in options:
            yield from ((point, (*place, ("state", j)), each) for j, each in zip(options["states"], found, strict=True))
        else:
            yield point, place, found
