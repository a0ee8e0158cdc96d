"""Read a model's parameters: numbers, names, or expressions in names. SymPy loads only for the last two."""

import re

from exactfluid.exact.errors import InputError, shown
from exactfluid.exact.numbers import (
    Parameter,
    is_symbolic,
    is_sympy,
    number_hint,
    number_or_none,
    number_text,
    read_integer,
)
from exactfluid.language.literals import is_literal, literal_rows

_MISSING = re.compile(r"#?(?:n/a|N/A|N/a)|NA|[Nn]one|null|NULL|nil|TBD|tbd|TODO|#[A-Z/0]+[!?]")


def read_parameter(value: object, key: str) -> Parameter:
    """Read a number, a name, or an expression in names. SymPy is imported only for the last two."""
    number = number_or_none(value, key)
    if number is not None:
        return number
    if isinstance(value, str) and _MISSING.fullmatch(value.strip()):
        raise InputError(f"{shown(value)} marks a missing value; give a number, or write a quotient with spaces", key)
    if is_literal(value):
        if len(entries := [entry for row in literal_rows(str(value), key) for entry in row]) != 1:
            raise InputError(f"expected one number, got the list {shown(value)}", key)
        return read_parameter(entries[0], key)
    if getattr(value, "size", None) == 1 and getattr(value, "ndim", 0) and hasattr(value, "flat"):
        return read_parameter(value.flat[0], key)  # MATLAB has no scalars, only 1 x 1 arrays
    if (isinstance(value, str) and re.search(r"[^\W\d_]|[-+*/^]", value) and "," not in value) or is_sympy(value):
        from exactfluid.language.symbols import read_expression

        return read_expression(value, key)
    raise InputError(f"expected a number or a name, got {shown(value)}{number_hint(value)}", key)


def read_rate(value: object, key: str, *, zero: bool = False) -> Parameter:
    """Read a parameter that must be positive or, with `zero`, at least zero."""
    rate = read_parameter(value, key)
    found = sign(rate)
    if found == -1:
        raise InputError(f"a rate cannot be negative, got {number_text(rate)}", key)
    if found == 0 and not zero:
        raise InputError("this rate must be positive, got 0", key)
    return rate


def read_count(value: object, key: str) -> int | Parameter:
    """Read a positive whole number, or a symbol that stands for one."""
    count = read_parameter(value, key)
    return count if is_symbolic(count) else read_integer(count, key, 1)


def sign(value: Parameter) -> int | None:
    """The sign of a parameter, or None where it depends on the symbols."""
    if not is_symbolic(value):
        return int(value.numerator > 0) - int(value.numerator < 0)
    from exactfluid.language.symbols import expression_sign

    return expression_sign(value)
