"""A low priority class against `FluidPrioQueue` of LINE (`line-solver`), which comes from BuTools."""

import math
from fractions import Fraction
from functools import partial

import numpy as np

import exactfluid as ef
from benchmarks.harness import Outcome, faster, finishes, register, require, timed, within

TIMES = [Fraction(k, 4) for k in range(1, 21)]
THREE_STATES = [[-8, 5, 3], [3, -4, 1], [4, 6, -10]], [[0, 4, 1], [2, 1, 1]], Fraction("3.9")
"""The generator, a row of rates for each class from the highest, and the drain."""
TWO_ON_OFF = (
    [[-2, 1, 1, 0], [4, -5, 0, 1], [4, 0, -5, 1], [0, 4, 4, -8]],
    [[0, 0, 8, 8], [0, 3, 0, 3]],
    Fraction("4.75"),
)


def low_delay(name: str, generator: list[list[int]], rates: list[list[int]], drain: Fraction) -> Outcome:
    """The peer is asked for the lowest class alone, which it lists first, at its default Erlang order of 200."""
    from line_solver.lib.thirdparty.butools.queues.fluidprio import FluidPrioQueue

    given = np.array(generator, dtype=float), np.array(rates[::-1], dtype=float), float(drain)
    times = np.array(TIMES, dtype=float)
    ours, values = timed(lambda: ef.PriorityNode(ef.Markov(generator, rates), drain).output(2).delay_cdf(TIMES, 15))
    theirs, found = timed(lambda: FluidPrioQueue(*given, "stDistr", times, classes=[1]))
    error = float(np.max(np.abs(found / np.array(values, dtype=float) - 1)))
    require(error < 1e-2, name)
    note = f", {math.floor(-math.log10(error))} correct digits"
    return faster(f"A low class's delay, {name}: 20 points, 15 digits", ours, "LINE", theirs, 10, note)


def fourth_class() -> Outcome:
    return finishes(
        "The fourth class's content and delay: 20 points each, 30 digits",
        lambda: [law.sf(TIMES) for low in [ef.load("four-classes").output(4)] for law in (low.content, low.delay)],
    )


def near_tie() -> Outcome:
    def tails(drain: str) -> float:
        sources = [ef.OnOff(1, 4, 8), ef.OnOff(1, 4, 3)]
        return timed(lambda: ef.PriorityNode(sources, drain).output(2).sf(TIMES))[0]

    work = "A low class's content under a drift of 1e-6: 20 points, 30 digits"
    return within(work, tails("2.999999"), "ours with a drift of 0.5", tails("2.5"), None)


register("class-near-tie", near_tie)
register("line-class-delay", partial(low_delay, "three states", *THREE_STATES))
register("line-class-delay-on-off", partial(low_delay, "two on-off classes", *TWO_ON_OFF))
register("class-fourth", fourth_class)
