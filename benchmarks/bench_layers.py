"""Finite buffers, thresholds and noise, against our own simpler models."""

from collections.abc import Callable
from fractions import Fraction
from functools import partial
from typing import Any

import exactfluid as ef
from benchmarks.harness import Outcome, register, timed, within
from benchmarks.models import DENSE_DRAIN, dense_chain


def dense(states: int, **options: Any) -> Callable[[], ef.FluidQueue]:
    rows, rates = dense_chain(states)
    return lambda: ef.FluidQueue(ef.Markov(rows, rates), DENSE_DRAIN, **options)


def summary(build: Callable[[], ef.FluidQueue]) -> float:
    return timed(lambda: ((queue := build()).empty(), queue.mean(), queue.loss()))[0]


def dense_bounded() -> Outcome:
    work = "A dense chain of 128 states, size 1: empty, mean, loss"
    return within(work, summary(dense(128, size=1)), "ours at size ∞", summary(dense(128)), 5)


def sizing() -> Outcome:
    build = dense(50)
    ours, theirs = timed(lambda: build().size_for_loss("1e-6"))[0], timed(lambda: build().sf("0.1:1:0.1"))[0]
    return within("A dense chain of 50 states: the size for a loss of 1e-6", ours, "ours for 10 points", theirs, 5)


def many_sources() -> Outcome:
    def loss(method: str) -> float:
        return timed(lambda: ef.FluidQueue(ef.OnOff(1, 9, 1, 200), 40, size=5).loss(method=method))[0]

    return within("200 on-off sources, size 5: loss", loss("auto"), "ours by `matrix`", loss("matrix"), 0.25)


def faint_noise() -> Outcome:
    def tails(noise: str) -> float:
        options = {"noise": noise, "above": [{"level": 2, "drain": "3.5"}]}
        return timed(lambda: ef.FluidQueue(ef.OnOff("0.4", 1, 1, 6), "1.5", **options).sf("0.5:5:0.5"))[0]

    work = "6 on-off sources, a threshold, noise of 1e-30: 10 points"
    return within(work, tails("1e-30"), "ours with noise of 1", tails("1"), None)


def thresholds(count: int) -> float:
    above = [{"level": k, "drain": Fraction(3, 2) + Fraction(2 * k, count)} for k in range(1, count + 1)]
    return summary(partial(ef.FluidQueue, ef.OnOff("0.4", 1, 1, 6), "1.5", above=above))


def many_thresholds() -> Outcome:
    return within("6 on-off sources, 100 thresholds: empty, mean", thresholds(100), "ours with 10", thresholds(10), 15)


register("bounded-dense-no-points", dense_bounded)
register("bounded-sizing", sizing)
register("bounded-many-sources", many_sources)
register("layers-faint-noise", faint_noise)
register("layers-many-thresholds", many_thresholds)
