"""The ranges of a statement. One with a free index, as in `r_i > c, i = 1, 2`, holds for each member of its family."""

from collections.abc import Sequence
from functools import partial

import sympy

from exactfluid.exact.errors import UnknownNameError, under_key
from exactfluid.language.grammar import parse_span
from exactfluid.language.printed.binders import tabulated, written_out
from exactfluid.language.printed.conditions import read_relations
from exactfluid.language.printed.definitions import Scope
from exactfluid.language.printed.nodes import Cases
from exactfluid.language.printed.spans import Span
from exactfluid.language.symbols import Expr

_INDICES = "ijk"


def read_conditions(spans: Sequence[Span], scope: Scope, formula: object) -> list[Expr]:
    """The relations that some conditions state, without those that are true for the model's values."""
    indices = {letter: sympy.Symbol(letter, integer=True) for letter in _INDICES if letter not in scope.names}
    found: list[tuple[Span, Expr]] = []
    for span in spans:
        with under_key("formula" if span.typed is formula else "assume", unless=("let ",)):
            try:
                relations = read_relations(span, scope.read)
            except UnknownNameError:
                relations = read_relations(
                    span, partial(parse_span, names=scope.names | indices, guesses=scope.guesses)
                )
        found += [(span, relation) for relation in relations]
    for index in indices.values():
        found = _for_each(index, found)
    for span, relation in found:
        if relation == sympy.false:
            raise span.error("this condition is false for the model's values")
    return [relation for _, relation in found if relation != sympy.true]


def _for_each(index: Expr, found: list[tuple[Span, Expr]]) -> list[tuple[Span, Expr]]:
    bounds = [relation for _, relation in found if relation.free_symbols == {index} and not relation.has(Cases)]
    written = []
    for span, relation in found:
        if not relation.has(index):
            written.append((span, relation))
        elif relation not in bounds:
            if (ends := tabulated(relation, index)) is None:
                raise span.error(f"it is unclear what {index} runs over; write this condition out for each {index}")
            values = ({index: sympy.Integer(number)} for number in range(ends[0], ends[1] + 1))
            chosen = (at for at in values if all(written_out(bound, at) == sympy.true for bound in bounds))
            written += [(span, written_out(relation, at)) for at in chosen]
    return written
