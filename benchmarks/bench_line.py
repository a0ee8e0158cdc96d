"""Against the double-precision fluid solvers of LINE (`line-solver`), which come from BuTools."""

import math
from functools import partial
from typing import Any

import numpy as np

import exactfluid as ef
from benchmarks.harness import Outcome, faster, register, require, timed, within

ERLANG = ef.PhaseType([1, 0], [[-2, 2], [0, -2]])
POINTS = range(2, 201, 2)


def peer() -> Any:
    from line_solver.lib.thirdparty.butools.mam import fluid

    return fluid


def as_floats(source: ef.Source, drain: float) -> tuple[np.matrix, np.matrix]:
    """The generator and the drifts, made outside the peer's timing."""
    drifts = np.array(source.input_rates(), dtype=float).ravel() - drain
    return np.asmatrix(np.array(source.generator(), dtype=float)), np.asmatrix(np.diag(drifts))


def curve(name: str, servers: int, room: int, factor: float | None) -> Outcome:
    def source(max_customers: int | None) -> ef.Source:
        return (ef.MPHK if "E2" in name else ef.MMK)(
            "0.8", ERLANG if "E2" in name else 1, "1.2", servers, max_customers
        )

    fluid, matrices = peer(), as_floats(source(room), 1)
    ours, values = timed(lambda: ef.FluidQueue(source(None), 1).sf(POINTS, 30))
    theirs, joint = timed(lambda: fluid.FluidStationaryDistr(*fluid.GeneralFluidSolve(*matrices), np.array(POINTS)))
    error = float(np.max(np.abs((1 - np.asarray(joint).sum(axis=1)) / np.array(values, dtype=float) - 1)))
    require(error < 1e-4, name)
    note = f", {math.floor(-math.log10(error))} correct digits"
    return faster(f"{name}: 100 points, 30 digits", ours, f"LINE, cut at {room}", theirs, factor, note)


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


register("line-mm1", partial(curve, "M/M/1", 1, 200, 1))
register("line-me21", partial(curve, "M/E2/1", 1, 150, 1))
register("line-mm10", partial(curve, "M/M/10", 10, 200, None))
register("line-me23", partial(curve, "M/E2/3", 3, 150, None))
register("line-four-classes", four_classes)
