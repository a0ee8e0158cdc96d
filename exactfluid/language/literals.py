"""Split a vector or a matrix that is written out as MATLAB, NumPy or Mathematica would, without evaluating anything."""

import re

from exactfluid.exact.errors import InputError, shown
from exactfluid.exact.numbers import plain_text

_WRAPPER = re.compile(
    r"\s*(?:\w+\s*=\s*)?(?:(?:np\.|numpy\.)?(?:array|matrix)\(\s*(\[.*\])[^\[\]]*\)|(\[.*\]|\{.*\}))\s*;?\s*", re.DOTALL
)
_BETWEEN_ROWS = re.compile(r"[\]}]\s*,?\s*[\[{]")
_BINARY_SIGN = re.compile(r"\s+([-+])\s+")
_OPERATOR = re.compile(r"\s*([*/^])\s*")


def is_literal(value: object) -> bool:
    """Tell whether a value is text in one pair of outer brackets."""
    if not isinstance(value, str) or not (match := _WRAPPER.fullmatch(value)):
        return False
    depth, text = 0, match[1] or match[2]
    return all((depth := depth + (letter in "[{") - (letter in "]}")) > 0 for letter in text[:-1])


def literal_rows(text: str, key: str) -> list[list[str]]:
    """The entries, row by row. As in MATLAB, `3 -1` is two entries and `3 - 1` is one.

    >>> literal_rows("[-1 1; 4 -4]", ""), literal_rows("{{-(a + b), a + b}}", "")
    ([['-1', '1'], ['4', '-4']], [['-(a+b)', 'a+b']])
    """
    match = _WRAPPER.fullmatch(plain_text(text))
    if match is None:
        raise InputError(f"expected a matrix in brackets, got {shown(text)}", key)
    body = re.sub(r"\.\.\.[ \t]*\n", " ", re.sub(r"%.*", "", (match[1] or match[2])[1:-1])).strip()
    if "..." in body:
        raise InputError("this matrix was printed with entries left out (...); save it to a file instead", key)
    is_nested = body.startswith(("[", "{")) and body.endswith(("]", "}"))
    rows = _BETWEEN_ROWS.split(body[1:-1]) if is_nested else re.split(r"[;\n]", body)
    return [entries for row in rows if (entries := _entries(row))]


def _entries(row: str) -> list[str]:
    row = _OPERATOR.sub(r"\1", _BINARY_SIGN.sub(r"\1", f"{row.strip()}")).replace("*^", "e")
    entries, depth = [""], 0
    for letter in row:
        depth += (letter == "(") - (letter == ")")
        if depth == 0 and (letter.isspace() or letter == ","):
            entries.append("")
        else:
            entries[-1] += letter
    return [entry.strip("'\"") for entry in entries if entry]
