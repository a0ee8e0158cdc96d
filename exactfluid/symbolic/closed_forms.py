"""Choose the derivation for a model and a quantity."""

import re
from typing import NamedTuple

import sympy

from exactfluid.exact import limits
from exactfluid.exact.errors import InputError, UnsupportedError, unknown
from exactfluid.exact.numbers import is_symbolic, read_integer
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


class Target(NamedTuple):
    """A quantity of `derive` and `check`: its LaTeX (@ is its index), its variable, and the forms that it has."""

    latex: str
    variable: str | None = None
    forms: tuple[str, ...] = ()


TARGETS = {
    "sf": Target(r"\Pr\{Q > x\}", "x", ("bessel", "integral", "theorem")),
    "cdf": Target(r"\Pr\{Q \le x\}", "x", ("bessel", "integral", "theorem")),
    "pdf": Target("f(x)", "x", ("bessel", "integral")),
    "joint": Target(r"\Pr\{X = @,\ Q \le x\}", "x", ("bessel", "ammar")),
    "transform": Target(r"\mathrm{E}[e^{-sQ}]", "s"),
    "coefficient": Target("b(n)", "n", ("ballot", "theorem")),
    "generating-function": Target(r"\sum_{n=0}^{\infty} b(n) z^n", "z"),
    "empty": Target(r"\Pr\{Q = 0\}"),
    "load": Target(r"\text{load}"),
    "mean": Target(r"\mathrm{E}[Q]"),
    "variance": Target(r"\mathrm{Var}[Q]"),
    "moment": Target(r"\mathrm{E}[Q^{@}]"),
    "loss": Target(r"\text{loss}"),
    "decay": Target(r"\lim_{x \to \infty} -x^{-1} \log \Pr\{Q > x\}"),
}


class Request(NamedTuple):
    """A quantity as users write it: `sf`, `moment:3`, or `joint:2` for one state."""

    name: str
    number: int | None = None

    @classmethod
    def read(cls, text: object) -> "Request":
        """Read a quantity's name."""
        name, colon, index = re.sub(r"[\s_]", "-", str(text).strip().lower()).partition(":")
        if name not in TARGETS:
            raise unknown("quantity", text, TARGETS, "quantity")
        if bool(colon) != (name == "moment") and name != "joint":
            raise InputError("write moment:K with the order K; only moment and joint take a number", "quantity")
        most = limits.MOMENT if name == "moment" else limits.POINTS
        return cls(name, read_integer(index, "quantity", 0, most) if colon else None)

    @property
    def target(self) -> Target:
        """The quantity's entry in the table."""
        return TARGETS[self.name]

    @property
    def variables(self) -> str:
        """The one-letter names of the quantity's variables."""
        return (self.target.variable or "") + "j" * (self == ("joint", None))

    @property
    def order(self) -> int | None:
        """The highest moment that the quantity needs, or None if it is no moment."""
        return {"mean": 1, "variance": 2, "moment": self.number}.get(self.name)

    def latex(self) -> str:
        """The quantity as the left side of an equation."""
        return self.target.latex.replace("@", "j" if self.number is None else str(self.number))

    def __str__(self) -> str:
        return self.name if self.number is None else f"{self.name}:{self.number}"


def closed_form(work: Workspace, request: Request, form: str | None) -> Formula:
    """Derive a quantity, or say at once that no closed form is known."""
    flow = work.flow
    if form is not None and form not in request.target.forms:
        raise unknown("form", form, request.target.forms, "form")
    if (request.order or 0) > limits.SYMBOLIC_MOMENT:
        raise InputError(f"a formula is tried for moments up to the limit of {limits.SYMBOLIC_MOMENT}", "quantity")
    busy = as_busy_period(flow.source)
    if request.name == "load":
        body = chain_forms.load(work)
    elif flow.while_empty is not None:
        raise chain_forms.no_closed_form("a queue with an empty_generator")
    elif (not flow.fills if flow.has_chain else getattr(flow.source, "rate", None) == 0) and request.name != "joint":
        work.step("No state has more input than drain, so $Q = 0$.")
        body = _never_fills(work, request)
    elif flow.size is not None:
        body = two_state_loss(work, request.name)
    elif request.name == "loss":
        work.step("An infinite buffer loses nothing.")
        body = sympy.S.Zero
    elif request.name == "empty":
        body = chain_forms.empty(work)
    elif busy is not None and busy.arrival != 0 and flow.fills:
        body = _busy_period(work, busy, request, form)
    elif form is not None:
        raise UnsupportedError("only M/M/1, the busy-period source and later tandem buffers have several forms", "form")
    else:
        body = _any_chain(work, request)
    return work.formula(str(request), request.latex(), body)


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
    if work.flow.has_chain and has_single_phase_tail(work.flow):
        if any(map(is_symbolic, work.flow.parameters())):
            raise chain_forms.no_closed_form("this quantity in symbols", "with a value for each symbol there is one")
        result = exponentials_and_bessel(work, "pdf" if name == "pdf" else "sf")
        return 1 - result if name == "cdf" else result
    tail = Exponentials(work).tail(x)
    return tail if name == "sf" else 1 - tail if name == "cdf" else -tail.diff(x)
