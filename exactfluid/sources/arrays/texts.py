"""Matrices in text files: tables as spreadsheets and programs save them, and PRISM's lists of transitions."""

import csv
import re
from collections import defaultdict
from collections.abc import Sequence
from fractions import Fraction
from pathlib import Path

from exactfluid.exact import limits
from exactfluid.exact.errors import InputError, shown
from exactfluid.exact.numbers import number_or_none, number_text, plain_text, read_integer, read_number
from exactfluid.language.literals import is_literal, literal_rows
from exactfluid.language.text import data_lines, read_text
from exactfluid.sources.arrays.shapes import check_shape

_Rows = list[tuple[int, list[str]]]
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}(?:,\d{3})+(?:\.\d*)?")
_COMMA = re.compile(r"[-+]?\d*,\d+(?:[eE][-+]?\d+)?")
_CONTINENTAL = re.compile(r"[-+]?[1-9]\d{0,2}(?:[. ]\d{3})+,\d+")
_FAILED = re.compile(r"[-+]?(?:nan|inf|infinity)|#?n/a|#[A-Z/0]+[!?]", re.IGNORECASE)
_NUMERIC = re.compile(r"[-+(]?\s*[.,]?\d[-+\d.,/eEdD ]*\)?")


def read_text_matrix(path: Path) -> list[list[str]]:
    """A table of numbers, without its title, its comments, and any labels of its rows and columns."""
    text = plain_text(read_text(path, limits.MATRIX_BYTES))
    lines = [(number, line) for number, line in data_lines(text) if not line.lower().startswith("sep=")]
    if is_literal(body := "\n".join(line for _, line in lines)):
        return literal_rows(body, "")
    data = [line for _, line in lines if re.search(r"\d", line)]
    separator = _separator(data[-3:])
    rows = [(number, cells) for number, line in lines if any(cells := _cells(line, separator))]
    check_shape((len(rows) - 2, max((len(cells) for _, cells in rows), default=0) - 2) if len(rows) > 2 else (), "")
    rows = _without_labels(_without_empty_columns(rows))
    if not rows:
        raise InputError("found no row of numbers")
    rows = [(number, list(map(_ungrouped, cells))) for number, cells in rows]
    numbers = [cell for _, cells in rows for cell in cells]
    has_commas = any(_COMMA.fullmatch(cell) and not _GROUPED.fullmatch(cell) for cell in numbers)
    has_points = any("." in cell for cell in numbers)
    for number, cells in rows:
        if len(cells) != len(rows[0][1]):
            raise InputError(
                f"expected {len(rows[0][1])} entries as in the first row, got {len(cells)}", f"line {number}"
            )
    return [[_entry(cell, has_commas, has_points, f"line {number}") for cell in cells] for number, cells in rows]


def read_transitions(path: Path) -> list[list[str]]:
    """The generator of a continuous-time chain that PRISM exported: a count of states, then `from to rate`."""
    (first, head), *lines = data_lines(read_text(path, limits.MATRIX_BYTES)) or [(1, "")]
    if len(counts := head.split()) != 2:
        raise InputError("expected the numbers of states and of transitions of a CTMC", f"line {first}")
    size, announced = (read_integer(count, f"line {first}", 0) for count in counts)
    check_shape((size, size), "")
    if announced != len(lines):
        raise InputError(f"{announced} transitions are announced, but {len(lines)} follow", f"line {first}")
    rates: dict[tuple[int, int], Fraction] = defaultdict(Fraction)
    for number, line in lines:
        place, words = f"line {number}", line.split()
        if len(words) not in (3, 4):
            raise InputError(f"expected a state, a state and a rate, got {shown(line)}", place)
        start, target = (read_integer(word, place, 0, size - 1) for word in words[:2])
        rate = read_number(words[2], place)
        rates[start, target] += rate
        rates[start, start] -= rate
    return [[number_text(rates.get((i, j), Fraction(0))) for j in range(size)] for i in range(size)]


def _separator(lines: list[str]) -> str | None:
    """None is white space. Commas separate unless each is inside a number and spaces separate as well."""
    text = re.sub(r'"[^"]*"', "q", "\n".join(line.strip(" ") for line in lines))
    for test in (all, any):  # a label may hold another mark
        for mark in "\t;|":
            if test(mark in line for line in text.split("\n")) and (test is all or text.count(",") < len(lines)):
                return mark
    is_spaced = re.search(r"[^,\s] +[^,\s]", text) and not re.search(r"\D,|,\D|,\S*,", text)
    return "," if "," in text and not is_spaced else None


def _cells(line: str, separator: str | None) -> list[str]:
    try:
        cells = next(
            csv.reader([line if separator else line.strip()], delimiter=separator or " ", skipinitialspace=True)
        )
    except csv.Error as error:
        raise InputError(f"the table cannot be read: {error}") from None
    return [cell.strip().removeprefix("'") for cell in cells]


def _is_numeric(cell: str) -> bool:
    return bool(_NUMERIC.fullmatch(cell))


def _without_empty_columns(rows: _Rows) -> _Rows:
    used = [index for _, cells in rows for index, cell in enumerate(cells) if cell]
    first, stop = min(used, default=0), max(used, default=0) + 1
    return [(number, cells[first:stop]) for number, cells in rows]


def _without_labels(rows: _Rows) -> _Rows:
    """Labels are words, or the counting numbers that pandas and R write round a frame. Remarks need a heading."""
    start = next((i for i, (_, cells) in enumerate(rows) if _has_data(cells)), len(rows))
    names = rows[start - 1][1] if start else []
    has_header, rows, is_blank = start > 0, rows[start:], start > 0 and not rows[start - 1][1][0]
    if len(rows) > 1:
        head, width = rows[0][1], len(rows[-1][1])
        has_corner = width > 1 and not _is_numeric(head[0]) and (not head[0] or _is_numeric(rows[1][1][0]))
        is_extra = len(head) == width - 1 or len(rows) == width + 1 > 2
        if (has_corner and _counts(head[1:])) or (_counts(head) and is_extra and width > 1):
            has_header, rows, is_blank = True, rows[1:], has_corner or len(head) < width
    firsts, width = [cells[0] for _, cells in rows], len(rows[0][1]) if rows else 0
    is_index = has_header and _counts(firsts) and (is_blank or width == len(rows) + 1 > 2 or width == 2 < len(rows))
    if any(len(cells) != width for _, cells in rows):
        return rows
    columns = list(zip(*(cells for _, cells in rows), strict=True))
    words = [k for k, column in enumerate(columns) if not _has_data(column) and (not k or (names and any(column)))]
    kept = [k for k in range(is_index and width > 1, width) if k not in words]
    places = {name: k for k, name in enumerate(names, width - len(names)) if k in kept}
    if words and sorted(columns[words[0]]) == sorted(places) and len(places) == len(kept):
        kept = [places[label] for label in columns[words[0]]]  # columns are matched to rows by their labels
    return [(number, [cells[k] for k in kept]) for number, cells in rows]


def _has_data(cells: Sequence[str]) -> bool:
    """What a program writes for a failed number counts, so that it is reported and not skipped as a label."""
    return any(map(_is_numeric, cells)) or all(map(_FAILED.fullmatch, cells))


def _counts(cells: list[str]) -> bool:
    return any(cells == [str(first + index) for index in range(len(cells))] for first in (0, 1))


def _ungrouped(cell: str) -> str:
    """1.200,5 and 1 200,5 can be read in one way only."""
    return re.sub(r"[. ]", "", cell) if _CONTINENTAL.fullmatch(cell) else cell


def _entry(cell: str, has_commas: bool, has_points: bool, place: str) -> str:
    text = re.sub(r"^\((.*)\)$", r"-\1", re.sub(r"(?<=[\d.])[dD](?=[-+]?\d)", "e", cell))
    if "," in text:
        if has_commas == has_points or not (_COMMA if has_commas else _GROUPED).fullmatch(text):
            raise InputError(
                f"{shown(cell)} is ambiguous; write decimals with a point, and no mark for thousands", place
            )
        text = text.replace(",", "." if has_commas else "")
    if number_or_none(text, place) is None:
        raise InputError(f"expected a number, got {shown(cell) if cell else 'an empty cell; write 0'}", place)
    return text
