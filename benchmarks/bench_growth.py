"""How our own time grows with the point, the digits and the size of the buffer."""

from collections.abc import Callable
from functools import partial
from typing import Any

import exactfluid as ef
from benchmarks.harness import Outcome, faster, finishes, register, require, timed, within


def farther(name: str, label: str, near: int, far: int, factor: float, servers: int | None = None) -> Outcome:
    settings = {"source.servers": servers} if servers else {}
    near_time, far_time = (timed(partial(lambda x: ef.load(name, settings).sf(x, 30), x))[0] for x in (near, far))
    return within(f"{label}: tail at x = {far:,}, 30 digits", far_time, f"ours at x = {near:,}", near_time, factor)


def coefficients() -> Outcome:
    ours, values = timed(lambda: ef.load("busy-period").coefficient(range(2000)))
    theirs, peer = timed(lambda: ef.load("busy-period").recursion("fraction").coefficients(1999))
    require([value.exact for value in values] == peer, "b(n)")
    return faster("Busy-period source: 2,000 exact b(n)", ours, "the paper's recursion in fractions", theirs, 50)


def bounded(sources: int, size: int | None, points: list[str]) -> Callable[[], Any]:
    def solve() -> Any:
        peaks = (8, 3, 10, 2, 5, 7, "4.5")[:sources]
        queue = ef.FluidQueue([ef.OnOff(1, 4, rate) for rate in peaks], {5: "7.5", 7: "12.25"}[sources], size)
        return queue.empty(), queue.mean(), queue.sf(points), queue.loss()

    return solve


def finite_buffer(sources: int, size: int, other: int | None, factor: float | None, curve: bool = True) -> Outcome:
    work = f"Unlike sources ({2**sources} states), size {size}: empty, mean, loss" + ", 100 tails" * curve
    ours, theirs = (timed(bounded(sources, length, ["0.2:20:0.2"] * curve))[0] for length in (size, other))
    return within(work, ours, f"ours at size {other or '∞'}", theirs, factor)


register("growth-mm10", partial(farther, "figure-1-mm10", "M/M/10", 10**3, 10**6, 10))
register("growth-mm100", partial(farther, "figure-1-mm10", "M/M/100", 10**3, 10**6, 10, servers=100))
register("growth-me23-near", partial(farther, "erlang-service", "M/E2/3", 100, 1000, 15))
register("growth-me23-far", partial(farther, "erlang-service", "M/E2/3", 1000, 10_000, 15))
register(
    "digits-10000", partial(finishes, "M/M/1: one point, 10,000 digits", lambda: ef.load("figure-1-mm1").sf(10, 10_000))
)
register("coefficients", coefficients)
register("bounded-against-infinite", partial(finite_buffer, 5, 20, None, 5))
register("bounded-tenfold", partial(finite_buffer, 5, 200, 20, 2))
register("bounded-large", partial(finite_buffer, 7, 20, None, 5))
register("bounded-large-no-points", partial(finite_buffer, 7, 20, None, 5, curve=False))
