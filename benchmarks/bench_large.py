"""Large and awkward models, and the quantities that search."""

from collections.abc import Callable
from functools import partial
from typing import Any

import exactfluid as ef
from benchmarks.harness import Outcome, finishes, register, timed, within
from benchmarks.models import DENSE_DRAIN, dense_chain

POINTS = [k / 100 for k in range(1, 11)]
ERLANG = ef.PhaseType([1, 0], [[-2, 2], [0, -2]])
GROUPS = (("0.4", 1, 1, 19), ("0.1", "0.5", "2.5", 9), (1, 9, 6, 9))


def dense(states: int) -> Callable[[], ef.FluidQueue]:
    rows, rates = dense_chain(states)
    return lambda: ef.FluidQueue(ef.Markov(rows, rates), DENSE_DRAIN)


def searching(label: str, build: Callable[[], Any], quantity: str, *point: Any) -> Outcome:
    """The ten points are evenly spaced up to where the tail is 1e-6."""
    end = float(build().isf("1e-6", 2))
    ours, theirs = (
        timed(lambda: getattr(build(), quantity)(*point))[0],
        timed(lambda: build().sf([f"{end * k / 10:.3g}" for k in range(1, 11)]))[0],
    )
    return within(f"{label}: `{quantity}`, 30 digits", ours, "ours for 10 points", theirs, 5)


def groups() -> Outcome:
    ours, _ = timed(lambda: ef.FluidQueue([ef.OnOff(*group) for group in GROUPS], "25.25").sf(range(1, 11)))
    theirs, _ = timed(lambda: dense(200)().sf(POINTS))
    work = "Three unlike groups of on-off sources (2,000 states): 10 points, 30 digits"
    return within(work, ours, "ours on a dense chain of 200 states", theirs, None)


def awkward(work: str, solve: Callable[[], Any]) -> Outcome:
    ours, theirs = timed(solve)[0], timed(lambda: ef.load("erlang-service").sf(range(2, 201, 2)))[0]
    return within(work, ours, "ours for the M/E2/3 curve", theirs, None)


for name, label, build in (
    ("dense", "A dense chain of 200 states", dense(200)),
    ("mm10", "M/M/10", partial(ef.load, "figure-1-mm10")),
    ("me23", "M/E2/3", partial(ef.load, "erlang-service")),
):
    register(f"search-decay-{name}", partial(searching, label, build, "decay"))
    register(f"search-isf-{name}", partial(searching, label, build, "isf", "1e-6"))
register("large-groups", groups)
register(
    "large-dense",
    lambda: finishes("A dense chain of 1,000 states: 10 points, 30 digits", lambda: dense(1000)().sf(POINTS)),
    2000,
)
for name, work, solve in (
    (
        "load",
        "M/E2/1 at a load of 0.999: `isf`, 3 digits",
        lambda: ef.FluidQueue(ef.MPHK("0.4995", ERLANG, 2), 1).isf("1e-6", 3),
    ),
    (
        "phase",
        "M/H2/1 with a phase of rate 100,000: `joint`, 3 digits",
        lambda: ef.FluidQueue(ef.MPHK("0.4", ef.PhaseType([0.5, 0.5], [[-100000, 0], [0, -0.5]]), 2), 1).joint(
            10, 3, states=[0]
        ),
    ),
    (
        "drift",
        "M/M/50 with a drift of 1e-6: a tail, 3 digits",
        lambda: ef.FluidQueue(ef.MMK("0.4", 1, "1.000001", 50), 1).sf(10, 3),
    ),
    (
        "sources",
        "2,000 on-off sources: P(Q > 0) of 9e-200, 30 digits",
        lambda: ef.FluidQueue(ef.OnOff(1, 9, 1, 2000), 700).sf(0),
    ),
):
    register(f"awkward-{name}", partial(awkward, work, solve))
