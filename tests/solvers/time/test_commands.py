"""The three laws of time through solve, simulate, sweep and plot."""

import math

import pytest
from solvers.time.shared import FOUR, four_states, one_source

import exactfluid as ef

OVERLOADED = {"source": {"kind": "on_off", "turn_on": 1, "turn_off": 1, "rate": 4}, "queue": {"drain": 1}}


def agree(estimates):
    assert estimates
    for estimate in estimates:
        assert estimate.interval.lower <= float(estimate.certified) <= estimate.interval.upper, estimate


def test_an_overloaded_model_fails_only_for_a_stationary_quantity(run, model_file):
    path = model_file(OVERLOADED)
    for flags in (["--time", 1, "--mean"], ["--overflow-mean", 1], ["--size-for-overflow-mean", 9, "--start", 0]):
        assert run("solve", path, *flags).status == 0
    for flags in (["--busy-mean"], ["--overflow-mean", 1, "--mean"]):
        assert "unstable" in run("solve", path, *flags).err


@pytest.mark.parametrize(
    ("quantities", "where"),
    [
        ({"busy_sf": [1], "busy_mean": None, "busy_transform": [1]}, {}),
        ({"overflow_mean": ["0.5", 1], "overflow_sf": [2], "overflow_moment": [2]}, {"level": 1, "start": 2}),
        ({"sf": ["0.5"], "mass": ["0.3"], "joint": [1], "variance": None}, {"time": ["0.3", 1], "states": [1]}),
    ],
)
def test_the_simulation_agrees(quantities, where):
    queue = ef.FluidQueue(ef.Markov(FOUR, [0, 3, 2, 4]), 2, empty_generator=[[-1, 1, 0, 0], *FOUR[1:]])
    found = ef.simulate(queue, quantities, events=20_000, confidence="0.9999", **where)
    agree(
        [
            estimate
            for estimate in found
            if estimate.certified.exact != 0 and (estimate.quantity, estimate.place[:1]) != ("mass", (("time", 1),))
        ]
    )


def test_runs_follow_an_infinite_chain_and_stop_at_a_size():
    agree(ef.simulate(ef.load("figure-1-mm1"), ["mean"], time=1, events=8000, confidence="0.9999"))
    small = ef.FluidQueue(ef.OnOff(1, 1, 4), 1, size=1)
    (full,) = ef.simulate(small, ["full"], time=12, events=20_000, confidence="0.9999")
    agree([full])


def test_runs_follow_thresholds():
    layered = ef.FluidQueue(ef.OnOff(2, 2, 2), "0.5", above=[{"level": "0.5", "drain": 3}])
    for estimate in ef.simulate(layered, {"mass": ["0.5"], "mean": None}, time=9, events=20_000, confidence="0.9999"):
        settled = layered.mass("0.5") if estimate.quantity == "mass" else layered.mean()
        assert estimate.certified is None and estimate.interval.lower < float(settled) < estimate.interval.upper
    agree(ef.simulate(layered, ["busy_mean"], events=20_000, confidence="0.9999"))


def test_an_overflow_that_is_too_rare_has_no_estimate():
    (estimate,) = ef.simulate(one_source(), {"overflow_mean": [50]}, events=1000)
    assert estimate.interval is None and estimate.certified.lower > 10**20


def test_runs_that_outlast_every_point_are_not_finished():
    agree(ef.simulate(one_source(), {"overflow_cdf": [4, 8]}, level=4, events=20_000, confidence="0.9999"))


def test_a_sweep_crosses_a_load_of_one():
    vary = {"queue.drain": [1, 2, 3]}
    rows = ef.sweep(OVERLOADED, vary, {"mean": None, "overflow_moment": [1]}, time=1, level=2, workers=1, digits=8)
    assert [(row["status"], row["time"], row["level"]) for row in rows] == [("ok", "1", None), ("ok", None, "2")] * 3
    assert [row["status"] for row in ef.sweep(OVERLOADED, vary, ["busy_mean"], workers=1)] == ["unstable"] * 2 + ["ok"]


def dots(figure):
    """The ends of the jumps, as (x, is filled)."""
    marks = [line for line in figure.axes[0].get_lines() if line.get_linestyle() == "None"]
    return [(float(line.get_xdata()[0]), line.get_markerfacecolor() != "white") for line in marks]


def test_atoms_are_drawn():
    pytest.importorskip("matplotlib")
    assert dots(ef.plot(four_states(), "sf", "0:2.4:0.3", time=1)) == [(1, False), (1, True), (2, False), (2, True)]
    assert dots(ef.plot(four_states(), "sf", "0:2.4:0.3", time=1, start=0)) == []
    assert dots(ef.plot(one_source(), "overflow_cdf", "0:2:0.4", level=1)) == [(0.5, False), (0.5, True)]


def test_curves_against_time():
    pytest.importorskip("matplotlib")
    figure = ef.plot(one_source(), "sf", [1], time="0:2:0.4")
    assert dots(figure) == [(0.5, True), (0.5, False)] and figure.axes[0].get_xlabel() == "$t$"
    (line,) = ef.plot(one_source(), "mean", time=[0, 1, 2]).axes[0].get_lines()
    assert math.isclose(line.get_ydata()[2], float(one_source().at(2).mean()), rel_tol=1e-7)
