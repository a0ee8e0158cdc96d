"""One rule: a move or an input, with the states in which it applies and its rate there."""

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple, Self

from exactfluid.exact import limits
from exactfluid.exact.errors import InputError, UnsupportedError, shown, under_key
from exactfluid.exact.numbers import Parameter, is_list, is_sympy, number_or_none, number_text, read_integer, read_list
from exactfluid.language.parameters import read_parameter, read_rate, sign
from exactfluid.sources.chains.ratio import Ratio
from exactfluid.sources.model import Model
from exactfluid.sources.rules.eventual import Eventually, as_ratio
from exactfluid.sources.rules.expressions import (
    Node,
    Sign,
    compared_with_level,
    constants,
    evaluate,
    needs_tree,
    read_formula,
    substituted,
    tidy,
)

_TIES = 8
"""Levels by which the start of a rule's last form is lowered, where that form holds there too, as min(n, 4) at 4."""


class LastForm(NamedTuple):
    """From the level `start` on, a rule has this `rate` and this `sign`.

    The rate is None where the rule does not apply. The sign is −1 also for a rate that is undefined.
    """

    start: int
    rate: Ratio | None
    sign: int


@dataclass(frozen=True, init=False, repr=False)
class Rule(Model):
    """An input. It applies in `phase`, or in each of a list of them, at the levels where `when` holds.

    `when` is kept as text, and so is a `rate` that is more than a parameter.
    """

    phase: str | tuple[str, ...] | None
    when: str | None
    rate: Parameter | str

    def __init__(self, rate: Any, phase: Any = None, when: Any = None) -> None:
        if is_list(phase):
            phase = tuple(read_name(name, "phase") for name in read_list(phase, "phase"))
        elif phase is not None:
            phase = read_name(phase, "phase")
        if not (when is None or isinstance(when, str) or is_sympy(when)):
            raise InputError(f'expected a comparison in quotes, such as "n >= 1", got {shown(when)}', "when")
        self._store(phase=phase, when=when if when is None else tidy(str(when)), rate=_read_rate(rate))
        if self.when is not None and not _has_level(self._condition):
            raise InputError(f"a condition compares the level n with numbers, and {shown(when)} has no n", "when")

    @property
    def phases(self) -> tuple[str, ...] | None:
        """The phases in which it applies; None for all."""
        return (self.phase,) if isinstance(self.phase, str) else self.phase

    @property
    def lowest(self) -> int:
        """The level below which it cannot apply."""
        return 0

    @property
    def bounds(self) -> list[Parameter]:
        """The symbols that `when` compares n with, as K in n < K or in n <= K − 1."""
        sides = (side.as_coeff_Add()[1] for side in compared_with_level(self._condition) if is_sympy(side))
        return [side for side in sides if side.is_Symbol]

    def at(self, level: int) -> Parameter | None:
        """The rate at a level, of any sign; None where the rule does not apply.

        Raises:
            ZeroDivisionError: It is undefined there.
        """
        if level < self.lowest:
            return None
        with under_key("when"):
            if self.when is not None and not evaluate(self._condition, Fraction(level), sign):
                return None
        with under_key("rate"):
            value = evaluate(self._formula, Fraction(level), sign)
        return value if isinstance(value, Fraction) else Fraction(0) if sign(value) == 0 else read_parameter(value, "")

    def where(self, level: Any, sign_there: Sign) -> Parameter:
        """The rate, or 0 where `when` fails, for a symbolic level at which `sign_there` decides each comparison."""
        applies = self.when is None or evaluate(self._condition, level, sign_there)
        return evaluate(self._formula, level, sign_there) if applies else Fraction(0)

    @cached_property
    def last_form(self) -> LastForm:
        """What the rule is at all high levels. A sign that rests on parameters alone is taken to be positive."""
        far = Eventually(self.lowest)
        try:
            with under_key("when"):
                applies = self.when is None or far.value(self._condition)
            with under_key("rate"):
                value = far.value(self._formula) if applies else Fraction(0)
                found = far.sign(value)
        except ZeroDivisionError:
            return LastForm(far.start, None, -1)
        form = LastForm(far.start, as_ratio(value) if applies else None, 1 if found is None else found)
        for _ in range(_TIES):
            if form.start and self._has_form(form, form.start - 1):
                form = form._replace(start=form.start - 1)
        return form

    def _has_form(self, form: LastForm, level: int) -> bool:
        try:
            value = self.at(level)
            if value is None or form.rate is None:
                return value is None and form.rate is None
            return sign(value - form.rate(level)) == 0 and sign(value) in (None, form.sign)
        except (ZeroDivisionError, UnsupportedError):
            return False

    @cached_property
    def _condition(self) -> Any:
        return Fraction(1) if self.when is None else read_formula(self.when, "when", condition=True)

    @cached_property
    def _formula(self) -> Any:
        return read_formula(self.rate, "rate") if isinstance(self.rate, str) else self.rate

    def _parameters(self) -> list[Parameter]:
        return super()._parameters() + constants(self._condition) + constants(self._formula)

    def _with_values(self, values: Mapping[str, Parameter]) -> Self:
        given = {name: part for name, part in self._arguments().items() if part is not None}
        for name in {"when", "rate", "step"} & set(given):
            if isinstance(given[name], str) or is_sympy(given[name]):
                given[name] = substituted(str(given[name]), values)
        return type(self)(**given)

    def __repr__(self) -> str:
        given = {name: part for name, part in self._arguments().items() if part is not None}
        return repr({name: _plain(part) for name, part in given.items()})


@dataclass(frozen=True, init=False, repr=False)
class MoveRule(Rule):
    """A move. It leads `to` a phase, and adds `step` to the level or, with `reset`, makes the level 0."""

    to: str | None
    step: Any
    reset: bool

    def __init__(
        self, rate: Any, phase: Any = None, when: Any = None, to: Any = None, step: Any = 0, reset: Any = False
    ) -> None:
        super().__init__(rate, phase, when)
        if str(reset).strip().lower() not in ("true", "false", "none"):
            raise InputError(f"expected true or false, got {shown(reset)}", "reset")
        self._store(
            to=None if to is None else read_name(to, "to"),
            step=_read_step(step),
            reset=str(reset).strip().lower() == "true",
        )
        if self.reset and self.step != 0:
            raise InputError("a move has a step or is a reset, not both", "step")

    @property
    def lowest(self) -> int:
        if is_sympy(self.step):
            raise UnsupportedError("the chain needs a number here, not a symbol", "step")
        return max(0, -int(self.step))

    def target(self, level: int, phase: str) -> tuple[int, str]:
        """The state that it leads to."""
        return 0 if self.reset else level + self.step, phase if self.to is None else self.to

    def _arguments(self) -> dict[str, Any]:
        given = super()._arguments() | {"step": self.step or None, "reset": self.reset or None}
        return {name: given[name] for name in ("phase", "to", "step", "reset", "when", "rate")}


def read_name(value: Any, key: str) -> str:
    """Read the name of a phase. A whole number is the name that it prints as."""
    if isinstance(value, bool) or not (isinstance(value, str) or hasattr(value, "__index__")):
        raise InputError(f"expected the name of a phase, got {shown(value)}", key)
    name = str(value).strip() if isinstance(value, str) else number_text(Fraction(int(value)))
    if not name or not name.isprintable():
        raise InputError(f"expected the name of a phase, on one line, got {shown(value)}", key)
    return name


def _read_rate(value: Any) -> Parameter | str:
    if callable(value) and not is_sympy(value):
        raise InputError('nothing can be proved of a function at all n; write it as text, such as "2/(n + 1)"', "rate")
    if is_sympy(value) and needs_tree(str(value)):
        from exactfluid.language.symbols import exact_floats

        value = str(exact_floats(value))
    is_text = isinstance(value, str) and number_or_none(value, "rate") is None
    if is_text and (text := tidy(value)).lower() != "n/a" and needs_tree(text):
        if isinstance(tree := read_formula(text, "rate"), Node):
            return text
        value = tree
    rate = read_rate(value, "rate", zero=True)
    if is_sympy(rate) and any(free.name == "n" for free in rate.free_symbols):
        raise InputError(f"cannot read {shown(value)}; write the level as a plain n", "rate")
    return rate


def _read_step(value: Any) -> Any:
    step: Parameter = Fraction(0) if value is None else read_parameter(value, "step")
    if is_sympy(step) and step.free_symbols:
        if any(free.name == "n" for free in step.free_symbols):
            raise InputError("a step is the same at every level; for a return to level 0, write reset = true", "step")
        return step
    if is_sympy(step) or step.denominator != 1:
        raise InputError(f"expected a whole number, got {number_text(step)}", "step")
    return read_integer(abs(step), "step", 0, limits.STATES) * (-1 if step < 0 else 1)


def _has_level(tree: Any) -> bool:
    return isinstance(tree, Node) and (tree.kind == "n" or any(map(_has_level, tree.operands)))


def _plain(value: Any) -> Any:
    if isinstance(value, Fraction) or is_sympy(value):
        return int(text) if (text := number_text(value)).isdigit() and len(text) < 20 else text
    return list(value) if isinstance(value, tuple) else value
