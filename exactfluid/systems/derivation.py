"""`derive`: the closed form of a quantity."""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import Any, NamedTuple

import sympy

from exactfluid.exact import limits
from exactfluid.exact.certified import Certified
from exactfluid.exact.errors import InputError, UnsupportedError, warn_of_input
from exactfluid.exact.numbers import Parameter, is_sympy, read_integer
from exactfluid.flows.flow import Flow
from exactfluid.language.parameters import sign
from exactfluid.language.ranges import read_ranges
from exactfluid.language.symbols import Expr, to_sympy
from exactfluid.symbolic.closed_forms import closed_form, find_rule, opening
from exactfluid.symbolic.conditions import Conditions
from exactfluid.symbolic.formula import Formula
from exactfluid.symbolic.notation import Notation, variable
from exactfluid.symbolic.request import Request
from exactfluid.symbolic.statement import Setting
from exactfluid.symbolic.steps import Step, with_definitions
from exactfluid.symbolic.verify.compare import DIGITS, Sample, compared
from exactfluid.symbolic.workspace import Part, Workspace
from exactfluid.systems.asking import Where, results
from exactfluid.systems.buffer import Buffer
from exactfluid.systems.parts import parts
from exactfluid.systems.priority import PriorityClass
from exactfluid.systems.quantities import find_quantity
from exactfluid.systems.tandem import TandemBuffer

_Given = list[tuple[Parameter, Parameter, bool]]


class _Subject(NamedTuple):
    """The flow that a formula is derived from, what the model assumes, and the system round it."""

    flow: Flow
    given: _Given
    setting: Setting = Setting()
    part: Part | None = None


def derive(
    model: Any,
    quantity: str,
    *,
    form: str | None = None,
    buffer: int | None = None,
    priority_class: int | None = None,
    start: int | None = None,
    assume: Any = (),
    compare: bool = True,
) -> Formula:
    """Derive a quantity of a queue, a tandem's buffer or a priority class. The model may be symbolic or numeric.

    Args:
        model: A system, or one of its buffers or classes.
        quantity: A flag of `solve`, such as "sf", "delay-sf" or "busy-transform"; "moment:K" for an order, and
            "joint:J" for one state. Its variable is x for a level, t for a time and s for a transform.
        form: One of several forms, such as "integral", "catalan" or "asymptote".
        buffer: A buffer of a tandem, counted from 1.
        priority_class: A class of a priority node, counted from 1.
        start: For a time to overflow, the chain's first state; by default it has its stationary law.
        assume: Inequalities between the model's symbols, such as "1 < c < 2". They pick the regime. Where they leave
            the sign of a drift open, one state is taken to drain and the others to fill.
        compare: Whether a formula that exact algebra has verified is also compared with certified values.

    Returns:
        The formula, with the conditions under which it holds, its derivation, and how it was verified.

    Raises:
        UnsupportedError: No closed form is known. The message names the quantities that have one.

    Examples:
        >>> from exactfluid import FluidQueue, OnOff
        >>> print(derive(FluidQueue(OnOff("alpha", "beta", "r"), "c"), "decay"))
        lim_(x -> infty) -x^(-1) log P(Q > x) = beta/(r - c) - alpha/c
        where
            rho = alpha*r/(c*(alpha + beta))
        provided
            r > c
            rho < 1
    """
    request, content = read_request(quantity)._replace(form=form, start=start), _one_part(model, buffer, priority_class)
    assumed = _assumed(assume, content.symbols, request.variables)
    formula, work = _formula(content, request, assumed)
    most = limits.COMPARISON_STATES if formula.verified == "exact" else limits.SOLVED_COMPARISON_STATES
    is_large = work.layer.has_chain and work.layer.chain.size > most
    if formula.is_proved and (is_large or not compare):
        return formula
    whole = formula
    lead = "The result also" if formula.is_proved else "The result itself is verified only numerically: it"
    if heading := work.record.heading:
        request = read_request(heading.quantity)._replace(form=heading.form)
        whole, lead = _formula(content, request, assumed)[0], "The solution of which it is a part"
    lowest = (each.rhs for each in whole.conditions if each.rel_op == ">=" and each.lhs == variable("j"))
    truth = partial(_certified, content, request, state=int(max(lowest, default=1)))
    found = compared(whole, list(content.symbols.values()), _counts(content), truth)
    return replace(formula, verification=f"{formula.verification} {lead} {found}".strip()) if found else formula


def _formula(content: Any, request: Request, assumed: Sequence[Expr]) -> tuple[Formula, Workspace]:
    is_passage = find_quantity(request.name).law == "overflow"
    symbols = content.symbols
    if clash := symbols.keys() & set(request.variables):
        raise InputError(f"the model has a symbol named {min(clash)}, which is this quantity's variable; rename it")
    if request.start is not None and not is_passage:
        raise InputError("this goes with a time to overflow", "start")
    subject = _subject(content, request, assumed)
    flow = subject.flow.recurrent
    if is_passage and flow is not subject.flow:
        raise UnsupportedError("no closed form is known for a chain with transient states", "source")
    if not (is_passage or content.is_symbolic):
        flow.require_stable()
    conditions = Conditions(flow, subject.given, assumed, stationary=not is_passage)
    work = Workspace(conditions, Notation(symbols, request.variables), find_rule, part=subject.part)
    own = request._replace(start=_state(flow, request.start, "start"))
    if request.name.startswith("joint"):
        own = own._replace(number=_state(flow, request.number, "quantity"))
        if own.number is None and flow is not subject.flow:
            raise UnsupportedError("the chain has transient states, so name one state, as in joint:2", "quantity")
    return closed_form(work, own, subject.setting, str(request)), work


def describe(content: Any, request: Request) -> tuple[list[Step], str]:
    """The paragraphs that state a model and a quantity, and the quantity's LaTeX. No formula need be known."""
    subject = _subject(content, request, [])
    conditions = Conditions(subject.flow.recurrent, subject.given, stationary=False)
    work = Workspace(conditions, Notation(content.symbols, request.variables), find_rule, part=subject.part)
    steps, left = opening(work, request, subject.setting)
    return with_definitions(steps, work.notation.definitions, []), left


def read_request(text: object) -> Request:
    """Read a quantity as users write it: `sf`, `moment:3`, or `joint:2` for one state."""
    name, colon, index = str(text).partition(":")
    quantity = find_quantity(name, "quantity")
    has_order = quantity.argument == "K"
    if bool(colon) != has_order and not quantity.by_state:
        raise InputError("write moment:K with the order K; only a moment and joint take a number", "quantity")
    number = read_integer(index, "quantity", 0, limits.MOMENT if has_order else limits.POINTS) if colon else None
    variables = (quantity.variable or "") + "x" * quantity.needs_level + "j" * (quantity.by_state and number is None)
    left = quantity.label(quantity.variable or str(number), "j" if number is None else number)
    return Request(quantity.flag, number, variables, r"\text{load}" if quantity.name == "load" else left)


def one_buffer(model: Any, buffer: Any) -> Buffer:
    """The buffer that a formula is about: the one picked, or else the last, with a warning."""
    last: Buffer = _one_part(model, buffer, None)
    return last


def conditions_of(content: Buffer) -> Conditions:
    """The conditions on a buffer's symbols. Later buffers of a tandem inherit the paper's assumptions."""
    subject = _subject(content, Request("mean"), [])
    return Conditions(subject.flow.recurrent, subject.given)


def _one_part(model: Any, buffer: Any, priority_class: Any) -> Any:
    *others, (place, last) = parts(model, buffer, priority_class)
    if others:
        ((kind, number),) = place
        warn_of_input(f"no {kind} was picked, so this is for the last, number {number}")
    return last


def _assumed(assume: Any, symbols: dict[str, Any], variables: str) -> list[Expr]:
    """The user's inequalities between the model's symbols, made strict. A range of the variable picks no regime."""
    found = []
    for relation in read_ranges(assume, symbols | {name: variable(name) for name in variables}):
        if relation.rel_op == "==":
            raise InputError("an equation is no range; give the symbol its value with --set or `subs`", "assume")
        if relation.rel_op != "!=" and relation.free_symbols <= set(symbols.values()):
            kind = sympy.Lt if relation.rel_op[0] == "<" else sympy.Gt
            found.append(kind(*relation.args, evaluate=False))
    return found


def _state(flow: Flow, state: object, key: str) -> int | None:
    """The number in the flow of a state of the user's source."""
    if state is None or not flow.layer.has_chain:
        return None if state is None else read_integer(state, key, 0, limits.POINTS)
    source = getattr(flow.layer.source, "source", flow.layer.source)
    number = flow.number(read_integer(state, key, 0, (source.size or limits.POINTS + 1) - 1))
    if number is None:
        raise UnsupportedError(f"state {state} is transient, so it has no stationary mass", key)
    return number


def _subject(content: Any, request: Request, assumed: Sequence[Expr]) -> _Subject:
    if isinstance(content, PriorityClass):
        node, number = content.node, content.number
        before = node.output(number - 1).total._flow.recurrent if number > 1 else None
        own = node.sources[number - 1] if len(node.sources) == len(node.outputs) else None
        return _Subject(content.total._flow, [], part=Part("class", number, before, own))
    if not isinstance(content, TandemBuffer) or content.number == 1:
        return _Subject(content._flow, [])
    tandem, number = content.tandem, content.number
    given = [(small, large, strict) for _, small, large, strict in content._assumptions()]
    setting = Setting(tandem.source, tandem.drains[:number])
    if content._is_plain and (request.member != "mean" or _may_hold(content._flow, given, assumed)):
        return _Subject(content._flow, given, setting._replace(is_equivalent=content._is_equivalent))
    falling = [(tandem.drains[k], tandem._least(k), True) for k in range(1, number)]
    if sign(content._upstream - content.drain) in (-1, 0):
        raise UnsupportedError(f"buffer {number} drains at least as fast as one before it, so it stays empty", "buffer")
    before = Flow.plain(tandem.source, content._upstream).recurrent
    return _Subject(
        Flow.plain(tandem.source, content.drain),
        [(small, large, strict) for small, large, strict in falling if sign(large - small) is None],
        setting,
        Part("buffer", number, before),
    )


def _may_hold(flow: Flow, given: _Given, assumed: Sequence[Expr]) -> bool:
    try:
        Conditions(flow.recurrent, given, assumed)
    except InputError as error:
        return error.key != "assume"
    return True


def _counts(content: Any) -> set[Expr]:
    """The symbols that stand for whole numbers."""
    system = getattr(content, "tandem", None) or getattr(content, "node", content)
    sources = getattr(system, "sources", None) or [system.source]
    keys = ("count", "servers", "max_customers")
    values = (getattr(source, key, None) for source in sources for key in keys)
    return {free for value in values if is_sympy(value) for free in to_sympy(value).free_symbols}


def _certified(content: Any, request: Request, sample: Sample, state: int = 1) -> tuple[Sample, Certified]:
    """The quantity's certified value for these parameters, at a point that is a mean step from 0, and j = `state`."""
    numeric = content.subs({free.name: value for free, value in sample.items()}) if sample else content
    flow = _subject(numeric, request, []).flow.recurrent
    exits = [-rate for (i, j), rate in flow.layer.chain.entries().items() if i == j]
    time = 1 / (max(exits, default=0) or Fraction(1)) / (12 if request.form == "theorem" else 1)
    level = time * min((abs(drift) for drift in flow.layer.listed_drifts if drift), default=1)
    level = min(level, level if flow.size is None else flow.size / 2)
    if request.name.startswith("delay"):
        time = level / max(flow.layer.listed_drains)
    usual = {"x": level, "t": time, "s": Fraction(7, 10), "z": Fraction(1, 3), "p": Fraction(1, 50), "n": 5}
    usual["j"] = state
    quantity = find_quantity(request.name)
    point = usual[quantity.variable] if quantity.variable else request.number
    states = [state if request.number is None else request.number] if quantity.by_state else None
    where = Where(states, start=request.start, level=level if quantity.needs_level else None)
    points = None if quantity.argument is None else [Fraction(point)]  # type: ignore[arg-type]
    true = next(results(numeric, quantity, points, DIGITS + 4, "auto", where))[2]
    return {variable(name): to_sympy(usual[name]) for name in request.variables}, true
