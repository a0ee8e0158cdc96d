"""A reading at a long time, by Euler's summation of Bromwich's integral, with a proved error.

The sum takes the transform at the nodes a + iπk/t. By Cauchy's formula it is the integral of the transform times a
rational function, along any contour to the left of the nodes that passes to the right of every singularity. Ours keeps
to Re s = 1/t at low frequencies and moves left to Re s = −κ, and then further, at high ones. Along it the rational
function is close to e^(st). The kinks of the law are what keeps the contour from moving left, so the time must be
longer than a few trips across the buffer. docs/bounds.md has the proof.
"""

import math
from collections.abc import Sequence
from itertools import accumulate
from typing import NamedTuple

from flint import acb, arb, ctx, fmpq

from exactfluid.exact import limits
from exactfluid.exact.precision import Value, log2_estimate, working_precision
from exactfluid.exact.progress import track
from exactfluid.solvers.method import roughly
from exactfluid.solvers.time.steps import TOO_LONG, seconds_for
from exactfluid.solvers.time.walls.fluxes import Blocks, Fluxes, HighFrequencies, Stretch, low_frequencies
from exactfluid.solvers.time.walls.readings import Reading, Request, Walls

_TRIPS = 3
"""The least time, in slowest trips. The proof needs 2."""
_ROUNDS = 12
_FEW_NODES = 1500
"""Up to here it does not pay to bound the low frequencies."""


class Plan(NamedTuple):
    """at, κt, and the bounds to the left of the axis, from the highest frequencies down."""

    right: int
    left: int
    stretches: list[Stretch]


def seconds(walls: Walls, time: fmpq, readings: int) -> float:
    """About how long so many readings take, at times up to this one. A series serves later requests too, so this
    counts for more than it takes."""
    inversion = Inversion(walls, time, [])
    if (plan := inversion.plan()) is None:
        return TOO_LONG
    nodes = min(inversion.nodes(plan), 4 * _FEW_NODES if walls.exit > 0 else 10**9)
    return min(2 * seconds_for(nodes * inversion.products, 2 * ctx.prec) * readings, TOO_LONG - 1)


def values(walls: Walls, requests: Sequence[Request]) -> list[Value | None]:
    """None for a request that is out of reach. Those of one time share the nodes."""
    found: dict[Request, Value] = {}
    for time in sorted({request.time for request in requests}):
        near = [ask for ask in requests if ask.time == time and Inversion(walls, time, [ask.reading]).is_late]
        if near and (sums := Inversion(walls, time, [request.reading for request in near]).values()):
            found.update(zip(near, sums, strict=True))
    return [found.get(request) for request in requests]


class Inversion:
    """Some readings at one time."""

    def __init__(self, walls: Walls, time: fmpq, readings: Sequence[Reading]) -> None:
        self._walls, self._time, self._readings = walls, time, readings
        levels = {term.level for reading in readings for term in reading if term.level}
        height = walls.top or max(levels, default=fmpq(0))
        self._high = walls.flow.work.once((walls, height), lambda: HighFrequencies(walls, height))
        self.is_late = time >= _TRIPS * self._high.delay
        self._steps = math.ceil(max(log2_estimate(walls.rate * time), 1))
        reach = (walls.top or time * max(walls.drifts)) * walls.rate / min(map(abs, walls.drifts))
        self._doublings = math.ceil(max(log2_estimate(reach) - 3, 0))
        slabs = 1 + 2 * len(levels - {walls.top})
        self.products = slabs * (self._doublings + 10) * (300 + 4 * len(walls.states) ** 3)
        """Of one node."""

    def plan(self) -> Plan | None:
        """The a and κ at which the error is about the working precision. A heuristic, apart from the stretch."""
        if not self.is_late:
            return None
        nats = wanted = 0.69 * (ctx.prec - 16 + self._steps * bool(self._walls.exit))
        highest = fmpq(10**6) * self._walls.rate + 10**6 / self._time
        for _ in range(_ROUNDS):
            right, left = math.ceil(nats / 2) + 2, math.ceil(1.86 * nats) + 2
            if (stretch := self._high.stretch(left / self._time, highest)) is None:
                return None
            plan = Plan(right, left, [stretch])
            size = max((self._size(reading, plan, left / self._time) for reading in self._readings), default=0)
            if (needed := wanted + max(0.7 * log2_estimate(arb(size)), 0)) <= nats + 4:
                return plan
            nats = needed + 4
        return None

    def nodes(self, plan: Plan) -> int:
        """About how many nodes a plan has."""
        return math.ceil((roughly(plan.stretches[-1].low * self._time) + 3 * (plan.right + plan.left)) / math.pi)

    def values(self) -> list[Value] | None:
        """The readings, or None where the work would pass the limit."""
        if (plan := self.plan()) is None:
            return None
        extra = 64 + 3 * self._doublings + 2 * self._steps
        bits = math.ceil(4.4 * plan.right) + extra
        most = int(limits.TIME_WORK / self.products / max(bits / 256, 1))
        if self._walls.exit > 0 and self.nodes(plan) > min(_FEW_NODES, most):
            with working_precision(extra):
                low = plan.stretches[0].low
                plan.stretches.extend(low_frequencies(self._walls, plan.left / self._time, low, most // 4))
        if self.nodes(plan) > most:
            return None
        with working_precision(bits):
            return self._sums(plan)

    def _sums(self, plan: Plan) -> list[Value]:
        """The weights are those of a box, |k| <= `reach`, smoothed by a binomial law of the even order m."""
        time, low = self._time, plan.stretches[-1].low
        distance = (plan.right + plan.left) / arb.pi()  # from the nodes to Re s = −κ, in spacings
        half = max(_ceiling(distance), 2)
        order, reach = 2 * half, _ceiling(low * time / arb.pi() + distance) + half
        tails = list(accumulate(math.comb(order, j) for j in range(order)))
        blocks, sums = Blocks(self._walls), [arb(0)] * len(self._readings)
        for k in track(range(reach + half + 1), "contour"):
            weight = fmpq(tails[j], 1 << order) if (j := reach + half - k) < order else fmpq(1)
            weight *= (-1) ** k * (2 if k else 1)
            fluxes = Fluxes(blocks, acb(plan.right, k * arb.pi()) / time)
            sums = [total + fluxes.read(each).real * weight for total, each in zip(sums, self._readings, strict=True)]
        scale = arb(plan.right).exp() / 2
        rational = scale / arb.pi() * (2 * reach + 1) * arb.fac_ui(order) / 2**order / distance ** (order + 1)
        gap = arb(-2 * plan.right).exp() + arb(-plan.left).exp() + rational
        errors = (gap * self._size(reading, plan, low) for reading in self._readings)
        return [total * scale / time + arb(0, error.upper()) for total, error in zip(sums, errors, strict=True)]

    def _size(self, reading: Reading, plan: Plan, low: fmpq) -> arb:
        """The error is at most this times e^(−2at) + e^(−κt) + the bound on the rational function.

        It is 8 times the sum, over the parts of the upper half of the contour, of a length times a bound on the
        transform. The part that is left of Re s = −κ counts for less than the longest part on that line.
        """

        def bound(flux: arb, resolvent: arb) -> arb:
            return sum((term.bound(resolvent) * (1 if term.level is None else flux) for term in reading), arb(0))

        time, (first, *others) = self._time, plan.stretches
        width, last = (plan.right + plan.left) / time, plan.stretches[-1]
        stairs = max(first.high, first.low, 2 * (low + 5 * width + 32 / time))
        crossings = arb(2 if self._walls.exit else 1 + self._walls.rate * time)
        total = (low + width) * bound(crossings, arb(time)) + width * bound(last.flux, last.resolvent)
        total += sum(((part.high - part.low) * bound(part.flux, part.resolvent) for part in others), arb(0))
        return 8 * (total + stairs * bound(first.flux, first.resolvent))


def _ceiling(value: arb) -> int:
    return int(value.upper().fmpq().ceil())
