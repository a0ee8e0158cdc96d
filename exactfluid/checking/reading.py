"""Read a user's expression, with their abbreviations, in a model's symbols."""

from collections.abc import Mapping
from typing import Any

import sympy

from exactfluid.exact.errors import InputError, shown, under_key, unknown
from exactfluid.exact.numbers import is_sympy
from exactfluid.language.names import canonical_name
from exactfluid.language.parameters import read_parameter
from exactfluid.language.printed.clauses import Clause, clauses
from exactfluid.language.printed.conditions import COMMA
from exactfluid.language.printed.definitions import Scope, read_head, within_limits
from exactfluid.language.printed.nodes import Macro
from exactfluid.language.printed.spans import IF, RELATION, WHERE, Span
from exactfluid.language.symbols import Expr, exact_floats, to_sympy
from exactfluid.symbolic.formula import Formula


def read_formula(formula: Any, names: Mapping[str, Expr], latex: bool = False, let: Any = None) -> Expr:
    """Text, LaTeX, a number, a SymPy expression or a `Formula`, with no left side and no range.

    An abbreviation in `let` whose name has arguments, as "C(z)", is a function.
    """
    scope = Scope(names)
    for condition in read_definitions(scope, let, latex):
        raise condition.error("only a definition can stand here")
    expression = read_expression(scope, formula, latex)
    scope.check_unused()
    return expression


def read_expression(scope: Scope, formula: Any, latex: bool) -> Expr:
    """One expression in the names of a scope."""
    if isinstance(formula, str):
        return scope.read(Span.of(formula, latex))
    expression = formula.expr if isinstance(formula, Formula) else formula
    if not is_sympy(expression):
        return to_sympy(read_parameter(expression, "formula"))
    if not isinstance(expression, sympy.Expr) or expression.is_Matrix:
        raise InputError(f"expected an expression, got {shown(formula)}", "formula")
    values = {}
    for free in expression.free_symbols:
        value = scope.names.get(canonical_name(free.name))
        is_plain = isinstance(value, Macro) and not (value.indices or value.parameters)
        values[free] = value.value([], {}) if isinstance(value, Macro) and is_plain else value
        if not isinstance(values[free], sympy.Basic):
            raise unknown("name", free.name, sorted(name for name in scope.names if name[0] != "*"), "formula")
    return exact_floats(expression).xreplace(values)


def read_definitions(scope: Scope, let: Any, latex: bool) -> list[Span]:
    """Add a dictionary of definitions, or texts such as "a = 1, b = 2". Gives the conditions that came with them."""
    conditions: list[Span] = []
    if not isinstance(let, Mapping | str | list | tuple | None):
        raise InputError(f"expected a dictionary from name to formula, got {shown(let)}", "let")
    for item in let.items() if isinstance(let, Mapping) else [let] if isinstance(let, str) else let or ():
        if isinstance(item, tuple) and len(item) == 2 and not isinstance(item[1], str):
            _define_value(scope, *item)
            continue
        with under_key("let", unless=("let ",)):
            if not isinstance(text := "=".join(map(str, item)) if isinstance(item, tuple) else item, str):
                raise InputError(f"expected NAME=FORMULA, got {shown(item)}")
            first, *rest = clauses(Span.of(text, latex)) or [Clause(Span.of("", latex), "")]
            if (found := _definition(scope, first.span, must=True)) is None:
                raise InputError(f"expected NAME=FORMULA, got {shown(text)}")
            conditions += found + read_clauses(scope, rest, follows_definition=True)
    return conditions


def read_clauses(scope: Scope, given: list[Clause], follows_definition: bool = False) -> list[Span]:
    """Add the definitions among the clauses after an equation, and give the others, which are conditions."""
    conditions = []
    for span, lead in given:
        if follows_definition and _is_range(span) and scope.is_local(span):
            continue
        found = None if lead == IF and not _is_new(scope, span) else _definition(scope, span, must=lead == WHERE)
        conditions += [span] if found is None else found
        follows_definition = found is not None
    return conditions


def _is_range(span: Span) -> bool:
    return span.has(COMMA) or not span.has("=")


def _is_new(scope: Scope, span: Span) -> bool:
    head = read_head(span.split(RELATION)[0])
    return head is not None and head.spelled.among(scope.names) is None


def _definition(scope: Scope, span: Span, must: bool) -> list[Span] | None:
    """Add a clause that is a definition, and give the condition in its tail, as in `rho = a/b < 1`.

    Where it need not be one, an equation for a name that is declared is a condition.
    """
    signs, sides = list(span.outside(RELATION)), span.split(RELATION)
    raised = sides[0].match(r"(.*?)\^\s*(?:[{(]\s*(-1|2)\s*[})]|(-1|2))")  # p_0^{-1} = ..., or sigma^2 = ...
    head = read_head(sides[0].cut(*raised.span(1)) if raised else sides[0])
    if raised and head is not None and head.spelled.among(scope.names):
        return None
    if head is None or not signs or signs[0][0] != "=" or span.has(COMMA):
        return None
    if not must and not head.arguments and head.spelled.among(scope.names):
        return None
    if len(signs) > 1 and signs[1][0] == "=":
        raise span.error("a definition has one '='; leave out the rest", signs[1].start())
    scope.define(head, sides[1], int(raised[2] or raised[3]) if raised else 1)
    return [span.cut(sides[1].start)] * (len(signs) > 1)


def _define_value(scope: Scope, given: object, value: object) -> None:
    """A definition by a number or a SymPy expression."""
    head = read_head(Span.of(str(given), False))
    if head is None:
        raise InputError(f"expected a name, got {shown(given)}", "let")
    name, parameters = head.spelled.name, tuple(canonical_name(argument.shown) for argument in head.arguments)
    known = dict(scope.names)

    def at(arguments: list[Expr], _: object) -> Expr:
        with under_key(f"let {name}"):
            inner = Scope({**known, **dict(zip(parameters, arguments, strict=True))})
            return within_limits(read_expression(inner, value, False))

    scope.give(name, Macro((), parameters, at) if parameters else at([], None))
