"""`solve`: what the command gives, from Python."""

import os
from collections.abc import Mapping, Sequence
from typing import Any

from exactfluid.exact.numbers import number_text
from exactfluid.exact.precision import DEFAULT_DIGITS
from exactfluid.files.models import load
from exactfluid.files.report import allows_overload, read_requests, report
from exactfluid.files.writing.frames import Rows
from exactfluid.systems.asking import Where


def solve(
    model: Any,
    quantities: Mapping[str, Any] | Sequence[Any] = (),
    *,
    digits: int = DEFAULT_DIGITS,
    method: str = "auto",
    states: Any = None,
    time: Any = None,
    start: int | None = None,
    level: Any = None,
    buffer: int | None = None,
    priority_class: int | None = None,
) -> Rows:
    """Compute several quantities as a table, as the command `solve` does.

    Args:
        model: A system, a model file, or the name of an example.
        quantities: A map from each quantity to its points or None, or a list of names. Empty for a summary.
        digits: The significant digits to prove.
        method: A solver's name, or "auto".
        states: The states that `joint` lists.
        time: One time or several, at which the content's quantities are taken, from an empty buffer.
        start: The chain's state at time 0.
        level: The level of a time to overflow, where that is not the quantity's point.
        buffer: One buffer of a tandem, counted from 1.
        priority_class: One class of a priority node, counted from 1.

    Returns:
        A list of rows with the columns of the command's CSV. It has the method `to_frame`.

    Raises:
        InputError: For a bad model or request.
        PrecisionError: At a limit of work.

    Examples:
        >>> [(row["quantity"], row["exact"]) for row in solve("figure-2-mm1", ["empty", "load"])]
        [('empty', '1/5'), ('load', '4/5')]
    """
    where = Where(states, time, start, level)
    requests = read_requests(quantities)
    rows = report(
        as_system(model, allows_overload(requests, where)), requests, digits, method, where, buffer, priority_class
    )
    return Rows(row.fields(number_text) for row in rows)


def as_system(model: Any, allow_unstable: bool = False) -> Any:
    """A system as it is, or the one that a file, an example or a dictionary of tables describes."""
    return load(model, allow_unstable=allow_unstable) if isinstance(model, str | os.PathLike | Mapping) else model
