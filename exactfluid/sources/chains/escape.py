"""Prove that a chain with rates rational in n is transient or null, where that can be read from its high levels."""

from collections.abc import Iterator

from flint import fmpq, fmpq_poly

from exactfluid.exact.algebra.fields import RATIONALS
from exactfluid.exact.numbers import to_fraction
from exactfluid.sources.chains.levels import Levels
from exactfluid.sources.chains.phased import Phased, Quotient, added
from exactfluid.sources.chains.stationary import stationary_mean
from exactfluid.sources.chains.structure import closed_classes, reachable

_TRANSIENT, _NULL = "transient", "null recurrent"


def escape(outside: Phased) -> str | None:
    """Why the chain has no stationary law, or None if that is not shown.

    It looks at each closed class of phases that can be reached and has no reset. As n grows, the jump chain tends to a
    random walk with phases. If that rises on average in all its closed classes, the chain is transient. With constant
    rates it is the walk itself, so a mean step of zero makes it null.
    """
    size, leaving = outside.chain.size, outside.leaving
    reached = reachable([0], outside.graph(outside.chain.head)[0])
    edges = [[outside.width if term.step is None else term.target for term in terms] for terms in leaving]
    for phases in sorted(map(sorted, closed_classes([*edges, []]))):
        terms = [term for term in outside.terms if term.phase in phases]
        if size + phases[0] not in reached or not any(term.step for term in terms):
            continue
        if len(phases) == 1 and {term.step for term in terms} == {-1, 1}:
            kind = _birth_and_death(*(added(term.rate for term in terms if term.step == step) for step in (1, -1)))
        else:
            least = min(_mean_steps(outside, phases))
            is_constant = all(part.degree() < 1 for term in terms for part in term.rate)
            kind = _TRANSIENT if least > 0 else _NULL if least == 0 and is_constant else None
        if kind:
            return f"it is {kind}, as its high levels do not fall fast enough to give it a stationary law"
    return None


def _birth_and_death(up: Quotient, down: Quotient) -> str | None:
    """Gauss's test, on π_(n+1) / π_n = up(n) / down(n + 1), and on the resistances, whose ratio is down(n) / up(n)."""
    later = fmpq_poly([1, 1])
    if _is_summable(down[0] * up[1], down[1] * up[0]):
        return _TRANSIENT
    return None if _is_summable(up[0] * down[1](later), up[1] * down[0](later)) else _NULL


def _is_summable(top: fmpq_poly, bottom: fmpq_poly) -> bool:
    """Tell whether positive terms have a finite sum, if each is top(n) / bottom(n) times the one before."""
    degree = max(top.degree(), bottom.degree())
    if top[degree] != bottom[degree]:
        return bool(abs(top[degree]) < abs(bottom[degree]))
    return degree > 0 and bool((bottom[degree - 1] - top[degree - 1]) / top[degree] > 1)


def _mean_steps(outside: Phased, phases: list[int]) -> Iterator[fmpq]:
    """The mean step of the limiting walk, in each of its closed classes among some phases."""
    moves: list[list[tuple[int, int, fmpq]]] = [[] for _ in outside.leaving]
    for phase in phases:
        for _, target, step, (top, bottom) in outside.leaving[phase]:
            top, bottom = top * outside.exits[phase][1], bottom * outside.exits[phase][0]
            if chance := top[bottom.degree()] / bottom[bottom.degree()]:
                moves[phase].append((step or 0, target, chance))
    for members in closed_classes([[target for _, target, _ in found] for found in moves]):
        if min(members) in phases:
            yield _mean_step(sorted(members), moves)


def _mean_step(members: list[int], moves: list[list[tuple[int, int, fmpq]]]) -> fmpq:
    walk = Levels(lambda _: members, lambda _, i: [(0, j, chance) for _, j, chance in moves[i]], lambda *_: 0, 1)
    steps = [to_fraction(sum((step * chance for step, _, chance in moves[i]), fmpq(0))) for i in members]
    mean: fmpq = stationary_mean(walk, RATIONALS, lambda _: steps)
    return mean
