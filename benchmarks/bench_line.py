"""Against the double-precision fluid solvers of LINE (`line-solver`), which come from BuTools."""

import math
from bisect import bisect_left
from functools import cache, partial
from typing import Any

import numpy as np

import exactfluid as ef
from benchmarks.harness import Outcome, faster, in_turn, register, require, timed, within
from benchmarks.models import DENSE_DRAIN, dense_chain

ERLANG = ef.PhaseType([1, 0], [[-2, 2], [0, -2]])
POINTS = range(2, 201, 2)
PEER_DIGITS = 10


def peer() -> Any:
    from line_solver.lib.thirdparty.butools.mam import fluid

    return fluid


def as_floats(source: ef.Source, drain: float) -> tuple[np.matrix, np.matrix]:
    """The generator and the drifts, made outside the peer's timing."""
    drifts = np.array(source.input_rates(), dtype=float).ravel() - drain
    return np.asmatrix(np.array(source.generator(), dtype=float)), np.asmatrix(np.diag(drifts))


def correct_digits(tails: Any, truth: Any) -> int:
    error = float(np.max(np.abs(tails / truth - 1)))
    return math.floor(-math.log10(max(error, 1e-17))) if math.isfinite(error) else 0


def peer_tails(matrices: tuple[np.matrix, np.matrix], points: Any) -> Any:
    fluid = peer()
    joint = fluid.FluidStationaryDistr(*fluid.GeneralFluidSolve(*matrices), np.array(points, dtype=float))
    return 1 - np.asarray(joint).sum(axis=1)


def curve(name: str, servers: int, factor: float) -> Outcome:
    """LINE gets the smallest cut of the chain at which it has its digits, found by doubling and bisection."""

    def source(max_customers: int | None) -> ef.Source:
        service = ef.PhaseType([1, 0], [[-2, 2], [0, -2]]) if "E2" in name else 1
        return (ef.MPHK if "E2" in name else ef.MMK)("0.8", service, "1.2", servers, max_customers)

    def solve() -> Any:
        return ef.FluidQueue(source(None), 1).sf(POINTS, 30)

    values = solve()

    @cache
    def digits(room: int) -> int:
        return correct_digits(peer_tails(as_floats(source(room), 1), POINTS), np.array(values, dtype=float))

    enough = next(room for room in (5 * 2**k for k in range(7)) if digits(room) >= PEER_DIGITS)
    room = bisect_left(range(enough + 1), True, enough // 2, key=lambda room: digits(room) >= PEER_DIGITS)
    ours, theirs = in_turn(solve, partial(peer_tails, as_floats(source(room), 1), POINTS))
    note = f", {digits(room)} correct digits"
    return faster(f"{name}: 100 points, 30 digits", ours, f"LINE, cut at {room}", theirs, factor, note)


def dense_against_line() -> Outcome:
    (rows, rates), points = dense_chain(200), [k / 100 for k in range(1, 11)]
    by_line = partial(peer_tails, (np.asmatrix(rows), np.asmatrix(np.diag(rates - DENSE_DRAIN))), points)

    def solve() -> Any:
        return ef.FluidQueue(ef.Markov(rows, rates), DENSE_DRAIN).sf(points, 30)

    require(correct_digits(by_line(), np.array(solve(), dtype=float)) >= 8, "the dense chain")
    ours, theirs = in_turn(solve, by_line)
    return within("A dense chain of 200 states, built and solved: 10 points, 30 digits", ours, "LINE", theirs, 15)


def four_classes() -> Outcome:
    def solve() -> ef.PriorityNode:
        node = ef.PriorityNode([ef.OnOff(1, 4, rate) for rate in (8, 3, 10, 2)], 6)
        for output in node.outputs:
            _ = output.on_time(30), output.off_time(30), output.peak_rate(30)
        return node

    fluid, (ours, node) = peer(), timed(solve)
    queues = [as_floats(output.total.source, 6) for output in node.outputs]
    theirs, solutions = timed(lambda: [fluid.GeneralFluidSolve(*matrices) for matrices in queues])
    for output, (masses, *_) in zip(node.outputs, solutions, strict=True):
        require(abs(masses.sum() - float(output.total.empty())) < 1e-10, "four classes")
    return within("Four priority classes, drain 6, 30 digits", ours, "LINE on the four queues", theirs, 20)


register("line-mm1", partial(curve, "M/M/1", 1, 20))
register("line-me21", partial(curve, "M/E2/1", 1, 10))
register("line-mm10", partial(curve, "M/M/10", 10, 1))
register("line-me23", partial(curve, "M/E2/3", 3, 1))
register("line-dense", dense_against_line)
register("line-four-classes", four_classes)
