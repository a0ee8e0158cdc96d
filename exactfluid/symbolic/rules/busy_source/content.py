"""The rule for M/M/1 and the busy-period source, which have everything, and several forms of the distribution."""

from typing import ClassVar

import sympy

from exactfluid.language.symbols import Expr
from exactfluid.symbolic.request import FORMS
from exactfluid.symbolic.rule import DISTRIBUTION, MOMENTS, Rule
from exactfluid.symbolic.rules.busy_source.ballot_forms import BallotForms
from exactfluid.symbolic.rules.busy_source.bessel_forms import BesselForms
from exactfluid.symbolic.rules.busy_source.letters import BusyPeriodForms
from exactfluid.symbolic.structures.birth_death import busy_source


class BusySourceContent(Rule):
    """Hands each quantity to the form that was asked for."""

    gives = (*DISTRIBUTION, *MOMENTS, "joint", "transform", "decay", "coefficient", "generating-function")
    forms: ClassVar = {name: FORMS[name] for name in (*DISTRIBUTION, "joint", "coefficient")}

    def matches(self) -> bool:
        return busy_source(self.layer) is not None

    def derive(self) -> Expr:
        work, (name, number, _, _, form, _) = self.work, self.request
        forms = work.once(BusyPeriodForms)
        if self.request.order is not None:
            return forms.moment(self.request.order, central=name == "variance")
        if name in ("transform", "decay"):
            return forms.transform if name == "transform" else forms.decay()
        if form in ("integral", "ammar"):
            work.downgrade("numeric")
        if name in ("generating-function", "coefficient") or form == "theorem":
            return self._ballot(BallotForms(forms, is_named=name not in DISTRIBUTION))
        bessel = BesselForms(forms)
        if name == "joint":
            state = work.variable("j") if number is None else sympy.Integer(number)
            work.require(sympy.Ge(state, 1) if number is None else sympy.true)
            return bessel.ammar(state) if form == "ammar" else bessel.series(name, state)
        inverted = "pdf" if name == "pdf" else "sf"
        result = bessel.integral(inverted) if form == "integral" else bessel.series(inverted)
        return 1 - result if name == "cdf" else result

    def _ballot(self, ballots: BallotForms) -> Expr:
        name, n = self.request.name, self.work.variable("n")
        self.work.downgrade("solved")
        if name == "generating-function":
            return ballots.generating_function()
        if name == "coefficient":
            return ballots.theorem_coefficient(n) if self.request.form == "theorem" else ballots.coefficient(n)
        return ballots.distribution() if name == "cdf" else 1 - ballots.distribution()
