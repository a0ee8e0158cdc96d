"""Read a user's formula, with their abbreviations, in a model's symbols."""

import re
from collections.abc import Mapping
from itertools import count
from typing import Any

import sympy

from exactfluid.exact import limits
from exactfluid.exact.errors import InputError, shown, under_key, unknown
from exactfluid.exact.numbers import is_sympy
from exactfluid.language.grammar import parse_formula
from exactfluid.language.names import canonical_name
from exactfluid.language.parameters import read_parameter
from exactfluid.language.symbols import Expr, exact_floats, to_sympy
from exactfluid.language.tokens import Macro, pointed, without_comments
from exactfluid.symbolic.formula import Formula


def read_formula(
    formula: Any, names: Mapping[str, Expr], latex: bool = False, let: Mapping[str, Any] | None = None
) -> Expr:
    """Text, LaTeX, a number, a SymPy expression or a `Formula`.

    Each abbreviation in `let` may use those before it. One whose name has arguments, as "C(z)", is a function.
    """
    known = dict(names)
    for given, definition in (let or {}).items():
        name, *parameters = map(canonical_name, re.split("[(,]", re.sub(r"[\\{}\s)]", "", str(given))))
        with under_key(f"let {name}"):
            if name in known:
                raise InputError("this name is taken by the model, the variable or an earlier definition")
            if len(set(parameters)) < len(parameters) or not all(map(str.isidentifier, parameters)):
                raise InputError(f"a function's arguments must be different names; for one value write {name}_0")
            if parameters:
                known[name] = _macro(parameters, definition, dict(known), latex)
            else:
                known[name] = _within_limits(read_formula(definition, known, latex))
    if isinstance(formula, str):
        return parse_formula(_right_side(without_comments(formula) if latex else formula), known, latex=latex)
    expression = formula.expr if isinstance(formula, Formula) else formula
    if not is_sympy(expression):
        return to_sympy(read_parameter(expression, "formula"))
    if not isinstance(expression, sympy.Expr) or expression.is_Matrix:
        raise InputError(f"expected an expression, got {shown(formula)}", "formula")
    for free in expression.free_symbols:
        if not isinstance(known.get(canonical_name(free.name)), sympy.Basic):
            raise unknown("name", free.name, sorted(known), "formula")
    return exact_floats(expression).xreplace(
        {free: known[canonical_name(free.name)] for free in expression.free_symbols}
    )


def _macro(parameters: list[str], definition: Any, known: Mapping[str, Expr], latex: bool) -> Macro:
    """The definition is read anew at each use, so that the limits on formulas hold for its arguments too."""
    calls = count()

    def value(arguments: list[Expr]) -> Expr:
        if next(calls) > limits.FORMULA_CALLS:
            raise InputError(f"a function is used more often than the limit of {limits.FORMULA_CALLS:,}")
        bound = dict(zip(parameters, arguments, strict=True))
        return _within_limits(read_formula(definition, {**known, **bound}, latex))

    value(list(map(sympy.Dummy, parameters)))  # a fault is reported where it is made
    return Macro(len(parameters), value)


def _within_limits(expression: Expr) -> Expr:
    """Written out, an abbreviation must be no longer and no deeper than a formula may be."""
    level, size = [expression], 0
    for _ in range(2 * limits.NESTING):  # a bracket holds a sum of products
        size += sum(len(node.args) for node in level)
        if size > limits.FORMULA_CHARACTERS:
            break
        if not (level := [part for node in level for part in node.args]):
            return expression
    raise InputError(
        f"written out, this is beyond the limit of {limits.FORMULA_CHARACTERS:,} parts or {limits.NESTING} levels"
    )


def _right_side(text: str) -> str:
    """Blank out a left side such as `P(Q > x) =`, so that positions in messages still fit the text."""
    depth, outside = 0, ""
    for position, letter in enumerate(re.sub(r"\\([lr])brace", lambda brace: "{}"[brace[1] == "r"].ljust(7), text)):
        depth += letter in "([{"
        if letter == "=" and depth == 0:
            if not _is_a_name(outside):
                raise pointed("only the quantity itself may stand before an '=', and no inequality", text, position)
            return " " * (position + 1) + text[position + 1 :]
        outside += letter if depth == 0 else ""
        depth -= letter in ")]}"
    return text


def _is_a_name(left: str) -> bool:
    """Tell whether a left side, without what its brackets hold, has no operation that would change the quantity."""
    if re.search(r"[<>!≤≥≠]|\\(?:[lg]eq?|neq?|not)(?![A-Za-z])", left):
        return False
    operation = r"[-−+/·×√]|(?<!\^)\*|\\(?:[dt]?frac|cdot|times)|log|ln|sqrt|^[\s$&]*[0-9]"
    return bool(re.search("sum|lim", left, re.IGNORECASE)) or not re.search(operation, left)
