"""Results as a pandas data frame. pandas is an extra."""

import importlib
from collections.abc import Iterable, Mapping
from fractions import Fraction
from typing import Any

from exactfluid.exact.certified import Certified
from exactfluid.exact.errors import InputError, shown
from exactfluid.exact.numbers import number_or_none, number_text
from exactfluid.files.writing.results import Row

_TEXT = ("status", "quantity", "method", "note", "version", "model", "lower", "upper", "exact", "text")


class Rows(list[dict[str, Any]]):
    """The rows of `solve` or `sweep`: a list of dictionaries with the columns of their CSV, each number as exact text.

    Examples:
        >>> import exactfluid as ef
        >>> ef.solve("figure-2-mm1", ["empty"], digits=3)[0]["value"]
        '0.200'
    """

    def to_frame(self) -> Any:
        """Convert the rows for pandas.

        Returns:
            The data frame that `exactfluid.to_frame` makes of them.

        Examples:
            >>> import exactfluid as ef
            >>> ef.solve("figure-2-mm1", ["empty", "load"]).to_frame()["value"].tolist()
            [0.2, 0.8]
        """
        return to_frame(self)


def to_frame(results: Iterable[Any]) -> Any:
    """Make a pandas data frame, for plotting and joining.

    Args:
        results: The rows of `solve` or `sweep`, the estimates of `simulate`, the verdict of `check_table`, or a list of
            `Certified` values.

    Returns:
        A frame with one row for each result. Points, parameters and `value` are floats, so a value below 1e-308 is 0
        there. `text` keeps the value with all its proved digits, and `lower`, `upper` and `exact` stay text too.

    Raises:
        InputError: If pandas is not installed, or an item is not a result.

    Examples:
        >>> import exactfluid as ef
        >>> ef.to_frame(ef.solve("figure-2-mm1", {"sf": [0, 1]}, digits=3))[["at", "value", "text"]]
            at  value   text
        0  0.0  0.800  0.800
        1  1.0  0.674  0.674
    """
    try:
        pandas = importlib.import_module("pandas")
    except ImportError:
        raise InputError('a data frame needs pandas; install it with pip install ".[frames]"') from None
    return pandas.DataFrame([_numeric(_record(item)) for item in getattr(results, "rows", results)])


def _record(item: Any) -> Mapping[str, Any]:
    if isinstance(item, Certified):
        return {
            key: value
            for key, value in Row("", None, item).fields(number_text).items()
            if key not in ("quantity", "at")
        }
    if hasattr(item, "interval") and hasattr(item, "certified"):
        names = ("estimate", "confidence_lower", "confidence_upper")
        bounds = dict(zip(names, item.interval or [None] * 3, strict=True))
        return {"quantity": item.quantity, "at": item.at, **dict(item.place), **bounds, "certified": item.certified}
    if not isinstance(item, Mapping):
        raise InputError(f"expected the results of solve, sweep or simulate, got {shown(item)}", "results")
    return item


def _numeric(record: Mapping[str, Any]) -> dict[str, Any]:
    found = {}
    for key, cell in record.items():
        is_number = cell is not None and key not in _TEXT and isinstance(cell, str | Fraction | Certified)
        found[key] = (int(cell) if key == "state" else _float(cell)) if is_number else cell
        if key == "value":
            found["text"] = cell
    return found


def _float(cell: Any) -> Any:
    try:
        return float(number_or_none(cell, "") or 0) if isinstance(cell, str) and "/" in cell else float(cell)
    except (ValueError, OverflowError):
        return cell
