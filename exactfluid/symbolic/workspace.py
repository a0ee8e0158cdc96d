"""What one derivation works with: the model, its conditions, the notation, and the steps so far."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

import sympy

from exactfluid.exact.errors import ExactFluidError, PrecisionError
from exactfluid.exact.numbers import Parameter
from exactfluid.flows.flow import Flow
from exactfluid.flows.layer import Layer
from exactfluid.language.rational_functions import RationalFunctions
from exactfluid.language.symbols import Expr, to_sympy
from exactfluid.sources.base import Source
from exactfluid.sources.superposition import Superposition
from exactfluid.symbolic.algebra.orientation import oriented
from exactfluid.symbolic.conditions import Conditions
from exactfluid.symbolic.notation import Notation
from exactfluid.symbolic.request import Request
from exactfluid.symbolic.steps import Step
from exactfluid.symbolic.verify.exact import vanishes

_Found = TypeVar("_Found")


class Part(NamedTuple):
    """A priority class or a tandem's buffer. The workspace's flow is then the total of it and those before it.

    `before` is the flow of the total without it, and `source` is a class's own.
    """

    kind: str
    number: int
    before: Flow | None
    source: Source | None = None


class Heading(NamedTuple):
    """For a form that does not equal its quantity: its `left` side and `relation`, in LaTeX.

    No solver gives its value. The formula of the `quantity` in the `form`, of which it is a part, is compared instead.
    """

    left: str
    relation: str
    quantity: str
    form: str | None = None


@dataclass
class Record:
    """What the derivations for the several flows of one formula share, besides the notation.

    `checks` are the things that were verified exactly, and `grade` is the weakest standing of any part.
    """

    required: list[Expr] = field(default_factory=list)
    checks: list[str] = field(default_factory=list)
    legend: list[Step] = field(default_factory=list)
    workspaces: list["Workspace"] = field(default_factory=list)
    grade: str = "exact"
    exact: Expr | None = None
    heading: Heading | None = None


class Workspace:
    """Collects the parts of one `Formula`. `finder` gives the rule for a request, or None."""

    def __init__(
        self,
        conditions: Conditions,
        notation: Notation,
        finder: Callable[["Workspace", Request], Any],
        record: Record | None = None,
        part: Part | None = None,
    ) -> None:
        self.flow, self.conditions, self.notation, self._finder = conditions.flow, conditions, notation, finder
        self.record, self.part = record or Record(), part
        self.record.workspaces.append(self)
        self.steps: list[Step] = []
        self.load_name = "rho"
        self._known: dict[Any, Any] = {}
        self.variable, self.letter, self.fresh = notation.variable, notation.letter, notation.fresh
        self.abbreviate, self.define, self.function = notation.abbreviate, notation.define, notation.function

    @property
    def layer(self) -> Layer:
        """The flow's layer, with the signs of its drifts as the conditions have them."""
        return self.conditions.layer

    @cached_property
    def field(self) -> RationalFunctions:
        """The rational functions of the model's symbols."""
        return RationalFunctions(self.flow.parameters())

    def once(self, make: Callable[["Workspace"], _Found]) -> _Found:
        """What a function gives for this workspace. It runs once, so its steps and names are not repeated."""
        if make not in self._known:
            self._known[make] = make(self)
        found: _Found = self._known[make]
        return found

    def covers(self, name: str, number: int | None = None, form: str | None = None) -> bool:
        """Tell whether a rule gives another quantity of this flow."""
        return self._finder(self, Request(name, number, form=form)) is not None

    def derive(self, name: str, number: int | None = None, form: str | None = None) -> Expr:
        """Another quantity of this flow, which it `covers`."""
        return self._finder(self, Request(name, number, form=form)).derive()

    def widen(self, *positives: Expr) -> None:
        """Drop the guesses at the signs of the drifts, for a formula that needs only that these values are positive."""
        self.conditions = self.conditions.widened(positives)

    def about(self, flow: Flow, load_name: str) -> "Workspace":
        """A workspace for another flow, under the conditions so far. It has steps of its own."""
        other = Workspace(self.record.workspaces[-1].conditions.about(flow), self.notation, self._finder, self.record)
        other.load_name = load_name
        return other

    def named(self, name: str, value: Expr) -> Expr:
        """An abbreviation; the one for the load if that is what the value is."""
        load = self.conditions.load
        is_load = load is not None and vanishes(value - load, self.notation.definitions)
        return self.once(rational_load) if is_load else self.abbreviate(name, value)

    def sign(self, value: Parameter) -> int | None:
        """The sign of a value wherever the conditions hold, if that is evident."""
        return self.conditions.region.sign(self.notation.written_out(to_sympy(value)))

    def tidy(self, value: Parameter, variable: Expr | None = None) -> Expr:
        """A rational function, factored, with each factor turned so that it is positive where the model is valid."""
        expression, region = to_sympy(value), self.conditions.region
        values = {free: self.notation.written_out(free) for free in expression.free_symbols}
        places = {
            free: region.rewrite(value)
            for free, value in values.items()
            if all(each.name in self.notation.model for each in value.free_symbols)
        }
        ones = {free: sympy.S.One for place in places.values() for free in place.free_symbols}
        return oriented(expression, {free: place.xreplace(ones) for free, place in places.items()}, variable)

    def step(self, text: str, /, *items: tuple[Any, Parameter] | Expr, table: Any = None, **values: Any) -> None:
        """Record a step. In `text` and in a left side, @name is the value of that name, or else its letter.

        An item is an equation, or an abbreviation that is defined here. A number in place of one is passed over.
        `table` is a `Table` that follows.
        """
        self.steps.append(self.worded(text, *items, table=table, **values))

    def worded(self, text: str, /, *items: Any, table: Any = None, **values: Any) -> Step:
        """The step that `step` records."""
        notation, equations = self.notation, []
        defines: list[Expr] = []
        shown = {name for step in self.steps for name in step.defines}
        text = notation.fill(text, values)
        for item in items:
            if isinstance(item, tuple):
                left, right = item
                written = notation.fill(left, values) if isinstance(left, str) else notation.latex(left)
                equations.append((written, to_sympy(right)))
                values = values if isinstance(left, str) else {**values, str(len(equations)): left}
            for name, value in notation.definitions if not isinstance(item, tuple) else ():
                if item in (name, name.func) and name not in (*shown, *defines):
                    equations.append((notation.latex(name), value))
                    defines.append(name)
        return Step(text, tuple(equations), tuple(defines), tuple(map(to_sympy, values.values())), table)

    def require(self, condition: Expr) -> None:
        """Add a condition of this formula alone. It may use abbreviations."""
        if condition != sympy.true and condition not in self.record.required:
            self.record.required.append(condition)

    def verify(self, what: str, residuals: Iterable[Expr] = ()) -> None:
        """Prove that some expressions vanish, and note `what` that shows. A rule that fails here is wrong."""
        try:
            is_true = all(vanishes(to_sympy(residual), self.notation.definitions) for residual in residuals)
        except PrecisionError:  # the proof is too large, so certified values must stand in
            self.downgrade("numeric")
            return
        if not is_true:
            raise ExactFluidError(f"a derived formula failed its check, and is withheld: not so that {what}")
        if what not in self.record.checks:
            self.record.checks.append(what)

    def downgrade(self, grade: str) -> None:
        """Note that a part of the result is only "solved", or only checked by "numeric" values."""
        self.record.grade = max(self.record.grade, grade, key=("exact", "solved", "numeric").index)


def rational_load(work: Workspace) -> Expr:
    """The abbreviation of a load that is a rational function."""
    source, drain, load = work.layer.source, work.layer.constant_drain, work.tidy(work.conditions.load)
    if isinstance(source, Superposition) and drain is not None:
        inputs = (work.tidy(work.field.expression(part._mean_rate(work.field))) for part in source.sources)
        load = min(load, sympy.Add(*inputs) / to_sympy(drain), key=sympy.count_ops)
    return work.abbreviate(work.load_name, load)
