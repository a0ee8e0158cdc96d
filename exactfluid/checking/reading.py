"""Read a user's formula, with their abbreviations, in a model's symbols."""

import re
from collections.abc import Mapping
from typing import Any

import sympy

from exactfluid.exact.errors import InputError, shown, under_key, unknown
from exactfluid.exact.grammar import parse_formula
from exactfluid.exact.names import canonical_name
from exactfluid.exact.numbers import is_sympy, read_parameter
from exactfluid.exact.symbols import Expr, exact_floats, to_sympy
from exactfluid.symbolic.formula import Formula


def read_formula(
    formula: Any, names: Mapping[str, Expr], latex: bool = False, let: Mapping[str, Any] | None = None
) -> Expr:
    """Text, LaTeX, a number, a SymPy expression or a `Formula`. Each abbreviation in `let` may use those before it."""
    known = dict(names)
    for given, definition in (let or {}).items():
        name = canonical_name(re.sub(r"[\\{}\s]", "", str(given)))
        with under_key(f"let {name}"):
            if name in names:
                raise InputError("this name is taken by the model or the variable")
            known[name] = read_formula(definition, known, latex)
    if isinstance(formula, str):
        return parse_formula(_right_side(formula), known, latex=latex)
    expression = formula.expr if isinstance(formula, Formula) else formula
    if not is_sympy(expression):
        return to_sympy(read_parameter(expression, "formula"))
    if not isinstance(expression, sympy.Expr) or expression.is_Matrix:
        raise InputError(f"expected an expression, got {shown(formula)}", "formula")
    for free in expression.free_symbols:
        if canonical_name(free.name) not in known:
            raise unknown("name", free.name, sorted(known), "formula")
    return exact_floats(expression).xreplace(
        {free: known[canonical_name(free.name)] for free in expression.free_symbols}
    )


def _right_side(text: str) -> str:
    """Blank out a left side such as `P(Q > x) =`, so that positions in messages still fit the text."""
    depth = 0
    for position, letter in enumerate(text):
        depth += (letter in "([{") - (letter in ")]}")
        if letter == "=" and depth == 0:
            return " " * (position + 1) + text[position + 1 :]
    return text
