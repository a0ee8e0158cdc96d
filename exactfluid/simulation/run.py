"""`simulate`: estimates of a system's quantities, beside the certified values."""

import math
import random
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from itertools import product
from typing import Any, NamedTuple

from exactfluid.exact import limits
from exactfluid.exact.certified import Certified
from exactfluid.exact.errors import InputError, PrecisionError, UnsupportedError
from exactfluid.exact.numbers import read_integer, read_number
from exactfluid.files.report import read_requests, report, summary
from exactfluid.simulation.estimates import Estimator, Interval, can_estimate
from exactfluid.simulation.systems import system_paths
from exactfluid.systems.asking import Where
from exactfluid.systems.parts import Place, parts
from exactfluid.systems.priority import PriorityNode
from exactfluid.systems.quantities import QUANTITIES
from exactfluid.systems.queue import FluidQueue
from exactfluid.systems.tandem import Tandem


class Estimate(NamedTuple):
    """One simulated quantity. `interval` is None if the path says nothing about it, `certified` if no method does."""

    quantity: str
    at: Fraction | None
    place: Place
    interval: Interval | None
    certified: Certified | None


def simulate(
    model: FluidQueue | Tandem | PriorityNode,
    quantities: Mapping[str, Any] | Sequence[Any] = (),
    *,
    seed: int = 0,
    events: int = 200_000,
    confidence: Any = "0.95",
    states: Any = None,
    time: Any = None,
    start: int | None = None,
    level: Any = None,
    buffer: int | None = None,
    priority_class: int | None = None,
) -> list[Estimate]:
    """Simulate `events` jumps of the source. `quantities` is like {"sf": [1, 2], "mean": None}; or a summary."""
    if not isinstance(model, FluidQueue | Tandem | PriorityNode):
        raise InputError("expected a whole FluidQueue, Tandem or PriorityNode", "model")
    model._require_numbers()
    where, requests = Where(states, time, start, level), read_requests(quantities)
    where.check([QUANTITIES[name] for name, _ in requests])
    if time is not None:
        raise UnsupportedError("a simulation estimates stationary quantities", "time")
    share = read_number(confidence, "confidence")
    if not 0 < share <= Fraction(999_999, 10**6):
        raise InputError("expected a number between 0 and 0.999999", "confidence")
    chosen = parts(model, buffer, priority_class)
    for name, _ in requests:
        if (
            not can_estimate(QUANTITIES[name])
            or not hasattr(chosen[0][1], name)
            or (name == "load" and isinstance(model, PriorityNode))
        ):
            known = [
                other for other, entry in QUANTITIES.items() if can_estimate(entry) and hasattr(chosen[0][1], other)
            ]
            raise UnsupportedError(f"a simulation of this model estimates {', '.join(known)}", name)
    generator = random.Random(read_integer(seed, "seed", 0))
    try:
        paths = list(system_paths(model, generator, read_integer(events, "events", 1000, limits.EVENTS)))
    except (OverflowError, ZeroDivisionError):
        raise UnsupportedError("the model's rates are beyond what floating point can simulate") from None
    estimates: list[Estimate] = []
    for place, part in chosen:
        size = getattr(part, "size", None)
        estimator = Estimator(paths[place[0][1] - 1 if place else 0], float(size or math.inf), float(share))
        for name, points in requests or [(name, None) for name in summary(part, where)]:
            if QUANTITIES[name].by_state and place not in ((), (("buffer", 1),)):
                raise UnsupportedError("a later buffer's states are not those of the simulated source", name)
            estimates += _estimates(estimator, part, place, name, points, states)
    return estimates


def _estimates(
    estimator: Estimator, part: Any, place: Place, name: str, points: list[Fraction] | None, states: Any
) -> Iterator[Estimate]:
    chosen = part._states(states) if QUANTITIES[name].by_state else None
    cases = list(product([None] if points is None else points, chosen or [None]))
    try:
        certified: list[Any] = [row.result for row in report(part, [(name, points)], 10, where=Where(chosen))]
    except (UnsupportedError, PrecisionError):
        certified = [None] * len(cases)
    for (point, state), value in zip(cases, certified, strict=True):
        where = place if state is None else (*place, ("state", state))
        bounded = max(-(10**300), min(point or 0, 10**300))
        yield Estimate(name, point, where, estimator.estimate(QUANTITIES[name], float(bounded), state), value)
