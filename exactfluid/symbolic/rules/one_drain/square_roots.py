"""Vacations, working vacations, catastrophes, and any other `Ladder` in which one state drains."""

from functools import partial
from typing import ClassVar

import sympy

from exactfluid.exact.limits import LADDER_STATES
from exactfluid.language.symbols import Expr, to_sympy
from exactfluid.symbolic.algebra.series import Root, moments_of
from exactfluid.symbolic.request import Request
from exactfluid.symbolic.rule import MOMENTS, Rule
from exactfluid.symbolic.rules.general.load import shortfall
from exactfluid.symbolic.rules.one_drain.equations import balance_equations, drains_in_one_state
from exactfluid.symbolic.rules.one_drain.moments import picked_moment
from exactfluid.symbolic.rules.one_drain.rate_matrix import Geometric, StationaryLaw
from exactfluid.symbolic.rules.one_drain.transform import TransformRule
from exactfluid.symbolic.steps import expanded
from exactfluid.symbolic.structures.ladder import ladder
from exactfluid.symbolic.workspace import Heading, Workspace


def square_roots(work: Workspace) -> int | None:
    """How many square roots the transform has; None unless the chain is a ladder in which one state drains."""
    found = ladder(work.layer)
    if found is None or not drains_in_one_state(work):
        return None
    drifts = work.layer.drifts(found.base + 1)
    phases = (i for i in found.order if (i, i) in found.up and (i, i) in found.down)
    return len({(found.up[i, i], found.local[i, i], found.down[i, i], drifts[i]) for i in phases})


class LadderTransform:
    """`value` is E e^(−sQ). `share` is that over the mean drain less the mean input."""

    def __init__(self, work: Workspace) -> None:
        layer, s, found = work.layer, work.variable("s"), ladder(work.layer)
        assert found is not None
        origin = layer.signs.index(-1)
        unused = shortfall(work)
        work.once(balance_equations)
        self.solution = solution = Geometric(work, s, origin)
        entries = [entry for entry in dict.fromkeys(solution.rate) if entry in solution.names.values()]
        if len(found.order) == 1:
            text = f"From level {found.base} on the $@phi_@j$ are geometric. Their ratio is the smaller root"
        else:
            text = (
                rf"From level {found.base} on, the row of the $@phi_@j$ of a level is that of the level below times a "
                r"matrix. Within the repeating levels no phase is returned to, so that matrix is triangular. "
                r"Its diagonal has the smaller roots of quadratics, and each other entry solves a linear equation:"
            )
        work.step(text, *sorted(entries, key=list(solution.names.values()).index))
        number = work.flow.users_number
        ratios = [
            (rf"@phi_{{{number(state)}}}(@s) / @phi_{{{number(origin)}}}(@s)", value)
            for state, value in enumerate(solution.values)
            if state != origin
        ]
        if ratios:
            work.step("The equations of the lower states then give", *ratios)
        mass = work.abbreviate("Y", work.tidy(solution.total(lambda level: [1] * layer.chain.width(level))))
        others = {
            to_sympy(layer.drift(state)) for state in range(layer.chain.offset(found.base + 2)) if state != origin
        }
        if len(others) == 1:
            (rise,) = others
            fall = rise - to_sympy(layer.drift(origin)) - rise * mass
        else:
            fall = work.abbreviate("W", work.tidy(-solution.total(layer.drifts)))
        work.step(
            rf"Over $@phi_{{{number(origin)}}}$, the sum of all the $@phi_@j$ is $@mass$, and their sum weighted by "
            r"the drain less the input is $@fall$, where",
            mass,
            fall,
            mass=mass,
            fall=fall,
        )
        self._work, self._unused, self._fall = work, unused, fall
        self.share, self.value = mass / fall, unused * mass / fall

    def in_state(self, state: Expr) -> tuple[Expr, Expr]:
        """The `share` and the `value` of one state. One that is a symbol must be in a repeating level."""
        own = self.solution.in_state(state)
        return own / self._fall, self._unused * own / self._fall

    def in_roots(self, value: Expr) -> Expr:
        """An expression in s and the square roots alone."""
        definitions = self._work.notation.definitions
        return expanded(
            value, [pair for pair in definitions if not (pair[0] in self.solution.roots or pair[0].is_Symbol)]
        )


def ladder_state(work: Workspace, request: Request) -> Expr | None:
    """The state of a joint law that a ladder has a formula for: any with one phase, and otherwise a low one."""
    found = ladder(work.layer)
    assert found is not None
    if request.number is None:
        return work.variable("j") if len(found.order) == 1 else None
    return sympy.Integer(request.number) if request.number <= 2 * LADDER_STATES else None


class StateTransform(Rule):
    """E[e^(−sQ); X = j], as the form "transform" of the joint law."""

    gives = ("joint",)
    forms: ClassVar = {"joint": ("transform",)}

    def matches(self) -> bool:
        is_asked = self.request.form is not None and square_roots(self.work) is not None
        return is_asked and ladder_state(self.work, self.request) is not None

    def derive(self) -> Expr:
        work, state = self.work, ladder_state(self.work, self.request)
        assert state is not None
        shown = work.flow.users_number(int(state)) if state.is_Integer else state
        left = work.notation.fill(r"\mathrm{E}[e^{-@s@Q};\ @X = @j]", {"j": shown})
        work.record.heading = Heading(left, "=", "transform")
        found = work.once(LadderTransform)
        if not state.is_Integer:
            work.require(sympy.Ge(state, len(found.solution.values) - 1))
        return found.in_state(state)[1]


class SquareRoots(TransformRule):
    """The transform, and from its Taylor coefficients the moments."""

    gives = (*TransformRule.gives, *MOMENTS)

    def matches(self) -> bool:
        if square_roots(self.work) is None:
            return False
        return self.request.name != "generating-function" or self.layer.has_one_draining_state

    def transform(self) -> Expr:
        return self.work.once(LadderTransform).value

    def derive(self) -> Expr:
        if (order := self.request.order) is None:
            return super().derive()
        work, s = self.work, self.work.variable("s")
        found, law = work.once(LadderTransform), work.once(StationaryLaw).law
        roots = {
            name: root._replace(start=law.rate[root.start, root.start]) for name, root in found.solution.roots.items()
        }
        work.step(
            r"The moments are the Taylor coefficients at $@s = 0$ of the transform, which is",
            (r"\mathrm{E}[e^{-@s@Q}]", self.transform()),
        )
        names = {name: sympy.Dummy() for name in roots}
        series = {names[name]: Root(*map(law.without_relations, roots[name])) for name in roots}
        share = law.without_relations(found.in_roots(found.share).xreplace(names))
        values = moments_of(share, s, series, order)
        return picked_moment(work, self.request, values, partial(law.shortest, by_powers=True))
