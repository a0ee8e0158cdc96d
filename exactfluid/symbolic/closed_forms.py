"""Choose the derivation for a model and a quantity."""

from typing import NamedTuple

import sympy

from exactfluid.exact import limits
from exactfluid.exact.errors import InputError, UnsupportedError, unknown
from exactfluid.exact.numbers import is_symbolic
from exactfluid.language.symbols import Expr
from exactfluid.solvers.transform import has_single_phase_tail
from exactfluid.sources.busy_period import BusyPeriod, as_busy_period
from exactfluid.symbolic.formula import Formula
from exactfluid.symbolic.rules import chain_forms
from exactfluid.symbolic.rules.ballot_forms import BallotForms
from exactfluid.symbolic.rules.bessel_forms import BesselForms
from exactfluid.symbolic.rules.busy_period import BusyPeriodForms
from exactfluid.symbolic.rules.exponentials import Exponentials
from exactfluid.symbolic.rules.loss import two_state_loss
from exactfluid.symbolic.rules.many_servers import exponentials_and_bessel
from exactfluid.symbolic.workspace import Workspace

FORMS = {
    "sf": ("bessel", "integral", "theorem"),
    "cdf": ("bessel", "integral", "theorem"),
    "pdf": ("bessel", "integral"),
    "joint": ("bessel", "ammar"),
    "coefficient": ("ballot", "theorem"),
}
"""The forms that the busy-period source has, the default first."""
_DERIVED = (*FORMS, "transform", "generating-function", "empty", "load", "mean", "variance", "moment", "loss", "decay")


class Request(NamedTuple):
    """A quantity of the table, as a rule sees it. `number` is the K of `moment:K` or the J of `joint:J`.

    `variables` has the one-letter names of its variables, and `left` is its LaTeX.
    """

    name: str
    number: int | None
    variables: str
    left: str

    @property
    def forms(self) -> tuple[str, ...]:
        """The forms that it may have."""
        return FORMS.get(self.name, ())

    @property
    def order(self) -> int | None:
        """The highest moment that the quantity needs, or None if it is no moment."""
        return {"mean": 1, "variance": 2, "moment": self.number}.get(self.name)

    def __str__(self) -> str:
        return self.name if self.number is None else f"{self.name}:{self.number}"


def closed_form(work: Workspace, request: Request, form: str | None) -> Formula:
    """Derive a quantity, or say at once that no closed form is known."""
    layer = work.layer
    if form is not None and form not in request.forms:
        raise unknown("form", form, request.forms, "form")
    if (request.order or 0) > limits.SYMBOLIC_MOMENT:
        raise InputError(f"a formula is tried for moments up to the limit of {limits.SYMBOLIC_MOMENT}", "quantity")
    if request.name not in _DERIVED:
        raise chain_forms.no_closed_form(f"the quantity {request.name}")
    busy = as_busy_period(layer.source)
    if request.name == "load":
        body = chain_forms.load(work)
    elif "empty_generator" in work.flow.features:
        raise chain_forms.no_closed_form("a queue with an empty_generator")
    elif (not layer.fills if layer.has_chain else getattr(layer.source, "rate", None) == 0) and request.name != "joint":
        work.step("No state has more input than drain, so $Q = 0$.")
        body = _never_fills(work, request)
    elif work.flow.size is not None:
        body = two_state_loss(work, request.name)
    elif request.name == "loss":
        work.step("An infinite buffer loses nothing.")
        body = sympy.S.Zero
    elif request.name == "empty":
        body = chain_forms.empty(work)
    elif busy is not None and busy.arrival != 0 and layer.fills:
        body = _busy_period(work, busy, request, form)
    elif form is not None:
        raise UnsupportedError("only M/M/1, the busy-period source and later tandem buffers have several forms", "form")
    else:
        body = _any_chain(work, request)
    return work.formula(str(request), request.left, body)


def _never_fills(work: Workspace, request: Request) -> Expr:
    if request.name == "generating-function":
        return 1 / (1 - work.variable("z"))
    is_one = request.name in ("cdf", "transform", "coefficient", "empty") or request.order == 0
    return sympy.oo if request.name == "decay" else sympy.Integer(is_one)


def _busy_period(work: Workspace, source: BusyPeriod, request: Request, form: str | None) -> Expr:
    forms, name = BusyPeriodForms(work, source), request.name
    if request.order is not None:
        return forms.moment(request.order, central=name == "variance")
    if name in ("transform", "decay"):
        return forms.transform if name == "transform" else forms.decay()
    if name == "generating-function":
        return BallotForms(forms).generating_function()
    if name == "coefficient":
        ballots, n = BallotForms(forms), work.variable("n")
        return ballots.theorem_coefficient(n) if form == "theorem" else ballots.coefficient(n)
    if name == "joint":
        state = work.variable("j") if request.number is None else sympy.Integer(request.number)
        work.require(sympy.Ge(state, 1) if request.number is None else sympy.true)
        return BesselForms(forms).ammar(state) if form == "ammar" else BesselForms(forms).series(name, state)
    if form == "theorem":
        below = BallotForms(forms).distribution()
        return below if name == "cdf" else 1 - below
    bessel, inverted = BesselForms(forms), "pdf" if name == "pdf" else "sf"
    result = bessel.integral(inverted) if form == "integral" else bessel.series(inverted)
    return 1 - result if name == "cdf" else result


def _any_chain(work: Workspace, request: Request) -> Expr:
    name = request.name
    if request.order is not None:
        return chain_forms.moment(work, request.order, central=name == "variance")
    if name in ("transform", "generating-function"):
        return chain_forms.transform(work, generating=name != "transform")
    if name == "decay":
        rate = chain_forms.population_decay(work)
        return Exponentials(work).decay() if rate is None else rate
    if name == "joint":
        raise chain_forms.no_closed_form("the joint distribution under this source")
    if name == "coefficient":
        return Exponentials(work).coefficient(work.variable("n"))
    x = work.variable("x")
    if work.layer.has_chain and has_single_phase_tail(work.layer):
        if any(map(is_symbolic, work.layer.parameters())):
            raise chain_forms.no_closed_form("this quantity in symbols", "with a value for each symbol there is one")
        result = exponentials_and_bessel(work, "pdf" if name == "pdf" else "sf")
        return 1 - result if name == "cdf" else result
    tail = Exponentials(work).tail(x)
    return tail if name == "sf" else 1 - tail if name == "cdf" else -tail.diff(x)
