"""Read a range of parameters, such as `1 < c < 2`."""

import re
from collections.abc import Mapping
from typing import Any

import sympy

from exactfluid.exact.errors import InputError, shown, under_key, unknown
from exactfluid.language.grammar import parse_span
from exactfluid.language.names import canonical_name
from exactfluid.language.printed.conditions import read_relations
from exactfluid.language.printed.spans import Span
from exactfluid.language.symbols import Expr, exact_floats


def read_ranges(given: Any, names: Mapping[str, Any] | None, key: str = "assume") -> list[Expr]:
    r"""The relations of a text (plain or LaTeX), of a SymPy relation, or of a list of these.

    They are in the symbols of `names`; with None, every name is a new positive symbol. A chain gives a relation for
    each of its signs. One between numbers is left out if it is true, and refused if it is false.

    >>> c = sympy.Symbol("c", positive=True)
    >>> read_ranges(["1 < c <= 2", r"c \ne \frac32"], {"c": c})
    [1 < c, c <= 2, Ne(c, 3/2)]
    """
    found = []
    with under_key(key):
        for item in given if isinstance(given, list | tuple) else [] if given is None else [given]:
            relations = _from_text(item, names) if isinstance(item, str) else _from_sympy(item, names)
            if sympy.false in relations:
                raise InputError(f"{shown(item)} is false")
            found += [relation for relation in relations if relation != sympy.true]
    return found


def is_latex(text: str) -> bool:
    """Tell whether a text has markup that only LaTeX has."""
    return bool(re.search(r"\\|[_^]\{", text))


def _from_text(text: str, names: Mapping[str, Any] | None) -> list[Expr]:
    def read(side: Span) -> Expr:
        return parse_span(side, names or {}, free=names is None)

    return read_relations(Span.of(text, is_latex(text)), read)


def _from_sympy(item: Any, names: Mapping[str, Any] | None) -> list[Expr]:
    if isinstance(item, bool | sympy.logic.boolalg.BooleanAtom):
        return [sympy.true if item else sympy.false]
    if isinstance(item, sympy.And):
        return [relation for part in item.args for relation in _from_sympy(part, names)]
    if not isinstance(item, sympy.Rel):
        raise InputError(f"expected a condition, such as '1 < c < 2', got {shown(item)}")
    own = {}
    for free in item.free_symbols:
        name = canonical_name(free.name)
        own[free] = sympy.Symbol(name, positive=True) if names is None else names.get(name)
        if not isinstance(own[free], sympy.Basic):
            raise unknown("name", name, sorted(names or ()))
    left, right = (exact_floats(side).xreplace(own) for side in item.args)
    return [item.func(left, right, evaluate=bool(left.is_Rational and right.is_Rational))]
