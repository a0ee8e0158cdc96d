"""The moments under one draining state, where the stationary law of the chain is rational."""

import sympy

from exactfluid.language.symbols import Expr
from exactfluid.solvers.one_drain.moments import moments
from exactfluid.symbolic.rule import MOMENTS, Rule
from exactfluid.symbolic.rules.one_drain.equations import balance_equations, check_size
from exactfluid.symbolic.workspace import Request, Workspace

_LONG = 400
"""Operations in the first two moments beyond which the variance is left as their difference."""


def picked_moment(work: Workspace, request: Request, values: list[Expr]) -> Expr:
    """The moment or the variance that was asked for, from E Q^k for k = 0, 1, ..."""
    if request.name != "variance":
        return work.tidy(values[request.order or 0])
    first, second = map(work.tidy, values[1:])
    length = sympy.count_ops(first) + sympy.count_ops(second)
    if length < _LONG and sympy.count_ops(whole := work.tidy(second - first**2)) <= length:
        work.step("The first two moments are", (r"\mathrm{E}[@Q]", first), (r"\mathrm{E}[@Q^2]", second))
        return whole
    first, second = work.abbreviate("m_1", first), work.abbreviate("m_2", second)
    work.step("The first two moments are", first, second)
    return second - first**2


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
