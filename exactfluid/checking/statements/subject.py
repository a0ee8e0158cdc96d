"""`Subject`: the quantity that a formula is for, of which part of which model, and its certified values."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple

import sympy

from exactfluid.checking.truth import true_value
from exactfluid.exact.certified import Certified
from exactfluid.exact.errors import InputError, UnknownNameError, UnsupportedError
from exactfluid.exact.numbers import read_integer
from exactfluid.flows.flow import Flow
from exactfluid.language.parameters import read_parameter
from exactfluid.language.symbols import Expr, substitute, to_sympy
from exactfluid.symbolic.notation import variable
from exactfluid.symbolic.request import Request
from exactfluid.systems.asking import Where, is_of_overflow
from exactfluid.systems.derivation import one_buffer, read_request
from exactfluid.systems.parts import parts
from exactfluid.systems.quantities import QUANTITIES, Quantity, find_quantity
from exactfluid.systems.queue import FluidQueue


class Term(NamedTuple):
    """A quantity of the table at a point or an order, in a state, and for a level to be reached."""

    name: str
    at: Expr | None = None
    state: Expr | None = None
    level: Expr | None = None

    @property
    def quantity(self) -> Quantity:
        """Its entry in the table."""
        return QUANTITIES[self.name]


@dataclass(frozen=True)
class Subject:
    """`term` is what was asked for, of `part`. `time` and `start` are as in `solve`, but may hold symbols."""

    part: Any
    request: Request
    term: Term
    time: Expr | None
    start: int | None

    @classmethod
    def read(cls, model: Any, quantity: str, buffer: Any, priority_class: Any, where: Where) -> "Subject":
        """Check the options against the quantity. A level that is not given is the variable x."""
        name, _, index = str(quantity).partition(":")
        asked = find_quantity(name, "quantity")
        is_general = asked.member == "moment" and index.strip() in ("", "n", "k", "K")
        request = read_request(f"{name}:1" if is_general else quantity)
        where._replace(level="x" if asked.needs_level and where.level is None else where.level).check([asked])
        if where.allows_overload([asked]) and isinstance(model, FluidQueue):
            model = FluidQueue(**model._arguments() | {"allow_unstable": True})
        found = parts(model, buffer, priority_class)
        if len(found) > 1 and found[0][0][0][0] == "class":
            raise InputError("say which class the formula is for, with --class K", "class")
        part = one_buffer(model, buffer) if len(found) > 1 else found[0][1]
        if not hasattr(part, asked.name):
            known = ", ".join(other.flag for other in QUANTITIES.values() if hasattr(part, other.name))
            raise UnknownNameError(f"this model has no such quantity; it has {known}", asked.flag)
        if where.time is not None and not (hasattr(part, "at") and asked.member in _AT_A_TIME):
            raise UnsupportedError("this quantity is stationary; leave out the time", asked.flag)
        number = variable("n") if is_general else None if request.number is None else sympy.Integer(request.number)
        at = number if asked.argument == "K" else asked.variable and variable(asked.variable)
        state = (variable("j") if number is None else number) if asked.by_state else None
        level = _option("x" if where.level is None else where.level, "level", part) if asked.needs_level else None
        letters = {*request.variables, *"n" * is_general} - ({"x"} if where.level is not None else set())
        if clash := part.symbols.keys() & letters:
            raise InputError(f"the model has a symbol named {min(clash)}, which is this quantity's variable; rename it")
        time = None if where.time is None else _option(where.time, "time", part)
        start = None if where.start is None else read_integer(where.start, "start", 0)
        return cls(part, request, Term(asked.name, at, state, level), time, start)

    @cached_property
    def symbols(self) -> list[Expr]:
        """The model's symbols."""
        return list(self.part.symbols.values())

    @cached_property
    def variables(self) -> dict[Expr, str]:
        """Each variable, with the letter of its kind: x is a level, t a time, and so on."""
        found: dict[Expr, str] = {}
        _, at, state, level = self.term
        for value, kind in ((at, self.term.quantity.variable or "n"), (state, "j"), (level, "x"), (self.time, "t")):
            for free in getattr(value, "free_symbols", set()) - {*self.symbols, *found}:
                found[free] = str(kind)
        return found

    @property
    def order(self) -> Expr | None:
        """The variable that is the order of a moment, if all orders are asked for."""
        return self.term.at if self.term.quantity.argument == "K" and self.term.at in self.variables else None

    @property
    def meaning(self) -> str:
        """What was asked for, in words or signs."""
        meaning, (_, at, state, _) = self.term.quantity.meaning, self.term
        if state is not None and state.is_Integer:
            return f"{meaning.partition(' for each')[0].rstrip(',')} with j = {state}"
        return f"{meaning} of the order {at}" if self.term.quantity.member == "moment" else meaning

    @property
    def law(self) -> str:
        """The random variable that a left side is about."""
        return self.term.quantity.law or "content"

    @property
    def needs_stability(self) -> bool:
        """Tell whether the quantity is stationary."""
        return self.time is None and not is_of_overflow(self.term.quantity)

    def given(self, symbol: Expr, value: Expr) -> "Subject":
        """With a value, or an expression in the others, for a symbol or a variable."""
        term = Term(
            self.term.name, *(None if each is None else each.xreplace({symbol: value}) for each in self.term[1:])
        )
        part = self.part.subs({symbol.name: value}) if symbol in self.symbols else self.part
        time = None if self.time is None else self.time.xreplace({symbol: value})
        return replace(self, part=part, term=term, time=time)

    def true_value(self, numeric: Any, term: Term, values: Mapping[Expr, Fraction], digits: int) -> Certified:
        """A term of a numeric model. `values` has a number for each expression in the term, and for the time."""
        at, state, level, time = (None if each is None else values[each] for each in (*term[1:], self.time))
        starts = time is not None or is_of_overflow(term.quantity)
        where = Where(None if state is None else [state], time, self.start if starts else None, level)
        return true_value(numeric, term.quantity, at, digits, where)


_AT_A_TIME: tuple[str, ...] = (
    "sf",
    "cdf",
    "pdf",
    "isf",
    "mean",
    "variance",
    "moment",
    "transform",
    "empty",
    "full",
    "mass",
)
_AT_A_TIME += ("joint", "joint_pdf")


def flows_of(part: Any) -> list[Flow]:
    """The flows whose drifts make the regime of a buffer or a class. The last one has its whole input."""
    if hasattr(part, "node"):
        return [each.total._flow for each in part.node.outputs[: part.number]]
    if hasattr(part, "tandem"):
        return [Flow.plain(part.tandem.source, drain) for drain in part.tandem.drains[: part.number]]
    return [part._flow]


def own_flow(part: Any) -> Flow:
    """The flow of a part's own content or, where it has none, the one that holds it and all before it."""
    try:
        flow: Flow = part._flow
    except (UnsupportedError, AttributeError):
        return flows_of(part)[-1]
    return flow


def _option(given: Any, key: str, part: Any) -> Expr:
    """A time or a level: a number, a symbol of the model, or a new name, which is then a variable."""
    value = substitute(to_sympy(read_parameter(given, key)), part.symbols)
    if value.is_negative:
        raise InputError("this cannot be negative", key)
    return value
