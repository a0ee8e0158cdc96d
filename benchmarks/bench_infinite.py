"""Curves under infinite chains with several draining states, against one under M/E2/1, which has one."""

from collections.abc import Callable
from functools import partial

import exactfluid as ef
from benchmarks.harness import Outcome, finishes, register, timed, within

POINTS = range(2, 201, 2)
ERLANG = ef.PhaseType([1, 0], [[-2, 2], [0, -2]])


def vacations(arrival: str, rate: str) -> ef.FluidQueue:
    moves = [
        {"step": 1, "rate": arrival},
        {"phase": "away", "to": "busy", "when": "n >= 1", "rate": 4},
        {"phase": "busy", "step": -1, "when": "n >= 2", "rate": 5},
        {"phase": "busy", "to": "away", "step": -1, "when": "n == 1", "rate": 5},
    ]
    return ef.FluidQueue(ef.Rules(moves, [{"phase": "busy", "rate": rate}], ["away", "busy"]), 1)


def curve(name: str, build: Callable[[], ef.FluidQueue], factor: int | None) -> Outcome:
    ours = timed(lambda: build().sf(POINTS))[0]
    theirs = timed(lambda: ef.FluidQueue(ef.MPHK("0.8", ERLANG, "1.2"), 1).sf(POINTS))[0]
    return within(f"{name}: 100 points, 30 digits", ours, "the same under M/E2/1", theirs, factor)


def tiny_drift() -> Outcome:
    return finishes(
        "M/M/inf with one drift of 1e-6: one point, 3 digits",
        lambda: ef.FluidQueue(ef.MMK("0.4", 1, "1.000001", "inf"), 1).sf(10, 3),
    )


CURVES = {
    "two-draining": ("M/M/4 with two draining states", lambda: ef.FluidQueue(ef.MMK("1.2", 1, "0.5", 4), "0.8"), 10),
    "vacations": ("M/M/1 with vacations", lambda: vacations("1", "4"), 10),
    "heavy-driver": ("M/M/4 at a load of 0.9", lambda: ef.FluidQueue(ef.MMK("3.6", 1, 1, 4), "3.8"), None),
    "heavy-vacations": ("M/M/1 with vacations at a load of 0.9", lambda: vacations("4.5", "1.05"), None),
}
for key, row in CURVES.items():
    register(key, partial(curve, *row))
register("tiny-drift", tiny_drift)
