"""Choose the rule for a model and a quantity, and finish the formula."""

import re

import sympy

from exactfluid.exact import limits
from exactfluid.exact.errors import InputError, UnsupportedError, unknown
from exactfluid.language.symbols import Expr, to_sympy
from exactfluid.symbolic.formula import Formula
from exactfluid.symbolic.request import Request
from exactfluid.symbolic.rule import Rule, no_closed_form
from exactfluid.symbolic.rules.busy_source.content import BusySourceContent
from exactfluid.symbolic.rules.general.balance import FlowBalance
from exactfluid.symbolic.rules.general.delay import ConstantDrainDelay, MeanDelay
from exactfluid.symbolic.rules.general.edges import NeverFills, NoAtom
from exactfluid.symbolic.rules.general.load import Load, stable_load
from exactfluid.symbolic.rules.general.one_fill import OneFillingState
from exactfluid.symbolic.rules.general.output import ClassOutput
from exactfluid.symbolic.rules.general.totals import MeanOfPart
from exactfluid.symbolic.rules.one_drain.bessel_series import BesselSeries
from exactfluid.symbolic.rules.one_drain.empty import BusyMean, Empty
from exactfluid.symbolic.rules.one_drain.exponentials import SumOfExponentials
from exactfluid.symbolic.rules.one_drain.many_servers import ManyServers
from exactfluid.symbolic.rules.one_drain.moments import RationalMoments
from exactfluid.symbolic.rules.one_drain.square_roots import SquareRoots, StateTransform
from exactfluid.symbolic.rules.one_drain.transform import ContinuedFraction, RationalTransform
from exactfluid.symbolic.rules.populations.anick_mitra_sondhi import AnickMitraSondhi
from exactfluid.symbolic.rules.populations.busy_period import BusyPeriodLaw
from exactfluid.symbolic.rules.populations.decay import EffectiveBandwidth
from exactfluid.symbolic.rules.populations.moments import PopulationMoments, UnlikeSources
from exactfluid.symbolic.rules.two_state.content import TwoStateContent
from exactfluid.symbolic.rules.two_state.delay import TwoStateDelay
from exactfluid.symbolic.rules.two_state.moments import PassageMoments
from exactfluid.symbolic.rules.two_state.passage import FiniteBusyPeriod, Overflow
from exactfluid.symbolic.statement import Setting, statement
from exactfluid.symbolic.steps import Step, used_definitions
from exactfluid.symbolic.workspace import Workspace, rational_load

RULES: list[type[Rule]] = [
    Load,
    ClassOutput,
    MeanOfPart,
    NeverFills,
    NoAtom,
    TwoStateContent,
    TwoStateDelay,
    Overflow,
    FiniteBusyPeriod,
    PassageMoments,
    ConstantDrainDelay,
    MeanDelay,
    BusyPeriodLaw,
    BusyMean,
    Empty,
    FlowBalance,
    BusySourceContent,
    EffectiveBandwidth,
    UnlikeSources,
    PopulationMoments,
    AnickMitraSondhi,
    RationalMoments,
    ContinuedFraction,
    RationalTransform,
    SumOfExponentials,
    ManyServers,
    SquareRoots,
    StateTransform,
    BesselSeries,
    OneFillingState,
]
"""The first that matches is used, so the more special comes before the more general."""


def find_rule(work: Workspace, request: Request) -> Rule | None:
    """The first rule that gives a quantity of this model."""
    is_part = work.part is not None and work.part.before is not None
    for kind in RULES:
        gives = request.name in kind.gives and request.form in (None, *kind.forms.get(request.name, ()))
        may_apply = gives and work.flow.features <= kind.handles and (kind.of_parts or not is_part)
        if may_apply and (rule := kind(work, request)).matches():
            return rule
    return None


def closed_form(work: Workspace, request: Request, setting: Setting, title: str) -> Formula:
    """Derive a quantity, or say at once that no closed form is known.

    `setting` opens the statement of the model, and `title` is the quantity as the user wrote it.
    """
    forms = dict.fromkeys(form for kind in RULES for form in kind.forms.get(request.name, ()))
    if request.form not in (None, *forms):
        raise unknown("form", request.form, forms, "form")
    if (request.order or 0) > limits.SYMBOLIC_MOMENT:
        raise InputError(f"a formula is tried for moments up to the limit of {limits.SYMBOLIC_MOMENT}", "quantity")
    if (rule := find_rule(work, request)) is None:
        raise _refusal(work, request)
    model, left = opening(work, request, setting)
    body, record, notation = to_sympy(rule.derive()), work.record, work.notation
    provided = _provided(work)
    model += _load_step(work, [body, *provided, *(part for step in work.steps for part in step.expressions)])
    left, relation = record.heading[:2] if record.heading else (left, "=")
    checks = "; ".join(record.checks[:-1]) + "; and " * (len(record.checks) > 1) + "".join(record.checks[-1:])
    verification = f"Exact algebra has verified that {checks}." * bool(checks)
    if record.grade == "solved":
        verification += " The result comes from exact algebra, but was not itself substituted back."
    return Formula(
        left,
        body,
        tuple(notation.definitions),
        tuple(each.func(*map(notation.written_out, each.args), evaluate=False) for each in provided),
        tuple(work.steps),
        title,
        relation,
        record.grade,
        verification.strip(),
        tuple(model),
        tuple(provided),
        tuple(record.legend),
        record.exact,
        tuple(sorted(notation.names)),
    )


def opening(work: Workspace, request: Request, setting: Setting) -> tuple[list[Step], str]:
    """The paragraphs that state the model, and the quantity's LaTeX."""
    left = _left(work, request.left)
    return statement(work, request, setting), left


def _provided(work: Workspace) -> list[Expr]:
    """The conditions of all the flows that were used, with each load under its name."""
    spaces = work.record.workspaces
    for space in spaces:
        stable_load(space)
    # A part has a lower load than the whole.
    implied = {space.conditions.load for space in spaces if work.part and space.flow is work.part.before}
    named = {space.conditions.load: space for space in spaces}
    relations = [
        sympy.Lt(named[relation.lhs].once(rational_load), 1, evaluate=False)
        if relation.rel_op == "<" and relation.rhs == 1 and relation.lhs in named
        else relation
        for relation in spaces[-1].conditions.relations()
        if not (relation.rhs == 1 and relation.lhs in implied)
    ]
    sides = [(relation.rel_op, relation.rhs) for relation in relations]
    relations.sort(key=lambda relation: (sides.index((relation.rel_op, relation.rhs)), str(relation.lhs)))
    return list(dict.fromkeys([*relations, *work.record.required]))


def _load_step(work: Workspace, shown: list[Expr]) -> list[Step]:
    """A step that ends the statement of the model with its load, if that is rational and is used."""
    if work.conditions.load is None or not (load := work.once(rational_load)).is_Symbol:
        return []
    if work.part is not None or load not in dict(used_definitions(shown, work.notation.definitions)):
        return []
    return [work.worded("The load, which is the mean input over the mean drain, is", load)]


def _left(work: Workspace, left: str) -> str:
    """The table's LaTeX for the quantity, in letters that the model does not use."""
    if work.flow.size is not None:
        left = left.replace(r"= \mathrm{size}", "= @size")
    ours = r"\\(?:mathrm|text)\{[^{}]*\}|@size|\\(gamma|nu)\b|\\[A-Za-z]+|([A-Za-df-z])"
    marked = re.sub(ours, lambda match: f"@{match[1] or match[2]}" if match[1] or match[2] else match[0], left)
    return work.notation.fill(marked, {"size": work.flow.size})


def _refusal(work: Workspace, request: Request) -> UnsupportedError:
    if request.form is not None and find_rule(work, request._replace(form=None)):
        return UnsupportedError(f"this model does not have the form '{request.form}'; leave the form out", "form")
    if extras := sorted(work.flow.features - {"size"}):
        return no_closed_form(f"the quantity {request.name} of a queue with {' and '.join(extras)}")
    names = dict.fromkeys(name for kind in RULES for name in kind.gives)
    known = [name for name in names if name not in NoAtom.gives and work.covers(name, 1)]
    instead = f"it has one for {', '.join(known)}, and " * bool(known) + "`solve` gives certified values"
    return no_closed_form(f"the quantity {request.name} of this model{_obstacle(work)}", instead)


def _obstacle(work: Workspace) -> str:
    """What keeps the general rules from a chain, if it is the signs of its drifts or its size."""
    layer = work.layer
    if not layer.has_chain or (work.part and work.part.before):
        return ""
    if work.flow.size is not None:
        return ", which has a finite buffer and more than two states" * (len(layer.signs) > 2 or not layer.chain.ends)
    has_many_filling = layer.signs.count(1) > 1 or not layer.chain.ends
    return ", in which several states drain and several fill" * (layer.signs.count(-1) > 1 and has_many_filling)
