"""The moments under one draining state, where the stationary law of the chain is rational."""

import sympy

from exactfluid.language.symbols import Expr
from exactfluid.solvers.one_drain.moments import moments
from exactfluid.symbolic.rule import MOMENTS, Rule
from exactfluid.symbolic.rules.one_drain.equations import balance_equations, check_size
from exactfluid.symbolic.workspace import Request, Workspace, rational_load

_SHORT = 32
"""Operations in a moment up to which it is left in the model's own symbols."""
_LONG = 400
"""Operations in the first two moments beyond which the variance is left as their difference."""


def picked_moment(work: Workspace, request: Request, values: list[Expr]) -> Expr:
    """The moment or the variance that was asked for, from E Q^k for k = 0, 1, ..."""
    if request.name != "variance":
        return _arranged(work, values[request.order or 0])
    first, second = (_arranged(work, value) for value in values[1:])
    length = sympy.count_ops(first) + sympy.count_ops(second)
    if length < _LONG and sympy.count_ops(whole := _arranged(work, values[2] - values[1] ** 2)) <= length:
        work.step("The first two moments are", (r"\mathrm{E}[@Q]", first), (r"\mathrm{E}[@Q^2]", second))
        return whole
    first, second = work.abbreviate("m_1", first), work.abbreviate("m_2", second)
    work.step("The first two moments are", first, second)
    return second - first**2


def _arranged(work: Workspace, value: Expr) -> Expr:
    """A long rational function in powers of the load, which takes the place of one symbol, if that is shorter."""
    best, load = work.tidy(value), work.conditions.load
    if load is None or not _SHORT < sympy.count_ops(best) < 4 * _LONG:
        return best
    name, options = work.once(rational_load), [best]
    for free in sorted(load.free_symbols if name.is_Symbol and name != load else (), key=str):
        if not (unit := work.tidy(load / free)).has(free):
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
