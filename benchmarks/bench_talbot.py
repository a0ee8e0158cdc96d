"""Tails of M/M/K against mpmath's Talbot inversion of the transform, written out by hand."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import mpmath

import exactfluid as ef
from benchmarks.harness import Outcome, faster, register, require, timed


def tail_transform(servers: int) -> Callable[[Any], Any]:
    """The Laplace transform of P(Q > x) for Figure 1: arrival 0.8, service 1, rate 1.2, drain 1."""
    arrival, rate = mpmath.mpf(4) / 5, mpmath.mpf(6) / 5
    empty, drifts = 1 - arrival * rate, [busy * rate - 1 for busy in range(servers + 1)]

    def transform(s: Any) -> Any:
        middle = arrival + servers + s * drifts[servers]
        ratio = 2 * arrival / (middle * (1 + mpmath.sqrt(1 - 4 * arrival * servers / middle**2)))
        above = ratio / (1 - ratio)
        for busy in range(servers - 1, 0, -1):
            ratio = arrival / (arrival + busy + s * drifts[busy] - (busy + 1) * ratio)
            above = ratio * (1 + above)
        return (1 - s * empty * (1 + above) / (s - arrival + ratio)) / s

    return transform


def against_talbot(work: str, servers: int, points: Sequence[int], digits: int, factor: float) -> Outcome:
    ours, values = timed(lambda: ef.FluidQueue(ef.MMK("0.8", 1, "1.2", servers), 1).sf(points, digits))
    with mpmath.workdps(3 * digits):
        transform = tail_transform(servers)
    with mpmath.workdps(digits):
        theirs, peer = timed(lambda: [mpmath.invertlaplace(transform, x, method="talbot") for x in points])
        worst = max(abs(other / mpmath.mpf(value) - 1) for value, other in zip(values, peer, strict=True))
        require(worst < mpmath.mpf(10) ** (-digits // 2), work)
    return faster(work, ours, "mpmath Talbot", theirs, factor)


for count in (1, 10):
    label = f"Figure 1, M/M/{count}: 100 points, 50 digits"
    register(f"talbot-figure-1-mm{count}", partial(against_talbot, label, count, range(2, 201, 2), 50, 100), 500)
register("talbot-1000-digits", partial(against_talbot, "M/M/1: one point, 1,000 digits", 1, [10], 1000, 20))
