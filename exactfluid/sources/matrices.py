"""Read and validate the matrices that users give: shapes, signs and row sums."""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any, TypeAlias

import numpy as np

from exactfluid.exact.errors import InputError, warn_of_input
from exactfluid.exact.numbers import (
    Parameter,
    brief,
    exact_sum,
    is_list,
    is_symbolic,
    number_or_none,
    number_text,
    read_list,
)
from exactfluid.language.literals import is_literal, literal_rows
from exactfluid.language.parameters import read_parameter, read_rate, sign
from exactfluid.sources.arrays.objects import is_array, is_single_precision, read_array
from exactfluid.sources.chains.levels import check_size

Vector: TypeAlias = tuple[Parameter, ...]
Rows: TypeAlias = tuple[Vector, ...]

_PLAIN = (int, float, str, np.float64, np.int64)
ROUNDING = Fraction(1, 10**12)
"""A sum that misses by at most this fraction of its largest term is taken to miss by float rounding."""


def is_vector(value: Any) -> bool:
    """Tell a value for each state, in any form, from one value for all. An array of 1 x 1 is one value."""
    is_scalar = getattr(value, "shape", None) == (1, 1) or (
        is_literal(value) and [len(row) for row in literal_rows(value, "")] == [1]
    )
    return is_array(value) and not is_scalar


def read_vector(value: Any, key: str) -> list[Any]:
    """The entries of a vector, of a matrix with one row or one column, or of a diagonal matrix."""
    items = read_array(value, key)
    if not (items and all(map(is_list, items))):
        return items
    rows = [read_list(item, key) for item in items]
    if len(rows) == 1 or all(len(entries) == 1 for entries in rows):
        return [entry for entries in rows for entry in entries]
    if all(len(entries) == len(rows) for entries in rows) and all(
        i == j or read_parameter(entry, key) == 0 for i, entries in enumerate(rows) for j, entry in enumerate(entries)
    ):
        return [entries[i] for i, entries in enumerate(rows)]
    raise InputError(f"expected a vector or a diagonal matrix, got a matrix of {len(rows)} x {len(rows[0])}", key)


def read_rates(value: Any, key: str, length: int | None = None) -> Vector:
    """Read a vector of nonnegative parameters."""
    items = read_vector(value, key)
    if length is not None and len(items) != length:
        raise InputError(f"expected {length} values, one for each state, got {len(items)}", key)
    return tuple(read_rate(item, f"{key}[{index}]", zero=True) for index, item in enumerate(items))


def read_block(value: Any, key: str, shape: tuple[int, int] | None = None) -> Rows:
    """Read a matrix of nonnegative rates. Without `shape` it is square, and its diagonal may be negative."""
    rows = read_array(value, key) if is_array(value) else [[value]]
    height, width = shape or (len(rows), len(rows))
    check_size(len(rows), len(rows), key)
    if not rows or len(rows) != height:
        raise InputError(f"expected a matrix with {height or 'some'} row(s), got {len(rows)}", key)
    block = []
    known: dict[Any, Fraction] = {}  # a large matrix has few different entries, as a rule
    for row, given in enumerate(rows):
        entries = read_list(given, f"{key}[{row}]")
        if len(entries) != width:
            raise InputError(
                f"expected a {height} x {width} matrix, but {_row_name(row)} has {len(entries)} entries", key
            )
        block.append(
            tuple(
                read_parameter(entry, f"{key}[{row}][{column}]")
                if shape is None and row == column
                else _off_diagonal(entry, key, row, column, known)
                for column, entry in enumerate(entries)
            )
        )
    return tuple(block)


def _off_diagonal(entry: Any, key: str, row: int, column: int, known: dict[Any, Fraction]) -> Parameter:
    if type(entry) in _PLAIN:
        if (number := known.get(place := (type(entry), entry))) is None:
            number = number_or_none(entry, f"{key}[{row}][{column}]")
        if number is not None and number.numerator >= 0:
            return known.setdefault(place, number)
    try:
        return read_rate(entry, f"{key}[{row}][{column}]", zero=True)
    except InputError as error:
        hint = "; only the diagonal of a generator is negative" * ("negative" in error.cause)
        raise InputError(error.cause + hint, error.key) from None


def read_generator(value: Any, key: str, *, recompute: bool | None = None) -> Rows:
    """Read a square matrix whose rows sum to zero. With `recompute` its diagonal is made so; False offers that."""
    rows = read_block(value, key)
    if recompute:
        return _recomputed(rows, key)
    try:
        return balanced(rows, key, single=is_single_precision(value))
    except InputError as error:
        raise InputError(error.cause + _likeness(rows, recompute is not None), key) from None


def balanced(local: Rows, key: str, others: Sequence[Rows] = (), *, leaky: bool = False, single: bool = False) -> Rows:
    """Check that each row, with those of the `others`, sums to zero; with `leaky`, to at most zero.

    Where a row misses only by rounding, its diagonal is recomputed and a warning says so. `single` says that the
    numbers were rounded to single precision.
    """
    rows, mended = [], []
    for row, entries in enumerate(local):
        terms = [entry for block in (local, *others) for entry in block[row]]
        miss = exact_sum(terms)
        if sign(miss) == 0 or (leaky and sign(miss) != 1):
            rows.append(entries)
        elif is_rounding(miss, terms, single):
            rows.append((*entries[:row], entries[row] - miss, *entries[row + 1 :]))
            mended.append(str(row))
        else:
            got = number_text(miss) if is_symbolic(miss) else brief(miss)
            raise InputError(f"{_row_name(row)} sums to {got}, {'above' if leaky else 'not'} 0", key)
    if mended:
        listed = ", ".join(mended[:8]) + ", ..." * (len(mended) > 8)
        message = f"{key}: the sum of row {listed} misses 0 by rounding, so the diagonal is recomputed"
        warn_of_input(message)
    return tuple(rows)


def is_rounding(miss: Parameter, terms: Sequence[Parameter], single: bool = False) -> bool:
    """Tell whether a sum of `terms` misses its target by no more than floats would.

    P − I loses a few units in the last place of 1, however small its entries are.
    """
    if any(map(is_symbolic, terms)):
        return False
    largest, of_one = max(max(terms), -min(terms)), Fraction(1, 10**6 if single else 10**15)
    return bool(
        abs(miss) <= max((of_one if single else ROUNDING) * largest, min(of_one, largest / (20 if single else 1000)))
    )


def _recomputed(rows: Rows, key: str) -> Rows:
    diagonal = [-exact_sum([*entries[:i], *entries[i + 1 :]]) for i, entries in enumerate(rows)]
    for i, new in enumerate(diagonal):
        if not (is_symbolic(old := rows[i][i]) or is_symbolic(new)) and old and abs(new - old) > abs(new) / 20:
            message = f"{key}: recomputing moves the diagonal of {_row_name(i)} from {brief(old)} to {brief(new)}"
            warn_of_input(message + _likeness(rows, False))
            break
    return tuple((*entries[:i], diagonal[i], *entries[i + 1 :]) for i, entries in enumerate(rows))


def _likeness(rows: Rows, can_recompute: bool) -> str:
    """What a matrix that is no generator looks like, and what to write; for the end of a message."""
    columns, diagonal = tuple(zip(*rows, strict=True)), [entries[i] for i, entries in enumerate(rows)]
    remedy = 'add diagonal = "recompute"' if can_recompute else "make each diagonal entry minus the rest of its row"

    def all_sum_to(lines: Rows, target: int) -> bool:
        misses = ((exact_sum(line) - target, line) for line in lines)
        return all(
            sign(miss) == 0 or (not any(map(is_symbolic, line)) and abs(miss) <= max(map(abs, line)) / 200)
            for miss, line in misses
        )

    if all(entry == 0 for entry in diagonal) and not all_sum_to(rows, 1):
        return f". Its diagonal is zero, as in a table of rates alone: {remedy}"
    if all(sign(entry) != -1 for entry in diagonal) and (all_sum_to(rows, 1) or all_sum_to(columns, 1)):
        return ". It looks like a transition matrix P: write the generator, such as P - I times the rate of its steps"
    if all_sum_to(rows, 0):
        return f". It looks like a generator printed to a few digits: {remedy}"
    if all_sum_to(columns, 0):
        return ". Its columns sum to 0, so it looks transposed: write the rates out of each state in its row"
    return ""


def _row_name(row: int) -> str:
    """Name a row so that neither way of counting can mislead."""
    place = row + 1
    suffix = "th" if 10 <= place % 100 <= 20 else {1: "st", 2: "nd", 3: "rd"}.get(place % 10, "th")
    return f"row {row} (the {place}{suffix})"
