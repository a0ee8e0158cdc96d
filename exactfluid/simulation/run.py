"""`simulate`: estimates of a system's quantities, beside the certified values."""

import math
import random
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from functools import cache, cached_property, partial
from itertools import product
from typing import Any, NamedTuple

from exactfluid.exact import limits
from exactfluid.exact.certified import Certified
from exactfluid.exact.errors import InputError, PrecisionError, UnsupportedError
from exactfluid.exact.numbers import read_integer, read_number, read_points
from exactfluid.files.report import read_requests, summary
from exactfluid.simulation.estimates import Estimator, Interval, can_estimate, path_terms, run_terms
from exactfluid.simulation.paths import Path
from exactfluid.simulation.replications import Replicator, Runs
from exactfluid.simulation.samples import SAMPLES
from exactfluid.simulation.systems import covariance_terms, system_paths
from exactfluid.systems.asking import Where, results
from exactfluid.systems.parts import Place, parts
from exactfluid.systems.priority import PriorityNode
from exactfluid.systems.quantities import QUANTITIES, Quantity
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
    """Simulate `events` jumps of the source. `quantities` is like {"sf": [1, 2], "mean": None}; or a summary.

    With `time`, and for a time to overflow, the events go to independent runs from an empty buffer.
    """
    if not isinstance(model, FluidQueue | Tandem | PriorityNode):
        raise InputError("expected a whole FluidQueue, Tandem or PriorityNode", "model")
    model._require_numbers()
    where, requests = Where(states, time, start, level), read_requests(quantities)
    where.check([QUANTITIES[name] for name, _ in requests])
    share = read_number(confidence, "confidence")
    if not 0 < share <= Fraction(999_999, 10**6):
        raise InputError("expected a number between 0 and 0.999999", "confidence")
    chosen = parts(model, buffer, priority_class)
    features = model._flow.features if isinstance(model, FluidQueue) else frozenset()
    has_load = not isinstance(model, PriorityNode) and "above" not in features
    known = [
        name
        for name, entry in QUANTITIES.items()
        if (can_estimate(entry, time is not None) or name == "covariance")
        and hasattr(chosen[0][1], name)
        and (name != "load" or has_load)
        and (entry.law in ("content", None) or "noise" not in features)
    ]
    for name, _ in requests:
        if name not in known:
            raise UnsupportedError(f"a simulation of this model estimates {', '.join(known)}", name)
    count = read_integer(events, "events", 1000, limits.EVENTS)
    simulation = _Simulation(model, random.Random(read_integer(seed, "seed", 0)), count, float(share), where)
    try:
        return [
            estimate
            for place, part in chosen
            for name, points in requests or [(name, None) for name in summary(part, where) if name in known]
            for estimate in simulation.estimates(part, place, QUANTITIES[name], points)
        ]
    except (OverflowError, ZeroDivisionError):
        raise UnsupportedError("the model's rates are beyond what floating point can simulate") from None


class _Simulation:
    """One long path serves all stationary quantities. Each time and each level gets runs of its own."""

    def __init__(self, model: Any, generator: random.Random, events: int, confidence: float, where: Where) -> None:
        self._model, self._random, self._events, self._where = model, generator, events, where
        self._estimator = Estimator(confidence)
        self._sample = cache(lambda index, law: SAMPLES[law](self._paths[index]))
        self._runs = cache(self._new_runs)

    def estimates(
        self, part: Any, place: Place, quantity: Quantity, points: list[Fraction] | None
    ) -> Iterator[Estimate]:
        """The estimates of one quantity of one buffer or class, in the order of `solve`."""
        where, name = self._where, quantity.name
        if quantity.by_state and getattr(part, "_is_equivalent", False):
            raise UnsupportedError("a later buffer's states are not those of the simulated source", name)
        where = where._replace(states=part._states(where.states) if quantity.by_state else None)
        is_timed = where.time is not None and quantity.law == "content"
        outer: list[Place] = [(("time", t),) for t in read_points(where.time, "time")] if is_timed else [()]
        outer = [(("level", read_number(where.level, "level")),)] if quantity.needs_level else outer
        cases = list(product(outer, [None] if points is None else points, where.states or [None]))
        try:
            certified: list[Any] = [value for _, _, value in results(part, quantity, points, 10, "auto", where)]
        except (UnsupportedError, PrecisionError):
            certified = [None] * len(cases)
        size, index = float(getattr(part, "size", None) or math.inf), place[0][1] - 1 if place else 0
        for (inner, point, state), value in zip(cases, certified, strict=True):
            asked = size, quantity, float(max(-(10**300), min(point or 0, 10**300))), state
            if is_timed or quantity.law == "overflow":
                terms = partial(run_terms, self._runs(part, is_timed, inner[0][1] if inner else point), *asked)
            elif name == "covariance":
                other = read_integer(point, name, 1, len(self._paths)) - 1
                terms = partial(covariance_terms, self._paths[index], self._paths[other])
            else:
                terms = partial(path_terms, self._paths[index], *asked, partial(self._sample, index))
            whole = (*place, *inner, *([] if state is None else [("state", state)]))
            yield Estimate(name, point, whole, self._estimator.ratio(name, terms), value)

    @cached_property
    def _paths(self) -> list[Path]:
        return list(system_paths(self._model, self._random, self._events))

    def _new_runs(self, part: Any, is_timed: bool, end: Fraction) -> Runs:
        law = (part.at if is_timed else part.time_to_overflow)(end, start=self._where.start)
        replicator = Replicator((variable := law._variable()).flow, variable.start, self._random)
        return replicator.runs(self._events, time=end) if is_timed else replicator.runs(self._events, level=end)
