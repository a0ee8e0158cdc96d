"""`check`: a verdict on a formula for a quantity of a model."""

import os
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

from exactfluid.checking.statements.statement import Statement, read_statement
from exactfluid.checking.statements.subject import Subject
from exactfluid.checking.trial.judging import judge
from exactfluid.checking.verdict import Verdict
from exactfluid.exact.errors import InputError
from exactfluid.exact.numbers import read_integer
from exactfluid.language.names import canonical_name
from exactfluid.language.parameters import read_rate
from exactfluid.language.printed.trees import Guesses
from exactfluid.language.symbols import to_sympy
from exactfluid.systems.asking import Where


def check(
    model: Any,
    quantity: str,
    formula: Any,
    *,
    latex: bool = False,
    let: Any = None,
    assume: Any = (),
    values: Mapping[str, Any] | None = None,
    buffer: int | None = None,
    priority_class: int | None = None,
    time: Any = None,
    start: int | None = None,
    level: Any = None,
    points: int = 24,
    digits: int = 80,
    seed: int = 0,
) -> Verdict:
    """Judge a formula for any quantity of `solve`. Short of a proof, it is compared with certified values.

    With a range of the parameters, the formula must hold throughout it. With none, each regime (a pattern of signs of
    the drifts) is judged, and the verdict is the best that any reaches; its reason says where.

    Args:
        model: A system, or one of its buffers or classes. Its parameters may be symbols.
        quantity: A flag of `solve`, such as "sf" or "delay-mean"; "joint:J" for a state, "moment:K" for an order, and
            "moment" for every order n.
        formula: Text, a SymPy expression or a `Formula`. Text may have a left side, definitions and a range.
        latex: Whether the formula and its abbreviations are LaTeX.
        let: Abbreviations, as {"rho": "lambda/mu"} or as a list of texts such as "z_k = k*rho".
        assume: A range, such as "1 < c < 2", or a list of them.
        values: Values for some of the model's symbols. Their names stay usable in the formula.
        buffer: A buffer of a tandem, counted from 1.
        priority_class: A class of a priority node, counted from 1.
        time: For the content at a time: a number, or a name such as "t", which is then a variable.
        start: The chain's first state, for the content at a time or a time to overflow.
        level: The level of a time to overflow whose point is something else. By default it is the variable x.
        points: How many seeded points are tried, besides those at the formula's breakpoints.
        digits: How many digits are compared at least.
        seed: The seed of the points.

    Returns:
        A `Verdict`, which is true for "proved" and "agrees".

    Raises:
        InputError: The formula cannot be read, or the model has no such quantity.

    Examples:
        >>> from exactfluid import load
        >>> check(load("mm1-symbolic"), "empty", "1 - lambda*r/(mu*c)").verdict
        'proved'
        >>> check(load("mm1-symbolic"), "sf", "P(Q > 0) = lambda/mu", assume="r > c").hints[0][:27]
        'it is off by the factor r/c'
    """
    if isinstance(model, str | os.PathLike):
        raise InputError("expected a system; read a file or an example with load() first", "model")
    given = {canonical_name(str(name)): to_sympy(read_rate(value, str(name))) for name, value in (values or {}).items()}
    if own := {name: value for name, value in given.items() if name in getattr(model, "symbols", ())}:
        model = model.subs(own)
    subject = Subject.read(model, quantity, buffer, priority_class, Where(None, time, start, level))
    effort = (
        read_integer(points, "points", 1, 1000),
        read_integer(digits, "digits", 10, 2000),
        read_integer(seed, "seed", 0),
    )
    return _in_every_reading(
        lambda guesses: _verdict(read_statement(subject, formula, latex, let, assume, given, guesses), *effort)
    )


def _in_every_reading(judged: Callable[[Guesses], Verdict]) -> Verdict:
    """Unclear print is accepted in its usual reading, and refuted only if every reading is."""
    verdict = judged(guesses := Guesses())
    if not verdict and guesses.stars:
        other = judged(Guesses(convolves=True))
        if other.verdict != "refuted":
            verdict = replace(other, notes=(*other.notes, "a * between two functions was taken as their convolution"))
        else:
            verdict = replace(verdict, notes=(*verdict.notes, "it is refuted too if its * is a convolution"))
    if verdict or not guesses.made:
        return verdict
    others = guesses.others() if verdict.verdict == "refuted" else []
    with suppress(InputError):
        if others and all(judged(each).verdict == "refuted" for each in others):
            return replace(verdict, notes=(*verdict.notes, "it is refuted in its other readings too"))
    error, taken = guesses.made[0]
    raise InputError(f"{error.cause}\n{taken}, and so read it is {verdict.verdict}", error.key)


def _verdict(statement: Statement, points: int, digits: int, seed: int) -> Verdict:
    if (
        any(term.name == "mass" and term.at in statement.subject.variables for term in statement.terms.values())
        and len(statement.terms) == 1
    ):
        raise InputError("say which level the atom is at, as in P(Q = 2) = ... or with --assume 'x = 2'", "mass")
    verdict = judge(statement, points, digits, seed)
    return replace(verdict, parsed=statement.parsed, notes=(*statement.notes, *verdict.notes))
