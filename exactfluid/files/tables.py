"""Read a table of claimed values as people save it, and grade it."""

import csv
import os
import re
from decimal import Decimal
from fractions import Fraction
from pathlib import Path
from typing import Any

from exactfluid.checking.tables import Entry, grade
from exactfluid.checking.verdict import Verdict
from exactfluid.exact import limits
from exactfluid.exact.errors import InputError, shown, under_key
from exactfluid.exact.names import canonical_key
from exactfluid.exact.numbers import plain_text, read_list, read_number
from exactfluid.files.text import read_text

_LABELS = ("quantity", "buffer", "class", "state")
_NUMBER = re.compile(r"[+-]?[.,]?[0-9][-+0-9.,/eEdD\s]*")
_TEN_TO = r"10 *\^ *[{(]? *([+-]?[0-9]+)(?: *[})])?"
_TIMES_TEN = re.compile(rf"(?<=[0-9.,]) *(?:[×·x*]|\\times|\\cdot) *{_TEN_TO}")
_POWER_OF_TEN = re.compile(rf"(?<![0-9.]){_TEN_TO}")
_RULES = re.compile(r"\\(?:hline|(?:top|mid|bottom)rule|(?:begin|end|cline|caption|label)(?:\{[^{}\n]*\}|\[\w*\])+)")


def check_table(
    model: Any,
    quantity: str,
    table: Any,
    *,
    rtol: Any = None,
    buffer: int | None = None,
    priority_class: int | None = None,
) -> Verdict:
    """Grade claimed values of any quantity of `solve`. `table` is a file, or a list of pairs (point, value).

    A row agrees if it is right to its printed digits or, with `rtol`, within that relative error.
    """
    if isinstance(table, str | os.PathLike):
        entries = read_table_file(Path(table))
    else:
        pairs = [read_list(pair, "table") for pair in read_list(table, "table")]
        if any(len(pair) != 2 for pair in pairs):
            raise InputError("expected pairs (point, value)", "table")
        entries = [Entry(None if at is None else read_number(at, "table"), _claimed(str(value))) for at, value in pairs]
    return grade(model, quantity, entries, rtol, buffer, priority_class)


def read_table_file(path: Path) -> list[Entry]:
    """Two columns, the point and the value, or our own CSV. Titles, headers, comments and empty rows are skipped."""
    text = _TIMES_TEN.sub(r"e\1", _RULES.sub("", plain_text(read_text(path)).replace("$", "")))
    lines = list(enumerate(_POWER_OF_TEN.sub(r"1e\1", text).split("\n"), 1))
    lines = [(number, line) for number, line in lines if line.strip() and not line.lstrip().startswith(("#", "%"))]
    if len(lines) > limits.POINTS:
        raise InputError(f"the table has more rows than the limit of {limits.POINTS:,}", str(path))
    last = next((line for _, line in reversed(lines) if re.search(r"[0-9]", line)), "")
    separator = _separator(last)
    rows = [(number, cells) for number, line in lines if any(cells := _cells(line, separator))]
    header: list[str] = []
    entries: list[Entry] = []
    decimal_commas = any("," in cell for _, cells in rows for cell in cells if _NUMBER.fullmatch(cell))
    for number, cells in rows:
        keys = list(map(canonical_key, cells))
        if {"at", "value"} <= set(keys):
            header = keys
        elif header or entries or _holds_data(list(filter(None, cells))):
            with under_key(f"{path}, line {number}"):
                entries.append(_entry(cells, header, decimal_commas))
    if not entries:
        raise InputError("found no row of numbers; expected a point and a value in each", str(path))
    return entries


def _holds_data(cells: list[str]) -> bool:
    """Tell a first row from a title or a header. One that may be either is read, so that it is not lost unseen."""
    labelled = len(cells) == 2 and re.fullmatch(r"\W*\w? *=? *\W*[0-9]\S*", cells[0]) and _NUMBER.fullmatch(cells[1])
    return bool(labelled or _NUMBER.fullmatch(cells[0]))


def _separator(line: str) -> str | None:
    """None is white space. A comma between digits separates only where nothing else does."""
    unquoted = re.sub(r'"(?:[^"]|"")*"', "q", line)
    for mark in "\t;&|":
        if mark in unquoted:
            return mark
    return None if "," not in unquoted or re.fullmatch(r"\s*[^\s,]+(,\d\S*)?\s+[^\s,/]+,\d\S*\s*", unquoted) else ","


def _cells(line: str, separator: str | None) -> list[str]:
    line = line.rstrip().removesuffix("\\\\")
    if separator is None:
        return re.sub(r"\s*/\s*", "/", line).split()
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        cells = line.split(separator)
    return [] if separator == "|" and not re.search(r"\w", line) else [cell.strip().removeprefix("'") for cell in cells]


def _entry(cells: list[str], header: list[str], decimal_commas: bool) -> Entry:
    named = dict(zip(header, cells, strict=False))
    if header and named.get("status", "ok") != "ok":
        raise InputError("this row has no value")
    filled = [named.get("at", ""), named.get("value", "")] if header else [cell for cell in cells if cell]
    if len(filled) != 2:
        raise InputError(
            f"expected two columns, the point and the value, got {len(filled)} in {shown(cells)}; "
            "with decimal commas, separate the columns by semicolons or tabs"
        )
    at, value = (_with_point(cell, decimal_commas) for cell in filled)
    labels = {key: canonical_key(named[key]) for key in _LABELS if named.get(key)}
    return Entry(read_number(at, "") if at else None, _claimed(value), labels)


def _with_point(cell: str, decimal_commas: bool) -> str:
    if decimal_commas and "." in cell:
        raise InputError(
            f"{shown(cell)} is ambiguous, since the table also has decimal commas; use one mark, and none for thousands"
        )
    return re.sub("[dD]", "e", cell).replace(",", ".") if _NUMBER.fullmatch(cell) else cell


def _claimed(text: str) -> Decimal | Fraction:
    """A decimal keeps its printed digits. A fraction claims to be exact."""
    number = read_number(text, "")
    return number if "/" in text else Decimal(plain_text(text).strip())
