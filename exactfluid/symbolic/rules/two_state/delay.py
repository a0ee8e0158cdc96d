"""The delay under two states with different drains, in an infinite buffer."""

import sympy

from exactfluid.language.symbols import Expr, to_sympy
from exactfluid.symbolic.algebra.series import moments_of
from exactfluid.symbolic.rule import DISTRIBUTION, MOMENTS, prefixed
from exactfluid.symbolic.rules.general.load import constant_drain
from exactfluid.symbolic.rules.one_drain.exponentials import Exponentials
from exactfluid.symbolic.rules.two_state.content import Law
from exactfluid.symbolic.rules.two_state.letters import TwoStateRule, TwoStates


class TwoStateDelay(TwoStateRule):
    """A drop waits until the drain has taken the content that it found, while the chain goes on moving."""

    gives = prefixed("delay", *DISTRIBUTION, *MOMENTS, "transform")
    handles = frozenset()

    def matches(self) -> bool:
        return super().matches() and constant_drain(self.layer) is None

    def derive(self) -> Expr:
        work, member = self.work, self.request.member
        law, two, s, x = work.once(Law), work.once(TwoStates), work.variable("s"), work.variable("x")
        inputs, drains = (list(map(to_sympy, rates)) for rates in (self.layer.listed_rates, self.layer.listed_drains))
        off, on = two.pair("g", s)
        sides = {two.off: (off, on, two.alpha), two.on: (on, off, two.beta)}
        equations = {
            j: (s + rate + law.eta * drains[j]) * own - rate * other for j, (own, other, rate) in sides.items()
        }
        work.step(
            r"Let $@g_@j(@s)$ be the transform of the time that the drain takes, from state $@j$, to remove an "
            r"exponential amount of rate $@eta$. Conditioning on the first event,",
            *((law.eta * drains[j], right) for j, right in equations.items()),
            eta=law.eta,
        )
        solved = sympy.solve([right - law.eta * drains[j] for j, right in equations.items()], [off, on], dict=True)[0]
        weights = {j: inputs[j] * -law.joint[j].diff(x).subs(x, 0) / -law.eta for j in sides}
        mean_input = work.field.expression(self.layer.means(work.field)[0])
        transform = 1 - sympy.Add(*(weights[j] * (1 - solved[sides[j][0]]) for j in sides)) / mean_input
        work.verify(
            "the transforms of the draining times solve their equations",
            (right.xreplace(solved) - law.eta * drains[j] for j, right in equations.items()),
        )
        transform = 1 - work.tidy(1 - transform, s)
        work.step(
            "A drop arrives in a state in proportion to its input. If it finds fluid, the amount is such an "
            "exponential one." + " Hence" * (member != "transform"),
            *[(r"\mathrm{E}[e^{-@s@D}]", transform)] * (member != "transform"),
        )
        if member == "transform":
            return transform
        transform = work.notation.written_out(transform)
        if (order := self.request.order) is None:
            return Exponentials(work, transform, "D").member(member, work.variable("t"))
        values = moments_of(transform, s, {}, order)
        return work.tidy(values[2] - values[1] ** 2 if member == "variance" else values[order])
