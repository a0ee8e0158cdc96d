"""Sums and products: what stands under their signs, and writing out the short ones."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import sympy

from exactfluid.language import guarded
from exactfluid.language.printed.conditions import COMMA, KINDS, listed, read_relations, relation
from exactfluid.language.printed.nodes import Cases, Names, cases, rows_of
from exactfluid.language.printed.spans import AND, RELATION, Span
from exactfluid.language.printed.spelling import sole_name

_WRITTEN_OUT = 24
"""A sum of more terms than this stays a sum."""
_SIGNS = {kind: sign for sign, kind in KINDS.items()}
_ROUNDED = {
    ">=": lambda end: _whole("ceiling", end),
    ">": lambda end: _whole("floor", end) + 1,
    "<=": lambda end: _whole("floor", end),
    "<": lambda end: _whole("ceiling", end) - 1,
}


class IndexRange(NamedTuple):
    """The whole numbers from `first` to `last`, but for the `excluded` ones and those that fail a filter."""

    first: Any
    last: Any
    excluded: list[Any]
    filters: list[Any]


def tidied(lower: Span) -> Span:
    """What stands under a sign, with commas between its conditions however they were stacked."""
    lower = lower.respelled(r"\\substack|\\begin\{subarray\}\{[lc]\}|\\end\{subarray\}", "").unbracketed()
    return lower.respelled(r"\\\\|\\atop|(?<!\\):|\\colon", ",")


def new_indices(lower: Span, names: Names) -> list[str]:
    """The letters under a sign that are not yet in force."""
    parts = (sole_name(part) for part in lower.split(f"{RELATION}|{COMMA}|{AND}|[+]") if part)
    return list(dict.fromkeys(part.name for part in parts if part is not None and not part.among(names)))


def box(lower: Span, last: Any, indices: list[Any], read: Callable[[Span], Any]) -> IndexRange:
    """A range for each of several indices, and the conditions on them: `i, j = 0`, `0 <= i < j <= n`, `i + j = n`."""
    lows, highs, filters = [], [] if last is None else [last], []
    for condition in read_relations(lower, read):
        turned = condition.reversed if condition.is_Relational and not condition.lhs.has(*indices) else condition
        is_bound = turned.is_Relational and turned.rel_op != "!=" and not turned.rhs.has(*indices)
        if is_bound and turned.lhs in indices and turned.rel_op == "==" and last is not None:
            lows.append(turned.rhs)
            filters.append(relation(turned.lhs, "≥", turned.rhs))
            continue
        filters.append(condition)
        if is_bound and turned.lhs == sympy.Add(*indices) and ">" not in turned.rel_op:
            lows, highs = [*lows, sympy.S.Zero], [*highs, _ROUNDED["<="](turned.rhs)]
        elif is_bound and turned.lhs in indices and turned.rel_op != "==":
            (lows if ">" in turned.rel_op else highs).append(_ROUNDED[turned.rel_op](turned.rhs))
    if not lows or not highs or sympy.oo in highs:
        raise lower.error(r"write one sign for each index, as in \sum_{i=0}^{n} \sum_{j=0}^{i},")
    return IndexRange(
        _extreme("min", list(dict.fromkeys(lows))), _extreme("max", list(dict.fromkeys(highs))), [], filters
    )


def index_name(lower: Span, names: Names) -> str:
    """The index in `k = 0`, `c < k <= N` or `k`."""
    pieces = listed(lower.split(f"{COMMA}|{AND}"))
    sides = [sole_name(side) for side in pieces[0].unbracketed().split(f"{RELATION}|{COMMA}")] if pieces else [None]
    found = [side.among(names) or side.name for side in sides if side is not None]
    new = [name for name in found if name not in names]
    usual = sides[1] if len(sides) == 3 and not pieces[0].has(COMMA) else sides[0]
    if len(set(new)) == 1:
        return new[0]
    if new or usual is None:
        raise lower.error(r"write one index under each sign, as in \sum_{k=0}^{n},")
    return usual.among(names) or usual.name


def index_range(lower: Span, last: Any, index: Any, read: Callable[[Span], Any]) -> IndexRange:
    """The range that the conditions under a sign give. An end that they leave open is None."""
    stated = (
        lower.respelled(r"^\s*\w\s*,", "") if lower.has(RELATION) and not lower.split(COMMA)[0].has(RELATION) else lower
    )
    lows: list[Any] = []
    is_fraction = last is not None and sympy.denom(sympy.together(last)) != 1  # a sum up to n/2
    highs = [] if last is None else [_whole("floor", last) if is_fraction else last]
    found, is_started = IndexRange(None, None, [], []), False
    for condition in read_relations(stated, read) if sole_name(lower) is None else ():
        turned = condition.reversed if condition.is_Relational and condition.rhs == index else condition
        if not turned.is_Relational or turned.lhs != index or turned.rhs.has(index):
            found.filters.extend([condition] * (condition != sympy.true))
        elif turned.rel_op == "!=":
            found.excluded.append(turned.rhs)
        elif turned.rel_op == "==":
            lows.append(turned.rhs)
            is_started = True
        else:
            (lows if ">" in turned.rel_op else highs).append(_ROUNDED[turned.rel_op](turned.rhs))
    if is_started and not highs:
        raise lower.error("the upper limit is missing")
    highs = [high for high in highs if high != sympy.oo] or [sympy.oo] * bool(lows or highs)
    return found._replace(first=_extreme("max", lows), last=_extreme("min", highs))


def tabulated(term: Any, index: Any) -> tuple[Any, Any] | None:
    r"""The first and the last i for which the term has its m_i, which is the range of a bare \sum_i."""
    tables = {
        tuple(sorted(when.rhs for _, when in rows_of(table)))
        for table in term.atoms(Cases)
        if all(isinstance(when, sympy.Eq) and when.lhs == index and when.rhs.is_Integer for _, when in rows_of(table))
    }
    numbers = tables.pop() if len(tables) == 1 else ()
    return (numbers[0], numbers[-1]) if numbers and numbers[-1] - numbers[0] == len(numbers) - 1 else None


def bound(kind: Any, term: Any, index: Any, over: IndexRange) -> Any:
    """A sum or a product. One excluded index parts it in two; a range that runs backwards is empty."""
    combine, neutral = (sympy.Add, sympy.S.Zero) if kind is sympy.Sum else (sympy.Mul, sympy.S.One)
    first, last, excluded, filters = over
    if len(excluded) == 1 and excluded[0].is_integer and first != -sympy.oo:
        (gap,) = excluded
        before = gap - 1 if last == sympy.oo else _extreme("min", [gap - 1, last])
        parts = ((first, before), (_extreme("max", [gap + 1, first]), last))
        return combine(*(bound(kind, term, index, IndexRange(*ends, [], filters)) for ends in parts))
    if filters := [*filters, *(relation(index, "≠", gap) for gap in excluded)]:
        term = cases([(term, sympy.And(*filters)), (neutral, sympy.true)])
    if first.is_Integer and last.is_Integer and last < first:
        return neutral
    whole = kind(term, (index, first, last))
    return written_out(whole) if term.has(Cases) else whole


def written_out(node: Any, values: Mapping[Any, Any] | None = None) -> Any:
    """An expression with some values put in and its short sums and products written out, within the limits."""
    return _Writer().write(node, values or {})


class _Writer:
    def __init__(self) -> None:
        self._room = 20 * _WRITTEN_OUT

    def write(self, node: Any, values: Mapping[Any, Any]) -> Any:
        if not node.args or not node.has(sympy.Sum, sympy.Product, *values):
            return values.get(node, node)
        if isinstance(node, sympy.Sum | sympy.Product | sympy.Integral) and len(node.limits[-1]) == 3:
            return self._binder(node, values)
        if isinstance(node, Cases | sympy.Piecewise):
            rows = [(value, self.write(when, values)) for value, when in rows_of(node)]
            last = next((place for place, (_, when) in enumerate(rows) if when == sympy.true), len(rows))
            return cases([(self.write(value, values), when) for value, when in rows[: last + 1] if when != sympy.false])
        parts, name = [self.write(part, values) for part in node.args], type(node).__name__
        if node.is_Relational:
            return relation(parts[0], _SIGNS[type(node)], parts[1])
        if node.is_Pow:
            return guarded.power(*parts)
        if node.is_Add or node.is_Mul:
            return guarded.total(node.func, parts)
        return guarded.apply(name, parts) if name in guarded.ARITIES else node.func(*parts)

    def _binder(self, node: Any, values: Mapping[Any, Any]) -> Any:
        *inner, (index, *ends) = node.limits
        term = node.func(node.function, *inner) if inner else node.function
        first, last = (self.write(end, values) for end in ends)
        is_short = first.is_Integer and last.is_Integer and last - first < min(_WRITTEN_OUT, self._room)
        if isinstance(node, sympy.Integral) or not is_short:
            others = {free: value for free, value in values.items() if free != index}
            return node.func(self.write(term, others), (index, first, last))
        self._room -= max(last - first + 1, 0)
        terms = [self.write(term, {**values, index: sympy.Integer(k)}) for k in range(first, last + 1)]
        return guarded.total(sympy.Add if isinstance(node, sympy.Sum) else sympy.Mul, terms)


def _whole(rounding: str, end: Any) -> Any:
    return end if end.is_integer else guarded.apply(rounding, [end])


def _extreme(name: str, ends: list[Any]) -> Any:
    return None if not ends else ends[0] if len(ends) == 1 else guarded.apply(name, ends)
