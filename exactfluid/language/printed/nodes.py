"""What a formula may hold that SymPy has no safe class for, and what a user's definition is to the grammar."""

from collections.abc import Callable, Mapping
from itertools import combinations
from typing import Any, ClassVar, NamedTuple

import sympy

Names = Mapping[str, Any]


class Macro(NamedTuple):
    """A name, an indexed name or a function that the user has defined.

    `value` takes the indices and the arguments in one list, and the names in force where it is used.
    """

    indices: tuple[str, ...]
    parameters: tuple[str, ...]
    value: Callable[[list[Any], Names], Any]


class OddRoot(sympy.Function):  # type: ignore[misc]
    """OddRoot(x, n): the real n-th root of an x whose sign is not known."""


class Cases(sympy.Function):  # type: ignore[misc]
    """Cases(value, condition, value, condition, ...), where a condition holds the index of a sum.

    SymPy would move a `Piecewise` out of an inner sum, and its index with it.
    """

    is_commutative = True


class Convolution(sympy.Function):  # type: ignore[misc]
    """Convolution(x, f, k, g, m, ...): k copies of the `Lambda` f convolved with m copies of g, and so on, at x."""

    is_commutative = True


class Recurrent(sympy.Function):  # type: ignore[misc]
    """The base of a class for each sequence that is defined by a recurrence. `rule` gives a term from the arguments."""

    rule: ClassVar[Any]


SWITCHES = (sympy.Piecewise, Cases, sympy.Max, sympy.Min, sympy.Abs)
"""The nodes that are one expression here and another there."""


def gaps_of(node: Any) -> list[Any]:
    """The differences at whose zeros a node switches."""
    if isinstance(node, sympy.Piecewise | Cases):
        return [found.lhs - found.rhs for _, when in rows_of(node) for found in sympy.ordered(when.atoms(sympy.Rel))]
    if isinstance(node, sympy.Abs | sympy.sign | OddRoot):
        return [node.args[0]]
    return [a - b for a, b in combinations(node.args, 2)]


def bound_symbol(name: str, names: Names, whole: bool) -> Any:
    """The index of a sum or the variable of an integral. It captures nothing that the names in force hold."""
    taken = {free for value in names.values() for free in getattr(value, "free_symbols", ())}
    while (variable := sympy.Symbol(name, **{"integer" if whole else "real": True})) in taken:
        name += "'"
    return variable


def cases(rows: list[tuple[Any, Any]]) -> Any:
    """The first value whose condition holds. Parameters and variables are positive; an index is not known to be."""
    kept: list[tuple[Any, Any]] = []
    for value, when in rows:
        if when != sympy.false and not (kept and kept[-1][1] == sympy.true):
            kept.append((value, when))
    if not kept or kept[0][1] == sympy.true:
        return kept[0][0] if kept else sympy.nan
    if all(free.is_nonnegative for _, when in kept for free in when.free_symbols):
        return sympy.Piecewise(*kept, evaluate=False)
    return Cases(*(part for row in kept for part in row))


def rows_of(node: Any) -> list[tuple[Any, Any]]:
    """Each value and its condition, of `Cases` or of a `Piecewise`."""
    if isinstance(node, Cases):
        return list(zip(node.args[::2], node.args[1::2], strict=True))
    return [(row.expr, row.cond) for row in node.args]
