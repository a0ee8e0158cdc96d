"""The moments under one draining state, where the stationary law of the chain is rational."""

from collections.abc import Callable
from functools import partial

import sympy

from exactfluid.language.symbols import Expr
from exactfluid.solvers.one_drain.moments import moments
from exactfluid.symbolic.request import Request
from exactfluid.symbolic.rule import MOMENTS, Rule
from exactfluid.symbolic.rules.general.load import load
from exactfluid.symbolic.rules.one_drain.equations import balance_equations, check_size
from exactfluid.symbolic.steps import substituted
from exactfluid.symbolic.structures.ladder import ladder
from exactfluid.symbolic.workspace import Workspace

_SHORT = 32
"""Operations in a moment up to which no symbol is replaced by the load."""
_LONG = 400
"""Operations in the first two moments beyond which the variance is left as their difference."""
_Shorten = Callable[[Expr], Expr]


def picked_moment(work: Workspace, request: Request, values: list[Expr], shorten: _Shorten | None = None) -> Expr:
    """The moment or the variance that was asked for, from E Q^k for k = 0, 1, ...

    `shorten` is for values with square roots under names, whose quadratics it may use.
    """
    arranged = partial(_arranged, work, shorten or work.tidy)
    if request.name != "variance":
        return arranged(values[request.order or 0], request.order or 0)
    first, second = arranged(values[1], 1), arranged(values[2], 2)
    length = sympy.count_ops(first) + sympy.count_ops(second)
    if length < _LONG and sympy.count_ops(whole := arranged(values[2] - values[1] ** 2, 2)) <= length:
        work.step("The first two moments are", (r"\mathrm{E}[@Q]", first), (r"\mathrm{E}[@Q^2]", second))
        return whole
    first, second = work.abbreviate("m_1", first), work.abbreviate("m_2", second)
    work.step("The first two moments are", first, second)
    return second - first**2


def _arranged(work: Workspace, shorten: _Shorten, value: Expr, order: int) -> Expr:
    """A moment as it is, over a power of 1 − ρ, or with ρ in place of one symbol, whichever is shortest."""
    best = shorten(value)
    if not best.free_symbols or sympy.count_ops(best) > 4 * _LONG or not (name := load(work)).is_Symbol:
        return best
    ratio, options = substituted(name, [pair for pair in work.notation.definitions if pair[0] == name]), [best]
    if name != ratio:
        options.append(shorten(best * (1 - ratio) ** order / ratio) * name / (1 - name) ** order)
        options.append(shorten(best * (1 - ratio) ** order) / (1 - name) ** order)
    is_long = work.conditions.load is not None and name != ratio and sympy.count_ops(best) > _SHORT
    for free in sorted(ratio.free_symbols if is_long else (), key=str):
        if not (unit := work.tidy(ratio / free)).has(free):
            options.append(work.tidy(best.xreplace({free: name / unit}), name))
    best = min(options, key=sympy.count_ops)
    turned = [part for part in sympy.Mul.make_args(best) if part.is_Add]
    if best.could_extract_minus_sign() and turned:  # a moment is positive, so the sign belongs in its longest factor
        longest = max(turned, key=sympy.count_ops)
        return -best / longest * -longest
    return best


class RationalMoments(Rule):
    """The solver's own linear algebra, over the model's symbols."""

    gives = MOMENTS

    def matches(self) -> bool:
        layer = self.layer
        is_listed = layer.has_chain and (layer.chain.ends or layer.chain.repeats)
        if (self.request.order or 0) < 3 and (found := ladder(layer)) and len(found.order) == 2:
            return False  # as under vacations, where the transform shows more than a linear system does
        return is_listed and layer.has_one_draining_state and layer.source._is_rational()

    def derive(self) -> Expr:
        work = self.work
        check_size(self.layer)
        values = moments(self.layer, work.field, self.request.order or 0)
        work.once(balance_equations)
        work.step(
            r"Order by order in $@s$ this is a linear system for the Taylor coefficients at 0, which give the moments."
            + " Where the levels repeat, the solution is matrix-geometric, so the system is finite."
            * (not self.layer.chain.ends)
        )
        work.downgrade("solved")
        return picked_moment(work, self.request, list(map(work.field.expression, values)))
