"""Turn any form of a vector or a matrix into plain lists."""

from pathlib import Path
from typing import Any

from exactfluid.exact.numbers import is_list, read_list
from exactfluid.language.literals import is_literal, literal_rows
from exactfluid.sources.arrays.files import is_reference, read_reference
from exactfluid.sources.arrays.shapes import check_shape


def is_array(value: object) -> bool:
    """Tell a vector or a matrix, in any form, from a single value."""
    return is_list(value) or hasattr(value, "toarray") or is_literal(value) or is_reference(value)


def read_array(value: Any, key: str) -> list[Any]:
    """The entries of a vector, or the rows of a matrix."""
    if is_literal(value):
        return literal_rows(value, key)
    if is_reference(value):
        return read_reference(value, Path(), key)
    if hasattr(value, "toarray"):  # a sparse matrix of SciPy
        check_shape(value.shape, key)
        value = value.toarray()
    elif hasattr(value, "columns") and hasattr(value, "index") and set(value.columns) == set(value.index):
        value = value[list(value.index)]  # a frame's columns are matched to its rows by their labels
    return read_list(value, key)


def is_single_precision(value: Any) -> bool:
    """Tell whether an array's numbers had 24 bits or fewer."""
    kinds = list(value.dtypes) if hasattr(value, "columns") else [getattr(value, "dtype", None)]
    return any(getattr(kind, "kind", "") == "f" and getattr(kind, "itemsize", 8) < 8 for kind in kinds)
