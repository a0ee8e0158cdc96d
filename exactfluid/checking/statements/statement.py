"""`Statement`: all that a user's text claims about a subject. Nothing in the text is dropped."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, NamedTuple

import sympy

from exactfluid.checking.reading import read_clauses, read_definitions, read_expression
from exactfluid.checking.statements.events import Events
from exactfluid.checking.statements.ranges import read_conditions
from exactfluid.checking.statements.rewording import allow_atoms, reworded, with_atoms
from exactfluid.checking.statements.sides import (
    REFUSAL,
    Side,
    holds_quantities,
    in_quantities,
    read_side,
    states_quantities,
)
from exactfluid.checking.statements.subject import Subject, Term
from exactfluid.exact.errors import InputError, UnknownNameError
from exactfluid.language.guarded import TooCostly
from exactfluid.language.printed.binders import written_out
from exactfluid.language.printed.clauses import clauses
from exactfluid.language.printed.conditions import whole_names
from exactfluid.language.printed.definitions import Scope, read_head
from exactfluid.language.printed.nodes import Macro, Names
from exactfluid.language.printed.products import VARIABLE
from exactfluid.language.printed.spans import RELATION, Span, brace_labels, limits_on_signs
from exactfluid.language.printed.spelling import Anything, sole_name
from exactfluid.language.printed.trees import Guesses
from exactfluid.language.ranges import is_latex, read_ranges
from exactfluid.language.rational_functions import factored
from exactfluid.language.symbols import Expr
from exactfluid.symbolic.formula import Formula
from exactfluid.symbolic.typeset import printing

_LONGEST_LINE, _MOST_PARTS = 80, 400
_NO_FORMULAS = {
    r"\hline": "a table of rounded numbers is no exact formula; grade the values that it gives with --table",
    r"\text{eigenvalue}": "of the eigenvalues, `solve` gives only the decay rate; check that, with k = 0",
}
"""What `derive` may write that states no exact value of a quantity."""


class Equation(NamedTuple):
    """`left` holds the symbols of terms, and `right` is what is claimed for it."""

    left: Expr
    right: Expr
    is_asymptote: bool = False


@dataclass(frozen=True)
class Statement:
    """Some equations, to hold where all of `ranges` do. An asymptote is for the `limit`: a symbol, and where it goes.

    `fixed` are the equalities among the ranges, which have been solved and put in. `whole` are the symbols that a range
    makes whole numbers. `short` are the same equations with the user's abbreviations left in, where those are known.
    """

    subject: Subject
    equations: tuple[Equation, ...]
    terms: Mapping[Expr, Term]
    ranges: tuple[Expr, ...]
    limit: tuple[Expr, Expr] | None
    notes: tuple[str, ...]
    abbreviations: Mapping[str, Expr]
    whole: tuple[Expr, ...] = ()
    fixed: tuple[Expr, ...] = ()
    short: tuple[Equation, ...] = ()

    @cached_property
    def parsed(self) -> str:
        """The equations as they were understood. A left side that is the quantity asked for is left out."""
        written = self._written(self.equations)
        if len(written) <= _LONGEST_LINE or not self.short:
            return written
        used = {free.name for equation in self.short for side in equation[:2] for free in side.free_symbols}
        names = (f"{name} = {printing.text(value)}" for name, value in self.abbreviations.items() if name in used)
        return f"{self._written(self.short)}, where {', '.join(names)}"

    def _written(self, equations: tuple[Equation, ...]) -> str:
        lines = []
        for equation in equations:
            is_plain = self.terms.get(equation.left) == self.subject.term and not equation.is_asymptote
            left, right = (printing.text(self.named(side)) for side in equation[:2])
            lines.append(right if is_plain else f"{left} {'~' if equation.is_asymptote else '='} {right}")
        return "; ".join(lines)

    def named(self, side: Expr) -> Expr:
        """A side, with its terms written as the quantities of `solve`."""
        names = {}
        for symbol, (name, *arguments) in self.terms.items():
            given = [each for each in arguments if each is not None]
            names[symbol] = sympy.Function(name)(*given) if given else sympy.Symbol(name)
        return side.xreplace(names) if side.has(*names) else side

    def solved(self, equation: Equation) -> tuple[Term, Expr] | None:
        """The one term of an equation that is linear in it, and the formula that is claimed for that term."""
        held = equation.left.free_symbols & self.terms.keys()
        if len(held) != 1 or equation.right.has(*self.terms):
            return None
        symbol = held.pop()
        if (slope := equation.left.diff(symbol)).has(symbol) or slope == 0:
            return None
        return self.terms[symbol], (equation.right - equation.left.xreplace({symbol: 0})) / slope


def read_statement(
    subject: Subject, formula: Any, latex: bool, let: Any, assume: Any, values: Mapping[str, Expr], guesses: Guesses
) -> Statement:
    """Read a formula with its left side, its definitions and its ranges. `values` are names that the model has lost."""
    names = {**values, **subject.part.symbols, **{free.name: free for free in subject.variables}}
    moving = [free for free, kind in subject.variables.items() if kind in "xt"]
    scope = Scope(names | ({VARIABLE: moving[0].name} if moving else {}), guesses)
    events = Events(subject, scope)
    scope.read_body = partial(_body, events)
    stated = read_definitions(scope, let, latex)
    ranges: list[Expr] = []
    spans: list[Span] = []
    if isinstance(formula, str):
        for mark, cause in _NO_FORMULAS.items():
            if mark in formula:
                raise Span.of(formula, latex).error(f"{cause};", formula.index(mark))
        if not (found := clauses(typed := Span.of(formula, latex))):
            raise InputError("the formula is empty")
        first, *rest = found
        stated += limits_on_signs(typed)
        events.notes += [f"the label {label} on a brace was not judged" for label in brace_labels(typed)]
        further = [clause for clause in rest if states_quantities(clause.span, events)]
        stated += read_clauses(scope, [clause for clause in rest if clause not in further])
        allow_atoms(events, formula)
        equations = []
        for clause in (first, *further):
            span, conditions, is_limit = reworded(clause.span, scope)
            equations += _equations(span, events)
            spans.append(span)
            stated += conditions
            if is_limit and equations[-1].right.has(scope.read(conditions[-1].split("→")[0])):
                raise span.error("the value of a limit cannot depend on what moves")
        equations = [
            Equation(*sides, each.is_asymptote) for each in equations for sides in with_atoms(*each[:2], events)
        ]
        events.check_letters()
    else:
        is_asymptote = isinstance(formula, Formula) and getattr(formula, "relation", "=") != "="
        equations = [Equation(events.symbol(subject.term), read_expression(scope, formula, latex), is_asymptote)]
    for item in assume if isinstance(assume, list | tuple) else [assume]:
        if isinstance(item, str):
            stated.append(Span.of(item, is_latex(item) or (latex and "*" not in item and not _has_word(item, scope))))
        else:
            ranges += read_ranges(item, names)
    limits = [span for span in stated if span.stripped(".").unbracketed().has("→")]
    limit, conditions = _limit(limits, scope, equations, moving), [span for span in stated if span not in limits]
    ranges += read_conditions(conditions, scope, formula)
    if any(relation.has(*events.terms.values()) for relation in ranges):
        raise InputError("a range cannot hold a probability or an expectation; write it in the parameters", "assume")
    spelled = (sole_name(side, Anything()) for span in conditions for side in whole_names(span))
    whole = tuple(scope.names.get(each.among(scope.names) or "") for each in spelled if each is not None)
    unused = [f"{name} was taken as a definition, and nothing uses it" for name in scope.unused(formula)]
    scope.check_unused()
    terms = {
        symbol: term
        for term, symbol in events.terms.items()
        if any(side.has(symbol) for each in equations for side in each[:2])
    }
    if not terms:
        raise InputError("the quantity cancels out of this equation")
    notes = tuple(dict.fromkeys([*events.notes, *unused, *(taken for _, taken in guesses.made)]))
    counts = tuple(symbol for symbol in subject.symbols if symbol in whole)
    statement = Statement(subject, tuple(equations), terms, tuple(ranges), limit, notes, scope.abbreviations(), counts)
    return _with_equalities(replace(statement, short=_short(statement, spans, events)))


def _short(statement: Statement, spans: list[Span], events: Events) -> tuple[Equation, ...]:
    """The equations read again with their abbreviations as names, if putting those in gives just what was read."""
    plain = {name: value for name, value in statement.abbreviations.items() if not value.has(*events.terms.values())}
    if not plain or any(sympy.count_ops(each.right) > _MOST_PARTS for each in statement.equations):
        return ()
    events.scope.kept = {name: sympy.Symbol(name) for name in plain}
    events.scope.guesses = Guesses()
    values = {sympy.Symbol(name): value for name, value in plain.items()}
    with suppress(InputError, TypeError, ValueError):  # SymPy may refuse to rebuild a comparison
        short = tuple(each for span in spans for each in _equations(span, events))
        put = tuple(Equation(left.xreplace(values), right.xreplace(values), kind) for left, right, kind in short)
        if put == statement.equations and any(each.right.has(*values) for each in short):
            return short
    return ()


def _body(events: Events, span: Span, names: Names) -> Expr:
    """The right side of a definition, which may be in quantities: F(x) = P(Q <= x)."""
    scope, outer = events.scope, events.scope.names
    scope.names = dict(names)
    try:
        value = in_quantities(span, events, may_label=False) if holds_quantities(span, events) else None
        return scope.read(span) if value is None else value
    finally:
        scope.names = outer


def _has_word(text: str, scope: Scope) -> bool:
    """Tell whether a range without markup is plain text all the same, by a name such as mu_10 or a call."""
    return "(" in text or any(len(name) > 1 and name in text for name in scope.names)


def _equations(span: Span, events: Events) -> list[Equation]:
    signs, spans = list(span.outside(RELATION)), span.split(RELATION)
    for sign in signs:
        if sign[0] == "≈":
            raise span.error(r"an approximation has no verdict; write \sim for an asymptote", sign.start())
        if sign[0] not in "=∼":
            raise span.error(REFUSAL, sign.start())
    if len(spans) == 1:
        return [Equation(events.symbol(events.subject.term), _body(events, span, events.scope.names))]
    sides: list[Side] = []
    for each in spans:  # a label comes first, or after nothing but labels and quantities
        may_label = each is not spans[-1] and all(side.kind != "formula" for side in sides)
        sides.append(read_side(each, events, may_label))
    sides = [_through_definitions(side, events, side is sides[0]) for side in sides]
    lefts = [side for side in sides if side.kind == "quantities"]
    if not lefts or (len(lefts) == 1 and all(side.kind != "formula" for side in sides)):
        lefts = [side for side in sides if side.kind != "formula"]
    events.notes += [side.note for side in lefts if side.note]
    if not lefts and not _is_abbreviation(spans[0], events.scope):
        raise span.error(REFUSAL, signs[0].start())
    anchor = lefts[0] if lefts else Side("label", spans[0].cut(end=spans[0].start), events.symbol(events.subject.term))
    equations = []
    for side in sides:
        if side.kind == "formula" or (side in lefts and side.value != anchor.value):
            low, high = sorted((side.span.start, anchor.span.start))
            is_asymptote = any(sign[0] == "∼" and low <= sign.start() < high for sign in signs)
            equations.append(Equation(anchor.value, side.value, is_asymptote))
    if not equations:
        raise span.error("this equation has no formula")
    return equations


def _through_definitions(side: Side, events: Events, is_first: bool) -> Side:
    """A side with its value. A formula is in quantities if a definition that it uses is."""
    if side.value is not None:
        return side
    try:
        value = events.scope.read(side.span)
    except UnknownNameError:
        if is_first:
            raise side.span.error(REFUSAL) from None
        raise
    return Side("quantities" if value.has(*events.terms.values()) else "formula", side.span, value)


def _is_abbreviation(span: Span, scope: Scope) -> bool:
    head = read_head(span)
    return head is not None and isinstance(scope.names.get(head.spelled.among(scope.names) or ""), Macro)


def _limit(spans: list[Span], scope: Scope, equations: list[Equation], moving: list[Expr]) -> tuple[Expr, Expr] | None:
    """What tends to what, in an asymptote. By default the variable tends to infinity."""
    if not any(equation.is_asymptote for equation in equations):
        for span in spans:
            raise span.error(r"a limit goes with an asymptote, which is written with \sim")
        return None
    if not spans and moving:
        return moving[0], sympy.oo
    if len(spans) != 1 or len(sides := spans[0].stripped(".").unbracketed().split("→")) != 2:
        raise InputError(r"say once what tends to what in this asymptote, as in B \to \infty")
    return scope.read(sides[0]), scope.read(sides[1].respelled(r"\^\s*(?:\{\s*[-+]\s*\}|[-+])|[-+]\s*$", ""))


def _with_equalities(statement: Statement) -> Statement:
    """Solve each equality among the ranges for a symbol in which it is linear."""
    equalities = (each for each in statement.ranges if isinstance(each, sympy.Eq) and not each.has(sympy.floor))
    equality = next(equalities, None)
    if equality is None:
        return statement
    rest = [relation for relation in statement.ranges if relation is not equality]
    gap = sympy.numer(factored(equality.lhs - equality.rhs))
    if gap == 0:
        return _with_equalities(replace(statement, ranges=tuple(rest)))
    for symbol in sorted(
        gap.free_symbols, key=lambda free: (free != equality.lhs, free not in statement.subject.variables, free.name)
    ):
        if gap.is_polynomial(symbol) and not (slope := sympy.diff(gap, symbol)).has(symbol):
            value = factored(-gap.xreplace({symbol: 0}) / slope)
            if value.is_negative or (value == 0 and symbol not in statement.subject.variables):
                continue
            rest += [sympy.Gt(value, 0, evaluate=False)] * bool(value.free_symbols and not value.is_positive)
            return _with_equalities(_substituted(replace(statement, ranges=tuple(rest)), symbol, value, equality))
    raise InputError(
        f"{printing.text(equality)} cannot be solved for a positive symbol; give a value with --set", "assume"
    )


def _substituted(statement: Statement, symbol: Expr, value: Expr, equality: Expr) -> Statement:
    def put(expression: Expr) -> Expr:
        try:
            result = None if expression is None else written_out(expression, {symbol: value})
        except TooCostly as reason:
            raise InputError(str(reason), "assume") from None
        if result is not None and (result == sympy.false or result.has(sympy.zoo, sympy.nan)):
            raise InputError(f"the formula or its range has no meaning where {printing.text(equality)}", "assume")
        return result

    return replace(
        statement,
        subject=statement.subject.given(symbol, value),
        equations=tuple(Equation(put(left), put(right), kind) for left, right, kind in statement.equations),
        terms={key: Term(term.name, *map(put, term[1:])) for key, term in statement.terms.items()},
        ranges=tuple(relation for relation in map(put, statement.ranges) if relation != sympy.true),
        abbreviations={},
        short=(),
        fixed=(*statement.fixed, equality),
    )
