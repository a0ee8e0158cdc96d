"""Recognise the built-in source that rules describe: the same states in the same order, with the same rates."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from fractions import Fraction
from typing import Any, NamedTuple

from exactfluid.exact.errors import InputError
from exactfluid.exact.numbers import Parameter, is_sympy
from exactfluid.language.parameters import sign
from exactfluid.sources.base import Source
from exactfluid.sources.busy_period import BusyPeriod
from exactfluid.sources.on_off import OnOff
from exactfluid.sources.queues import MMK
from exactfluid.sources.rules.eventual import level_symbol
from exactfluid.sources.rules.reach import Reach
from exactfluid.sources.rules.statements import MoveRule, Rule


class _Step(NamedTuple):
    """A state of a birth and death chain: its rates to the next and to the one before, and its input."""

    up: Parameter
    down: Parameter
    input: Parameter


def recognised(reach: Reach) -> Source | None:
    """The `OnOff`, `MMK` or `BusyPeriod` with this very chain, if there is one.

    An infinite chain is compared at finitely many states, which is a proof. Past the known levels, and within one
    residue of the period, each rate is a sum of rational functions of n, and a built-in rate is linear in n. Their
    difference has a numerator of degree at most 1 more than all the rules' degrees together, and is 0 at more points.
    """
    steps = _birth_and_death(reach)
    if steps is None or len(steps) < 2:
        return None
    known = sum(len(reach.at(n)) for n in range(reach.known))
    for source, wanted in _candidates(steps, known, is_finite=not reach.period):
        if all(_same(*pair) for found in zip(steps, wanted, strict=True) for pair in zip(*found, strict=True)):
            with suppress(InputError):  # the general chain says what is wrong, in the words of the rules
                kind, *arguments = source
                built: Source = kind(*arguments)
                return built
    return None


def _birth_and_death(reach: Reach) -> list[_Step] | None:
    levels = reach.known
    if reach.period:
        ratios = {rule.last_form.rate for phase in reach.phases for rule in reach.lasting(phase)}
        levels += reach.period * (3 + sum(len(r.numerator) + len(r.denominator) for r in ratios if r is not None))
    beyond = levels + reach.longest
    numbers = {state: k for k, state in enumerate((n, phase) for n in range(beyond) for phase in reach.at(n))}
    steps = []
    for state, number in numbers.items():
        if state[0] < levels:
            rates = {1: Fraction(0), -1: Fraction(0)}
            for _, target, rate in reach.leaving(state):
                if numbers[target] - number not in rates:
                    return None
                rates[numbers[target] - number] += rate
            steps.append(_Step(rates[1], rates[-1], reach.input(state)))
    return steps


def _candidates(
    steps: list[_Step], known: int, is_finite: bool
) -> Iterator[tuple[tuple[Parameter, ...], Iterator[_Step]]]:
    """Each source that the first states suggest, as its class and arguments, with the states that it would have.

    Its rates are linear in the number of the state, once that is past the `known` ones.
    """
    last, states = len(steps) - 1, range(len(steps))
    arrival, (later, service, rate) = steps[0].up, steps[1]
    if is_finite:
        turn_on = arrival / last
        yield (
            (OnOff, turn_on, service, rate, last),
            (_Step((last - k) * turn_on, k * service, k * rate) for k in states),
        )
    servers = next((k for k in range(1, min(known, last)) if _same(steps[k].down, steps[k + 1].down)), last)
    room = last if is_finite else None
    yield (
        (MMK, arrival, service, rate, servers if is_finite or servers < last else "inf", room),
        (_Step(arrival * int(k != room), min(k, servers) * service, min(k, servers) * rate) for k in states),
    )
    if not is_finite:
        yield (
            (BusyPeriod, arrival, later, service, rate),
            (_Step(later, service, rate) if k else _Step(arrival, 0, 0) for k in states),
        )


def _same(left: Parameter, right: Parameter) -> bool:
    return bool(left == right) or sign(left - right) == 0


def with_symbolic_count(moves: Sequence[MoveRule], inputs: Sequence[Rule]) -> Source | None:
    """The `OnOff` or `MMK` that rules with one phase describe, where one symbol K counts sources, servers or places.

    With A and B for any positive numbers, the cases below cover every whole n >= 0 and K >= 1. In each, all the
    comparisons of the rules must be decided, and the rates must agree identically.
    """
    import sympy

    if any(move.reset or move.step not in (-1, 1) for move in moves):
        return None
    slack = [(a, b) for a in (0, sympy.Symbol("A!", positive=True)) for b in (0, sympy.Symbol("B!", positive=True))]
    below = [(0, 1 + b) for _, b in slack[:2]] + [(1 + a, 2 + a + b) for a, b in slack]
    equal, above = [(1 + b, 1 + b) for _, b in slack[:2]], [(2 + a + b, 1 + b) for a, b in slack]
    parameters = (value for rule in (*moves, *inputs) for value in rule._parameters() if is_sympy(value))
    for count in sorted({free for value in parameters for free in value.free_symbols}, key=str):
        with suppress(InputError, ZeroDivisionError):
            found = {case: _step_where(moves, inputs, count, *case) for case in below + equal}
            arrival, (_, service, rate) = found[0, 1].up, found[1, 1]
            if all(_agree(step, (k - n) * arrival, n, service, rate) for (n, k), step in found.items()):
                return OnOff(arrival, service, rate, count)
            for servers in (count, 1):
                busy = {(n, k): n if servers is count else int(n != 0) for n, k in found}
                if all(_agree(found[n, k], arrival * int(n != k), busy[n, k], service, rate) for n, k in found):
                    return MMK(arrival, service, rate, servers, count)
            found |= {case: _step_where(moves, inputs, count, *case) for case in above}
            if all(_agree(found[n, k], arrival, k if (n, k) in above else n, service, rate) for n, k in found):
                return MMK(arrival, service, rate, count)
    return None


def _step_where(moves: Sequence[MoveRule], inputs: Sequence[Rule], count: Any, level: Any, value: Any) -> _Step:
    """The state at a symbolic level, where the symbol `count` has a symbolic value."""
    from exactfluid.language.symbols import from_sympy, to_sympy

    def there(expression: Any) -> Parameter:
        return from_sympy(to_sympy(to_sympy(expression).subs({level_symbol(): level, count: value}).expand()))

    def rate(rules: Sequence[Rule]) -> Parameter:
        return there(sum((rule.where(level_symbol(), lambda part: sign(there(part))) for rule in rules), Fraction(0)))

    up, down = ([move for move in moves if move.step == step] for step in (1, -1))
    return _Step(rate(up), rate(down if level != 0 else []), rate(inputs))


def _agree(step: _Step, up: Parameter, busy: Any, service: Parameter, rate: Parameter) -> bool:
    return all(map(_same, step, (up, busy * service, busy * rate)))
