"""Every `derive` on every shipped example, with its LaTeX."""

import time
import warnings
from contextlib import suppress

import exactfluid as ef
from benchmarks.harness import Outcome, register

QUANTITIES = (
    *("sf", "cdf", "pdf", "joint", "transform", "coefficient", "generating-function"),
    *("empty", "load", "mean", "variance", "moment:3", "decay"),
)


def slowest_derivation() -> Outcome:
    warnings.simplefilter("ignore", ef.InputWarning)
    times = {}
    for name in ef.examples():
        for quantity in QUANTITIES:
            start = time.perf_counter()
            with suppress(ef.InputError):  # a refusal has to be quick too
                ef.derive(ef.load(name), quantity).latex(steps=True, standalone=True)
            times[f"{name} {quantity}"] = time.perf_counter() - start
    slowest = max(times, key=times.__getitem__)
    work, seconds = f"`derive`: the slowest of {len(times)} on the shipped examples", times[slowest]
    return Outcome(work, seconds, "", slowest, "under 10 s", seconds < 10)


register("derive", slowest_derivation)
