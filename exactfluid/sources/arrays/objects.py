"""Turn any form of a vector or a matrix into plain lists."""

import os
import re
from pathlib import Path
from typing import Any

from exactfluid.exact.errors import InputError
from exactfluid.exact.numbers import is_list, read_list
from exactfluid.language.literals import is_literal, literal_rows
from exactfluid.sources.arrays.files import SUFFIXES, is_reference, read_reference
from exactfluid.sources.arrays.shapes import check_shape

_BARE = re.compile(r"\s*[-+.\d][-+.\deE/]*[\s,;][\s,;]*[-+.\d][-+.\deE/\s,;]*")
"""Several numbers, written out without brackets."""


def is_array(value: object) -> bool:
    """Tell a vector or a matrix, in any form, from a single value."""
    if isinstance(value, os.PathLike):
        return True
    if isinstance(value, str):  # without brackets, "3 -1" could be one number
        has_rows = _BARE.fullmatch(value) and re.search(r"[;\n]", value.strip())
        return bool(is_literal(value) or has_rows or _names_a_file(value))
    return is_list(value) or hasattr(value, "toarray") or is_reference(value)


def read_array(value: Any, key: str) -> list[Any]:
    """The entries of a vector, or the rows of a matrix."""
    if is_literal(value):
        return literal_rows(value, key)
    if isinstance(value, str) and _BARE.fullmatch(value):
        return literal_rows(f"[{value}]", key)
    if isinstance(value, os.PathLike) or _names_a_file(value):
        raise InputError(f'to read a file, write {{ file = "{value}" }}; in Python, {{"file": ...}}', key)
    if is_reference(value):
        return read_reference(value, Path(), key)
    if hasattr(value, "toarray"):  # a sparse matrix of SciPy
        check_shape(value.shape, key)
        value = value.toarray()
    elif hasattr(value, "columns") and (order := _order(value.columns, value)):
        value = value.iloc[:, order]
    return read_list(value, key)


def by_labels(vector: Any, matrix: Any) -> Any:
    """A pandas series in the order of a frame's rows, if it has their labels. Anything else stays as it is."""
    order = _order(vector.index, matrix) if hasattr(vector, "iloc") else None
    return vector.iloc[order] if order else vector


def _order(labels: Any, frame: Any) -> list[int] | None:
    """Where each of a frame's rows is among `labels`. From a CSV file, the same label can come as text or a number."""
    places = {str(label): place for place, label in enumerate(labels)}
    rows = list(map(str, frame.index)) if hasattr(frame, "iloc") else []
    return [places[row] for row in rows] if sorted(rows) == sorted(places) and len(places) == len(labels) else None


def _names_a_file(value: object) -> bool:
    return isinstance(value, str) and value.lower().endswith(SUFFIXES)


def is_single_precision(value: Any) -> bool:
    """Tell whether an array's numbers had 24 bits or fewer."""
    kinds = list(value.dtypes) if hasattr(value, "columns") else [getattr(value, "dtype", None)]
    return any(getattr(kind, "kind", "") == "f" and getattr(kind, "itemsize", 8) < 8 for kind in kinds)
