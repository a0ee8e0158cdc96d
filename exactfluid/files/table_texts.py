"""Read a table of claimed values as people save it."""

import csv
import re
import unicodedata
from decimal import Decimal
from fractions import Fraction

from exactfluid.checking.tables import Entry
from exactfluid.exact import limits
from exactfluid.exact.errors import InputError, shown, under_key, unknown
from exactfluid.exact.numbers import decimal_context, is_infinity, plain_text, read_number
from exactfluid.language.literals import is_literal, literal_rows
from exactfluid.language.names import canonical_key
from exactfluid.language.text import data_lines
from exactfluid.systems.quantities import QUANTITIES

_LABELS = ("quantity", "buffer", "class", "state")
_NUMBER = re.compile(r"[+-]?[.,]?[0-9][-+0-9.,/eEdD\s]*")
_TEN_TO = r"10 *\^ *[{(]? *([+-]?[0-9]+)(?: *[})])?"
_TIMES_TEN = re.compile(rf"(?<=[0-9.,]) *(?:[×·x*]|\\times|\\cdot) *{_TEN_TO}")
_POWER_OF_TEN = re.compile(rf"(?<![0-9.]){_TEN_TO}")
_SUPERSCRIPT = re.compile("[⁺⁻]?[⁰¹²³⁴-⁹]+")
_THOUSANDS = re.compile(r"[1-9][0-9]{0,2}(?:,[0-9]{3})+")
_GROUPED = re.compile(r"[1-9][0-9]{0,2}(?:,[0-9]{3})+\.[0-9]*")
_SCALE = re.compile(r"^[ \t]*1\.0e([+-][0-9]{1,3}) \*[ \t]*$", re.MULTILINE)
_POINT_NAME = re.compile(r"[xtusnp]|V1|at|level|time|point", re.IGNORECASE)
_RULES = re.compile(
    r"\\(?:hline|(?:top|mid|bottom)rule|(?:begin|end|cline|caption|label|noalign)(?:\{[^{}\n]*\}|\[\w*\])+)"
)
_AFTER_TABLE = re.compile(r"\\end\{tabular\*?\}(?:(?!\\begin\{tabular).)*", re.DOTALL)
_EMPHASIS = re.compile(r"\\(?:textbf|mathbf|textit|emph|num|bf)\b|\\[()]|\*\*|\$")
_BRACED = re.compile(r"\{ *([-+0-9.,eE/]+) *\}")


def read_table_text(text: str, path: str) -> list[Entry]:
    """A point and a value in each row, or our own CSV. Titles, comments, remarks and an index column are skipped."""
    text, power = _without_brackets(text, path)
    lines = data_lines(_without_markup(text))
    if len(lines) > limits.POINTS:
        raise InputError(f"the table has more rows than the limit of {limits.POINTS:,}", path)
    last = next((line for _, line in reversed(lines) if re.search(r"[0-9]", line)), "")
    separator = _separator(last)
    rows = [(number, cells) for number, line in lines if any(cells := _cells(line, separator))]
    rows = [
        (number, [cell.replace(",", "") if _GROUPED.fullmatch(cell) else cell for cell in cells])
        for number, cells in rows
    ]
    commas = [cell for _, cells in rows for cell in cells if "," in cell and _NUMBER.fullmatch(cell)]
    if commas and all(map(_THOUSANDS.fullmatch, commas)):
        raise InputError(
            f"{shown(commas[0])} is ambiguous; write decimals with a point, and no mark for thousands", path
        )
    rows = rows if any(_is_own_header(cells) for _, cells in rows) else _two_columns(rows)
    first = _first_row([_filled(cells) for _, cells in rows])
    header: list[str] = []
    entries: list[Entry] = []
    for number, cells in rows[first:]:
        with under_key(f"{path}, line {number}"):
            if _is_own_header(cells):
                header = cells
            elif header:
                entries += _own_entry(dict(zip(header, cells, strict=False)), bool(commas))
            else:
                entries.append(_entry(_filled(cells), _filled(rows[first - 1][1]) if first else [], bool(commas)))
    if not entries:
        raise InputError("found no row of numbers; expected a point and a value in each", path)
    return [_scaled(entry, power) for entry in entries] if power else entries


def _without_brackets(text: str, path: str) -> tuple[str, int]:
    """A matrix as NumPy, Mathematica or MATLAB prints it, as lines; and MATLAB's common power of ten."""
    if is_literal(bare := re.sub(r"`+[0-9.]*|^\s*Out\s*\[\d+\][:=]", "", text)) and "\\" not in bare:
        rows = literal_rows(bare, path)
        columns = zip(*rows, strict=False) if len(rows) == 2 and len(rows[0]) == len(rows[1]) > 3 else rows
        return "\n".join("\t".join(cells) for cells in columns), 0
    if re.search(r"^\s*Columns? \d+", text, re.MULTILINE):
        raise InputError("this matrix was printed in parts; print it with the points in a column", path)
    scales = list(_SCALE.finditer(text))
    if len(scales) > 1:
        raise InputError("the table has several common factors; keep one matrix in a file", path)
    return (_SCALE.sub("", text), int(scales[0][1])) if scales else (text, 0)


def _scaled(entry: Entry, power: int) -> Entry:
    value = entry.value.scaleb(power, decimal_context()) if isinstance(entry.value, Decimal) else entry.value
    return entry._replace(at=None if entry.at is None else entry.at * Fraction(10) ** power, value=value)


def _two_columns(rows: list[tuple[int, list[str]]]) -> list[tuple[int, list[str]]]:
    """Without remarks after the value, and without the index that pandas and R put under an empty heading."""
    data = [index for index, (_, cells) in enumerate(rows) if cells and _NUMBER.fullmatch(_filled(cells)[0])]
    if not data:
        return rows
    heading, width = rows[data[0] - 1][1] if data[0] else [], len(rows[data[0]][1])
    has_corner = len(heading) == width >= 3 and not heading[0] and all(heading[1:])
    is_shifted = len(heading) == width - 1 >= 2 and _POINT_NAME.fullmatch(heading[0])
    has_index = (has_corner or is_shifted) and all(rows[index][1][0].isdigit() for index in data)
    kept = []
    for index, (number, cells) in enumerate(rows):
        cells = _filled(cells[1:] if has_index and index in range(data[0], len(rows)) else cells)
        is_remark = len(cells) > 2 and not _NUMBER.match(cells[2]) and re.search(r"[^\W\d]", cells[2])
        has_numbers = all(_NUMBER.fullmatch(cell) for cell in cells[:2])
        kept.append((number, cells[:2] if is_remark and (has_numbers or index == data[0] - 1) else cells))
    return [(number, cells) for number, cells in kept if cells]


def _without_markup(text: str) -> str:
    """Drop a LaTeX table's rules, and write each power of ten as an exponent."""
    text = _SUPERSCRIPT.sub(r"^\g<0>", plain_text(text))
    text = re.sub(r"[⁰-⁻¹²³！-～]", lambda sign: plain_text(unicodedata.normalize("NFKC", sign[0])), text)
    text = _AFTER_TABLE.sub(lambda rest: "\n" * rest[0].count("\n"), text.replace("10**", "10^"))
    text = _RULES.sub("", _EMPHASIS.sub("", text))
    return _BRACED.sub(r"\1", _POWER_OF_TEN.sub(r"1e\1", _TIMES_TEN.sub(r"e\1", text)))


def _is_own_header(cells: list[str]) -> bool:
    return {"at", "value"} <= set(map(canonical_key, cells))


def _first_row(rows: list[list[str]]) -> int:
    """Our own header; or else the first row that starts with a number, with any above it that may be data too."""
    if own := [index for index, cells in enumerate(rows) if _is_own_header(cells)]:
        return own[0]
    first = next((index for index, cells in enumerate(rows) if _NUMBER.fullmatch(cells[0])), len(rows))
    while first and _may_be_data(rows[first - 1], under_header=first > 1 and len(rows[first - 2]) > 1):
        first -= 1
    return first


def _may_be_data(cells: list[str], under_header: bool) -> bool:
    """It ends in a decimal, and has a header above it or a point before it."""
    ends_in_value = len(cells) > 1 and re.fullmatch(r"\W*\d*[.,eE]-?\d[-+\deE]*\W*", cells[-1])
    return bool(
        ends_in_value and (under_header or re.fullmatch(r"\W*\w?=?\W*\d\S*", "".join(cells[:-1]).replace(" ", "")))
    )


def _filled(cells: list[str]) -> list[str]:
    return list(filter(None, cells))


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
        return [cell.strip('"') for cell in re.sub(r"\s*/\s*", "/", line).split()]
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        cells = line.split(separator)
    return [] if separator == "|" and not re.search(r"\w", line) else [cell.strip().removeprefix("'") for cell in cells]


def _entry(cells: list[str], header: list[str], decimal_commas: bool) -> Entry:
    if len(cells) != 2:
        is_split = len(cells) > 2 and not any("." in cell for cell in cells)
        raise InputError(
            f"expected two columns, the point and the value, got {len(cells)} in {shown(cells)}; "
            + ("with decimal commas, separate the columns by semicolons or tabs" if is_split else "keep only those two")
        )
    if len(header) == 2 and header[1] in ("x", "t", "u", "n") and len(header[0]) > 1:
        cells = cells[::-1]
    at, value = (_with_point(cell, decimal_commas) for cell in cells)
    return Entry(read_number(at, ""), read_claimed(value))


def _own_entry(row: dict[str, str], decimal_commas: bool) -> list[Entry]:
    """A row of `solve` or `sweep`. The latter has its parameters before `status`, and rows with no value."""
    named = {canonical_key(key): cell for key, cell in row.items()}
    if named.get("status", "ok") != "ok" and not named.get("value"):
        return []
    at, value = (_with_point(named.get(key, ""), decimal_commas) for key in ("at", "value"))
    labels = {key: canonical_key(named[key]) for key in _LABELS if named.get(key)}
    labels |= {key: _with_point(named[key], decimal_commas) for key in ("time", "level") if named.get(key)}
    if labels.get("quantity", "sf") not in QUANTITIES:
        raise unknown("quantity", labels["quantity"], QUANTITIES)
    columns = list(named)
    is_sweep = "status" in named and not {"at", "value"} & set(columns[: columns.index("status")])
    parameters = [key for key in list(row)[: columns.index("status")] if key and key not in _LABELS] if is_sweep else []
    settings = tuple((key, _with_point(row[key], decimal_commas)) for key in parameters)
    return [Entry(read_number(at, "") if at else None, read_claimed(value), labels, settings)]


def _with_point(cell: str, decimal_commas: bool) -> str:
    if decimal_commas and "." in cell:
        raise InputError(
            f"{shown(cell)} is ambiguous, since the table also has decimal commas; use one mark, and none for thousands"
        )
    return re.sub("[dD]", "e", cell).replace(",", ".") if _NUMBER.fullmatch(cell) else cell


def read_claimed(text: str) -> Decimal | Fraction:
    """A decimal keeps its printed digits. A fraction claims to be exact, as does a zero with an exponent."""
    text = plain_text(text).strip()
    if is_infinity(text):
        return Decimal("Infinity")
    tiny = re.fullmatch(r"([0-9.]+)[eE][+-]?[0-9]{1,17}", text)  # a result's exponent has a wider limit than input's
    number = read_number(tiny[1] if tiny else text, "")
    return number if "/" in text or (tiny and not number) else Decimal(text)
