"""A user's definitions: of names, of indexed names, of functions and of recurrences, in any order."""

import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import sympy

from exactfluid.exact import limits
from exactfluid.exact.errors import InputError, UnknownNameError, under_key
from exactfluid.language.grammar import parse_span
from exactfluid.language.printed.conditions import COMMA, STATES
from exactfluid.language.printed.nodes import Macro, Names, Recurrent
from exactfluid.language.printed.products import POINT, VARIABLE
from exactfluid.language.printed.spans import Span
from exactfluid.language.printed.spelling import Anything, Spelled, sole_name, spell, word
from exactfluid.language.printed.trees import Guesses

_BOTH_SIGNS = r"\\pm(?![A-Za-z])|±", r"\\mp(?![A-Za-z])|∓"


class Head(NamedTuple):
    """A name, and the stretches in the brackets after it."""

    spelled: Spelled
    arguments: list[Span]


def read_head(span: Span) -> Head | None:
    """`z_k`, `r_1(z)` and the like, if that is all of a stretch. Either notation is taken."""
    span = replace(span, latex=bool(re.search(r"[\\{^]", str(span)))).stripped()
    try:
        found = spell(span, span.start, Anything())
    except InputError:
        return None
    if found is None or found.power is not None:
        return None
    rest = span.cut(found.end).stripped()
    inner = rest.bracket(rest.start) if rest.match(r"[(\[].*") else None
    if rest and (inner is None or inner.after != rest.end):
        return None
    return Head(found, [] if inner is None else inner.split(COMMA))


class Scope:
    """The names in force. A definition is read where it is first used, so that it may use later ones.

    `read_body` reads its right side. A name in `kept` stays a name.
    """

    def __init__(self, names: Names, guesses: Guesses | None = None) -> None:
        self.names, self.guesses, self.kept = dict(names), guesses, dict[str, Any]()
        self.read_body: Callable[[Span, Names], Any] = partial(parse_span, guesses=guesses)
        self.symbols = sorted(
            {free for value in names.values() for free in getattr(value, "free_symbols", ())}, key=str
        )
        self._definitions: list[_Definition] = []

    def read(self, span: Span) -> Any:
        """The value of a stretch."""
        return parse_span(span, self.names, self.guesses)

    def give(self, name: str, value: Any) -> None:
        """Declare a name."""
        if name in self.names:
            raise InputError("this name is taken by the model, the variable or an earlier definition", f"let {name}")
        self.names[name] = value

    def define(self, head: Head, body: Span, power: int = 1) -> None:
        r"""Add a definition of a name's `power`, or two definitions where it has \pm."""
        spelled = head.spelled
        script = "" if spelled.subscript is None else word(spelled.subscript)
        if re.search(_BOTH_SIGNS[0], str(body)) and (script in ("pm", "±") or script.count("_") == 1):
            pair = script.split("_") if "_" in script else ["plus", "minus"]
            for each, (upper, lower) in zip(pair, (("+", "-"), ("-", "+")), strict=True):
                signed = body.respelled(_BOTH_SIGNS[0], upper).respelled(_BOTH_SIGNS[1], lower)
                self._add(f"{spelled.base}_{each}{spelled.primes}", [], head, signed, power)
        elif indices := self._indices(spelled, body):
            self._add(spelled.family, indices, head, body, power)
        else:
            self._add(spelled.name, [], head, body, power)

    def is_local(self, span: Span) -> bool:
        """Tell whether a condition is on the index or the argument of the last definition, as `k >= 1` is."""
        last = self._definitions[-1].macro if self._definitions else Macro((), (), lambda *_: None)
        own = [*last.indices, *(name for name in last.parameters if name not in self.names)]
        sides = (sole_name(side) for side in span.stripped(".").unbracketed().split(f"{STATES}|{COMMA}") if side)
        return any(side is not None and side.name in own for side in sides)

    def unused(self, text: str) -> list[str]:
        """The names that a text defines and that nothing has used."""
        return [each.name.rstrip("_") for each in self._definitions if each.text is text and not each.calls]

    def check_unused(self) -> None:
        """A fault is reported even in a definition that is not needed. One may be meant for another variable."""
        for definition in self._definitions:
            macro = definition.macro
            try:
                if not definition.calls:
                    macro.value([sympy.Dummy(name, integer=True) for name in (*macro.indices, *macro.parameters)], {})
            except UnknownNameError:
                continue

    def abbreviations(self) -> dict[str, Any]:
        """The values of the plain names that were used."""
        return {each.name: each.known[()] for each in self._definitions if () in each.known}

    def _indices(self, spelled: Spelled, body: Span) -> list[tuple[str, int]]:
        """The letters of a subscript, each with what is added to it, if the body has them and they are free."""
        if spelled.subscript is None or spelled.subscript.match(r"\\(?:text|math|rm).*"):
            return []
        text = word(spelled.subscript)
        parts = list(text) if re.fullmatch("[i-n]{2}", text) else text.split("_")
        found = [re.fullmatch(r"([A-Za-z]|ell|nu)([-+][0-9]{1,3})?", part) for part in parts]
        letters = [(match[1], int(match[2] or 0)) for match in found if match]
        free = all(
            name not in self.names or (self.names[name].__class__ is sympy.Symbol and self.names[name].is_integer)
            for name, _ in letters
        )
        return (
            letters if len(letters) == len(parts) and free and any(_occurs(name, body) for name, _ in letters) else []
        )

    def _add(self, name: str, indices: list[tuple[str, int]], head: Head, body: Span, power: int) -> None:
        spelled = [sole_name(argument, Anything()) for argument in head.arguments]
        parameters = tuple(each.name for each in spelled if each is not None)
        if len(set(parameters)) < len(spelled):
            cause = f"a function's arguments must be different names; for one value write {name}_0"
            raise InputError(cause, f"let {name}")
        definition = _Definition(self, name, indices, parameters, body, power)
        self.give(name, definition.macro)
        self._definitions.append(definition)


class _Recurs(Exception):
    """A definition was reached from itself."""


class _Definition:
    """The body is read anew for each list of arguments, so that the limits on formulas hold for those too."""

    def __init__(
        self,
        scope: Scope,
        name: str,
        indices: list[tuple[str, int]],
        parameters: tuple[str, ...],
        body: Span,
        power: int,
    ) -> None:
        self.name, self.calls, self.text = name, 0, body.typed
        self.known: dict[tuple[Any, ...], Any] = {}
        self.macro = Macro(tuple(letter for letter, _ in indices), parameters, self._value)
        self._scope, self._body, self._shifts = scope, body, [shift for _, shift in indices] + [0] * len(parameters)
        self._is_open, self._root = False, sympy.Rational(1, power)
        self._sequence: Any = None

    def _value(self, arguments: list[Any], local: Names) -> Any:
        if self.name in self._scope.kept:
            return self._scope.kept[self.name]
        if self._sequence is not None:
            return self._sequence(*arguments, *self._scope.symbols)
        if tuple(arguments) in self.known:
            return self.known[tuple(arguments)]
        if self._is_open:
            raise _Recurs(self)
        self.calls += 1
        if self.calls > limits.FORMULA_CALLS:
            raise InputError(f"a function is used more often than the limit of {limits.FORMULA_CALLS:,}")
        self._is_open = True
        try:
            with under_key(f"let {self.name}", unless=("let ",)):
                return self._read(arguments, local)
        except _Recurs as again:
            if again.args[0] is not self:
                raise
        finally:
            self._is_open = False
        return self._as_sequence(arguments)

    def _read(self, arguments: list[Any], local: Names) -> Any:
        """A name that is not known here may be the index or the variable of integration where this is used."""
        letters, names = (*self.macro.indices, *self.macro.parameters), dict(self._scope.names)
        names |= {letter: value - shift for letter, value, shift in zip(letters, arguments, self._shifts, strict=True)}
        if len(self.macro.parameters) == 1:
            names[VARIABLE] = self.macro.parameters[0]
        try:
            self.known[tuple(arguments)] = self._body_in(names)
        except UnknownNameError:
            if not (outer := {name: value for name, value in local.items() if name not in (*names, POINT)}):
                raise
            return self._body_in(outer | names)
        return self.known[tuple(arguments)]

    def _body_in(self, names: Names) -> Any:
        value = within_limits(self._scope.read_body(self._body, names))
        if value == 0 and self._root < 0:
            raise InputError("this divides by zero")
        return value if self._root == 1 else sympy.Pow(value, self._root, evaluate=self._root < 0)

    def _as_sequence(self, arguments: list[Any]) -> Any:
        if not arguments:
            raise InputError("this is defined by way of itself; solve for it first", f"let {self.name}")
        own = [sympy.Dummy(letter, integer=True) for letter in self.macro.indices]
        own += [sympy.Dummy(letter) for letter in self.macro.parameters]
        make_class: Any = type(Recurrent)
        self._sequence = make_class(self.name.rstrip("_") + "_", (Recurrent,), {})
        with under_key(f"let {self.name}", unless=("let ",)):
            self._sequence.rule = ((*own, *self._scope.symbols), self._read(own, {}))
        return self._value(arguments, {})


def _occurs(letter: str, body: Span) -> bool:
    if not body.latex:
        return bool(re.search(rf"(?<![A-Za-z]){letter}(?![A-Za-z_])", str(body)))
    if len(letter) > 1:
        return bool(re.search(rf"\\{letter}(?![A-Za-z])", str(body)))
    return letter in re.sub(r"\\(?:text\w*|mathrm|operatorname)\s*\{[^{}]*\}|\\[A-Za-z]+", "", str(body))


def within_limits(expression: Any) -> Any:
    """Written out, an abbreviation must be no longer and no deeper than a formula may be."""
    level, size = [expression], 0
    for _ in range(2 * limits.NESTING):  # a bracket holds a sum of products
        size += sum(len(node.args) for node in level)
        if size > limits.FORMULA_CHARACTERS:
            break
        if not (level := [part for node in level for part in node.args]):
            return expression
    raise InputError(
        f"written out, this is beyond the limit of {limits.FORMULA_CHARACTERS:,} parts or {limits.NESTING} levels"
    )
