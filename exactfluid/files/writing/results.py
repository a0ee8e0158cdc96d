"""Write certified results as a table, JSON, CSV or LaTeX."""

import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, TypeAlias

from exactfluid.exact.certified import Certified, decimal_text
from exactfluid.exact.numbers import fraction_text, number_text
from exactfluid.exact.uncertified import Uncertified
from exactfluid.files.writing.layout import latex_number, latex_table
from exactfluid.files.writing.records import write_records
from exactfluid.systems.parts import Place
from exactfluid.systems.quantities import QUANTITIES

Origin: TypeAlias = Mapping[str, Any]
_LONGEST_FRACTION = 45
_UNPROVED = "not certified"


@dataclass(frozen=True)
class Row:
    """One result. `quantity` is a key of `QUANTITIES`, and `place` says what else it is for."""

    quantity: str
    at: Fraction | None
    result: Certified | Uncertified
    place: Place = ()

    def fields(self, write_point: Callable[[Fraction], str]) -> dict[str, Any]:
        """The row's columns."""
        return {
            "quantity": self.quantity,
            "at": None if self.at is None else write_point(self.at),
            **place_fields(self.place, write_point),
            "value": str(self.result),
            "lower": None if self.result.lower is None else decimal_text(self.result.lower),
            "upper": None if self.result.upper is None else decimal_text(self.result.upper),
            "exact": None if self.result.exact is None else fraction_text(self.result.exact),
            "method": self.result.method,
            **({"note": _UNPROVED} if isinstance(self.result, Uncertified) else {}),
        }


def place_fields(place: Place, write_point: Callable[[Fraction], str]) -> dict[str, Any]:
    """The columns of a place. All numbers but `buffer` and `class` are text."""
    return {name: number if name in ("buffer", "class") else write_point(Fraction(number)) for name, number in place}


def _json(rows: Sequence[Row], origin: Origin) -> str:
    return json.dumps({**origin, "results": [row.fields(fraction_text) for row in rows]}, indent=2) + "\n"


def _csv(rows: Sequence[Row], origin: Origin) -> str:
    extra = {name: value if isinstance(value, str) else json.dumps(value) for name, value in origin.items()}
    return write_records([row.fields(number_text) | extra for row in rows], "csv")


def _table(rows: Sequence[Row], origin: Origin) -> str:
    records = [row.fields(number_text) | {"lower": None, "upper": None} for row in rows]
    for record in records:
        if len(record["exact"] or "") > _LONGEST_FRACTION:
            record["exact"] = "(long; see --format json)"
    return comment_lines("#", origin) + write_records(records, "table")


def _latex(rows: Sequence[Row], origin: Origin) -> str:
    places = [name for name in _places(rows) if name != "state"]
    body = []
    for row in rows:
        place = dict(row.place)
        point = "" if row.at is None else latex_number(row.at)
        label = QUANTITIES[row.quantity].label(
            f"({point})" if row.at and row.at < 0 and row.quantity.endswith("transform") else point, place.get("state")
        )
        body.append(
            [
                *(number_text(Fraction(place[name])) if name in place else "" for name in places),
                f"${label}$",
                f"${row.result.latex()}$",
            ]
        )
        body[-1][-1] += f" ({_UNPROVED})" * isinstance(row.result, Uncertified)
    return comment_lines("%", origin) + latex_table(
        [*(name.capitalize() for name in places), "Quantity", "Value"], body
    )


def comment_lines(mark: str, origin: Origin) -> str:
    """JSON has no line breaks, so nothing in it can leave the comment; nor can TeX's ^^ notation, once escaped."""
    return "".join(f"{mark} {name}: {json.dumps(value)}\n" for name, value in origin.items()).replace("^", r"\u005e")


def _places(rows: Sequence[Row]) -> list[str]:
    return list(dict.fromkeys(name for row in rows for name, _ in row.place))


_WRITERS = {"table": _table, "json": _json, "csv": _csv, "latex": _latex}
FORMATS = tuple(_WRITERS)


def write_rows(rows: Sequence[Row], style: str, origin: Origin | None = None) -> str:
    """The rows in one of `FORMATS`. `origin` is written beside them, to say where they come from."""
    return _WRITERS[style](rows, origin or {})
