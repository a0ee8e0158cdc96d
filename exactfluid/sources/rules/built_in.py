"""Recognise the built-in source that rules describe: the same states in the same order, with the same rates."""

from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction
from typing import NamedTuple

from exactfluid.exact.errors import InputError
from exactfluid.exact.numbers import Parameter
from exactfluid.language.parameters import sign
from exactfluid.sources.base import Source
from exactfluid.sources.busy_period import BusyPeriod
from exactfluid.sources.on_off import OnOff
from exactfluid.sources.queues import MMK
from exactfluid.sources.rules.reach import Reach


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
    for source, wanted in _candidates(steps, is_finite=not reach.period):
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


def _candidates(steps: list[_Step], is_finite: bool) -> Iterator[tuple[tuple[Parameter, ...], Iterator[_Step]]]:
    """Each source that the first states suggest, as its class and arguments, with the states that it would have."""
    last, states = len(steps) - 1, range(len(steps))
    arrival, (later, service, rate) = steps[0].up, steps[1]
    if is_finite:
        turn_on = arrival / last
        yield (
            (OnOff, turn_on, service, rate, last),
            (_Step((last - k) * turn_on, k * service, k * rate) for k in states),
        )
    servers = next((k for k in range(1, last) if _same(steps[k].down, steps[k + 1].down)), last)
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
