"""Ways to print a claim that come down to plain equations, asymptotes and ranges."""

import re
from collections.abc import Iterator
from dataclasses import replace

import sympy

from exactfluid.checking.statements.events import Events
from exactfluid.checking.statements.sides import is_decay_rate
from exactfluid.checking.statements.subject import Term, own_flow
from exactfluid.exact.errors import InputError
from exactfluid.language.printed.definitions import Scope
from exactfluid.language.printed.nodes import Macro
from exactfluid.language.printed.spans import GAP, RELATION, Span
from exactfluid.language.printed.spelling import sole_name
from exactfluid.language.symbols import Expr, to_sympy

_NEARLY_ONE = rf"(.*)(?:[(\[]|\\\{{){GAP}*1{GAP}*\+{GAP}*o{GAP}*\(1\){GAP}*(?:[)\]]|\\\}})"
_Atom = sympy.Function("delta")


def reworded(span: Span, scope: Scope) -> tuple[Span, list[Span], bool]:
    r"""The equation, the ranges and limits that were in it, and whether it states the value of a limit.

    `f = g < 1` has the range g < 1. `f = g (1 + o(1))` and `\lim_{x \to \infty} f = g` are asymptotes.
    """
    signs, sides, stated = list(span.outside(RELATION)), span.split(RELATION), []
    if len(signs) > 1 and signs[-2][0] == "=" and span.cut(signs[-1].start()).match(r"<\s*(?:1|\\infty|oo)|>\s*0"):
        span, stated = span.cut(end=sides[-2].end), [span.cut(sides[-2].start)]
        signs, sides = signs[:-1], sides[:-1]
    if [sign[0] for sign in signs] != ["="]:
        return span, stated, False
    asymptote = replace(span, text=f"{span.text[: signs[0].start()]}∼{span.text[signs[0].end() :]}")
    if (factor := sides[1].match(_NEARLY_ONE)) and not span.cut(sides[1].after_gap(sides[1].start) + 1).has("[-+/]"):
        return asymptote.cut(end=factor.end(1)), stated, False
    head = sides[0].match(r"\\?lim\s*_\s*(\{.*)")
    limit = span.bracket(head.start(1)) if head and not is_decay_rate(sides[0]) else None
    moving = None if limit is None else sole_name(limit.split("→")[0], scope.names)
    if limit is None or moving is None or not (name := moving.among(scope.names)):
        return span, stated, False
    if name == "t" and isinstance(scope.names[name], Macro) and "(t)" in str(sides[0]):
        return span, stated, False  # the stationary law, although t also abbreviates something
    return asymptote.cut(limit.after), [*stated, limit], True


def allow_atoms(events: Events, text: str) -> None:
    r"""Let a density of the content have terms in \delta(x) and \delta(x - size)."""
    if events.subject.term.name == "pdf":
        for found in re.finditer(r"(?:delta|δ)(_0|_\{0\})?\s*(?:\\left)?\(", text):
            name = "delta_0" if found[1] else "delta"
            events.scope.names.setdefault(name, Macro((), ("*point",), lambda arguments, _: _Atom(*arguments)))


def with_atoms(left: Expr, right: Expr, events: Events) -> Iterator[tuple[Expr, Expr]]:
    """An equation for a density, and one for the mass of each atom that it shows."""
    atoms, subject = list(sympy.ordered(right.atoms(_Atom))), events.subject
    weights = [sympy.Dummy() for _ in atoms]
    linear = right.xreplace(dict(zip(atoms, weights, strict=True))) if atoms else right
    yield left, linear.xreplace(dict.fromkeys(weights, sympy.S.Zero)) if atoms else right
    x, size = subject.term.at, own_flow(subject.part).size
    for atom, weight in zip(atoms, weights, strict=True):
        place, mass = x - atom.args[0], linear.diff(weight)
        is_end = place == 0 or (size is not None and place == to_sympy(size))
        if not is_end or mass.has(*weights) or left != events.symbol(subject.term):
            raise InputError(r"a density may have terms in \delta(x) and \delta(x - size); state any other atom apart")
        yield events.symbol(Term("empty" if place == 0 else "full")), mass.xreplace({x: place})
