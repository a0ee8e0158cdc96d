"""Linear forms in whole indices, and the functions of them that are linear piece by piece."""

from collections.abc import Callable, Iterator

import sympy
from sympy import S

from exactfluid.checking.proofs.terms import CannotTell, Term
from exactfluid.language.symbols import Expr

_STEPWISE = (sympy.floor, sympy.ceiling, sympy.Min, sympy.Max, sympy.Abs, sympy.KroneckerDelta, sympy.Piecewise)


def whole_form(form: Expr, indices: set[Expr]) -> Expr:
    """A form, multiplied out, once it is seen to be linear in the indices with whole coefficients."""
    if form.free_symbols <= indices and all(part.exp == 1 for part in form.atoms(sympy.Pow)):
        form = sympy.expand(form)
        if all(value.is_Integer and (key == 1 or key in indices) for key, value in form.as_coefficients_dict().items()):
            return form
    raise CannotTell("a limit, an order, a factorial or a divisor is not a whole linear form in the indices")


def upper_bounds(last: Expr) -> Iterator[tuple[Expr, Expr]]:
    """Pairs (a, q) such that a whole k is at most `last` just if each qk <= a. This spares a split into cases."""
    if isinstance(last, sympy.Min):
        for part in last.args:
            yield from upper_bounds(part)
        return
    top, bottom = sympy.together(last.args[0]).as_numer_denom() if isinstance(last, sympy.floor) else (last, S.One)
    yield (top, bottom) if bottom.is_Integer else (last, S.One)


def first_stepwise(node: Expr, indices: set[Expr]) -> Expr | None:
    """An innermost floor, extremum, size, delta or list of cases that depends on the indices."""
    for part in sympy.postorder_traversal(node):
        if isinstance(part, _STEPWISE):
            deciding = [when for _, when in part.args] if isinstance(part, sympy.Piecewise) else [part]
            if any(value.free_symbols & indices for value in deciding):
                return part
    return None


def split_stepwise(atom: Expr, indices: set[Expr], new_index: Callable[[str], Expr]) -> Iterator[tuple[Term, Expr]]:
    """Disjoint ranges that cover all values of the indices, each with the atom's value there."""
    if isinstance(atom, sympy.floor | sympy.ceiling):
        side, index = 1 if isinstance(atom, sympy.floor) else -1, new_index("f")
        top, bottom = (whole_form(part, indices) for part in sympy.together(side * atom.args[0]).as_numer_denom())
        if not bottom.is_Integer:
            raise CannotTell("a floor divides by an index")
        for value in (index, -index - 1):
            rest = top - bottom * value
            yield Term(indices=(index,), constraints=(rest, bottom - 1 - rest)), side * value
        return
    if isinstance(atom, sympy.Piecewise):
        relation = next(part for part in sympy.preorder_traversal(atom) if part.is_Relational and part.has(*indices))
        gap = sympy.numer(together := sympy.together(relation.lhs - relation.rhs))
        if not sympy.denom(together).is_Integer:
            raise CannotTell("a case is not linear in the indices")
        values = [atom.xreplace({relation: relation.func(side, 0)}) for side in (S.One, S.Zero, -S.One)]
    elif isinstance(atom, sympy.Abs):
        gap, values = atom.args[0], [atom.args[0], atom.args[0], -atom.args[0]]
    elif isinstance(atom, sympy.KroneckerDelta):
        gap, values = atom.args[0] - atom.args[1], [S.Zero, S.One, S.Zero]
    else:
        first, second, *others = atom.args
        gap = first - second if isinstance(atom, sympy.Max) else second - first
        values = [atom.func(best, *others, evaluate=False) if others else best for best in (first, first, second)]
    gap = whole_form(gap, indices)
    ranges = [(gap - 1,), (gap, -gap), (-gap - 1,)]
    if values[0] == values[1]:
        ranges, values = [(gap,), ranges[2]], values[1:]
    for constraints, value in zip(ranges, values, strict=True):
        yield Term(constraints=constraints), value
