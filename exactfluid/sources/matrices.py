"""Read and validate the matrices that users give: shapes, signs and row sums."""

import warnings
from collections.abc import Sequence
from fractions import Fraction
from typing import Any, TypeAlias

from exactfluid.exact.errors import InputError, InputWarning
from exactfluid.exact.numbers import Parameter, brief, is_list, is_symbolic, number_text, read_list
from exactfluid.language.parameters import read_parameter, read_rate, sign
from exactfluid.sources.chains.levels import check_size

Vector: TypeAlias = tuple[Parameter, ...]
Rows: TypeAlias = tuple[Vector, ...]

ROUNDING = Fraction(1, 10**12)
"""A sum that misses by at most this fraction of its largest term is taken to miss by float rounding."""


def read_rates(value: Any, key: str, length: int | None = None) -> Vector:
    """Read a vector of nonnegative parameters; a matrix with one row or one column will do."""
    items = read_list(value, key)
    if items and all(map(is_list, items)):
        rows = [read_list(item, key) for item in items]
        if len(rows) == 1 or all(len(entries) == 1 for entries in rows):
            items = [entry for entries in rows for entry in entries]
    if length is not None and len(items) != length:
        raise InputError(f"expected {length} values, one for each state, got {len(items)}", key)
    return tuple(read_rate(item, f"{key}[{index}]", zero=True) for index, item in enumerate(items))


def read_block(value: Any, key: str, shape: tuple[int, int] | None = None) -> Rows:
    """Read a matrix of nonnegative rates. Without `shape` it is square, and its diagonal may be negative."""
    rows = read_list(value, key) if is_list(value) else [[value]]
    height, width = shape or (len(rows), len(rows))
    check_size(len(rows), len(rows), key)
    if not rows or len(rows) != height:
        raise InputError(f"expected a matrix with {height or 'some'} row(s), got {len(rows)}", key)
    block = []
    for row, given in enumerate(rows):
        entries = read_list(given, f"{key}[{row}]")
        if len(entries) != width:
            raise InputError(
                f"expected a {height} x {width} matrix, but {row_name(row)} has {len(entries)} entries", key
            )
        block.append(
            tuple(
                read_parameter(entry, f"{key}[{row}][{column}]")
                if shape is None and row == column
                else read_rate(entry, f"{key}[{row}][{column}]", zero=True)
                for column, entry in enumerate(entries)
            )
        )
    return tuple(block)


def read_generator(value: Any, key: str) -> Rows:
    """Read a square matrix whose rows sum to zero."""
    return balanced(read_block(value, key), key)


def balanced(local: Rows, key: str, others: Sequence[Rows] = (), *, leaky: bool = False) -> Rows:
    """Check that each row, with those of the `others`, sums to zero; with `leaky`, to at most zero.

    Where a row misses only by rounding, its diagonal is recomputed and a warning says so.
    """
    rows, mended = [], []
    for row, entries in enumerate(local):
        terms = [entry for block in (local, *others) for entry in block[row] if entry != 0]
        miss = sum(terms, Fraction(0))
        if sign(miss) == 0 or (leaky and sign(miss) != 1):
            rows.append(entries)
        elif is_rounding(miss, terms):
            rows.append((*entries[:row], entries[row] - miss, *entries[row + 1 :]))
            mended.append(str(row))
        else:
            got = number_text(miss) if is_symbolic(miss) else brief(miss)
            raise InputError(f"{row_name(row)} sums to {got}, {'above' if leaky else 'not'} 0", key)
    if mended:
        message = f"{key}: the sum of row {', '.join(mended)} misses 0 by rounding, so the diagonal is recomputed"
        warnings.warn(message, InputWarning, stacklevel=3)
    return tuple(rows)


def is_rounding(miss: Parameter, terms: Sequence[Parameter]) -> bool:
    """Tell whether a sum of `terms` misses its target by no more than floats would."""
    return not any(map(is_symbolic, terms)) and abs(miss) <= ROUNDING * max(map(abs, terms))


def row_name(row: int) -> str:
    """Name a row so that neither way of counting can mislead."""
    place = row + 1
    suffix = "th" if 10 <= place % 100 <= 20 else {1: "st", 2: "nd", 3: "rd"}.get(place % 10, "th")
    return f"row {row} (the {place}{suffix})"
