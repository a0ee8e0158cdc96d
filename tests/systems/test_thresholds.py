"""`above` and `noise` as parts of a model, and their simulation."""

import pickle

import pytest

import exactfluid as ef
from exactfluid.files.models import describe

Q = ef.FluidQueue
ONE, THREE = ef.OnOff(1, 1, 2), ef.OnOff(1, 1, 2, 2)
STILL = [[0, 0], [0, 0]]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"above": [{"level": 2, "drain": 3}, {"level": 2, "drain": 4}]}, r"above\[1\].level: .*out of order"),
        ({"above": [{"level": 0, "drain": 3}]}, "level must be positive"),
        ({"above": [{"level": 3, "drain": 3}], "size": 3}, "below the size 3"),
        ({"above": [{"level": 1}]}, "give the drain"),
        ({"above": [{"drain": 1}]}, "level: this key is missing"),
        ({"above": [{"level": 1, "drian": 1}]}, "did you mean 'drain'"),
        ({"above": [3]}, "expected a table"),
        ({"above": [{"level": 1, "source": THREE}]}, "source: .*same states.* 3 here and 2 below"),
        ({"above": [{"level": 1, "drain": ONE}]}, "drain: .*same states"),
        ({"above": [{"level": 1, "drain": [1, 2, 3]}]}, r"above\[0\].drain: expected 2 values"),
        ({"above": [{"level": 1, "generator": [[0]]}]}, "generator: expected 2 rows"),
        ({"above": [{"level": 1, "generator": STILL}]}, r"above\[0\].generator: .*reducible"),
        ({"above": [{"level": 1, "drain": 1}]}, "unstable: the load of its top layer"),
        ({"above": [{"level": 1, "drain": 0}]}, "unstable"),
        ({"drain": 2, "above": [{"level": 1, "drain": 0}], "size": 2}, "no unique stationary law: .* at 0 .*, or at 2"),
        ({"above": [{"level": 1, "drain": [0, 2]}], "size": 2}, "no unique .*any one level between 1 and 2"),
        ({"noise": -1}, "noise: a variance cannot be negative"),
        ({"noise": [1, "-0.5"]}, r"noise\[1\]: a variance cannot be negative"),
        ({"noise": [1, 1, 1]}, "noise: expected 2 values"),
        ({"drain": [0, 2], "noise": 1}, "unstable"),
        ({"noise": 1, "above": [{"level": 1, "noise": [1, 0]}]}, "same states must be noisy"),
    ],
)
def test_bad_layers_name_the_cause(options, cause):
    with pytest.raises(ef.InputError, match=cause):
        Q(ONE, **{"drain": "1.5"} | options)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: Q(ef.MMK(1, 4, 2), 1, noise=1).mean(), "finite chain; .*max_customers"),
        (lambda: Q(ONE, 2, noise=1).size_for_loss("0.1"), "noise"),
        (lambda: Q(ONE, 2, noise=1).delay_mean(), "noise"),
        (lambda: Q(ONE, 2, noise=1).mean(method="series"), "not allow for noise"),
        (lambda: Q(ef.Markov([[0]], [0]), 1, 1, noise=1).loss(), "mean input is 0"),
    ],
)
def test_what_is_not_covered_is_refused(call, cause):
    with pytest.raises(ef.InputError, match=cause):
        call()


def test_too_many_states_are_refused_before_the_work():
    with pytest.raises(ef.PrecisionError, match=r"1202 states.* twice"):
        Q(ef.OnOff(1, 9, 1, 600), 70, noise=1).mean()


def test_a_model_with_layers_is_plain_data(model_file):
    above = [{"level": "h", "source": ef.OnOff("a", 2, 2)}, {"level": 5, "drain": [1, 3], "noise": [2, 0]}]
    queue = Q(ONE, 1, above=above, noise=["v", 0])
    assert set(queue.symbols) == {"a", "h", "v"}
    for same in (pickle.loads(pickle.dumps(queue)), ef.load(model_file(describe(queue)))):
        assert same == queue and hash(same) == hash(queue)
    assert queue.subs(a=1, h=2, v=1).above[0].level == 2
    with pytest.raises(ef.InputError, match="out of order"):
        queue.subs(h=6)


def test_a_layer_keeps_what_it_does_not_replace():
    slower = ef.Markov([[-1, 1], [2, -2]], [0, 2])
    kept = Q(ONE, [1, "1.5"], above=[{"level": 1, "source": slower}, {"level": 2, "drain": "1.2"}])
    spelled = [{"level": 1, "source": slower, "drain": [1, "1.5"]}, {"level": 2, "source": slower, "drain": "1.2"}]
    assert kept.mean() == Q(ONE, [1, "1.5"], above=spelled).mean() != Q(ONE, [1, "1.5"], above=spelled[1:]).mean()


def test_no_noise_is_the_plain_queue():
    assert Q(ONE, "1.5", noise=[0, 0], above=[]).mean().exact == Q(ONE, "1.5").mean().exact == 0.5


def test_a_sweep_over_a_threshold():
    """At a load of 1 under a layer that never fills, P(Q = 0) = 1 / (2 + 2 · level)."""
    rows = ef.sweep(Q(ONE, 1, above=[{"level": "h", "drain": 2}]), {"h": [1, 4]}, ["empty"])
    assert [float(row["value"]) for row in rows] == pytest.approx([1 / 4, 1 / 10], rel=1e-15)


@pytest.mark.parametrize(
    ("queue", "asked"),
    [
        (
            Q(THREE, 1, 3, above=[{"level": 1, "source": ef.OnOff(2, 1, "0.75", 2)}]),
            [("mean", None), ("mass", 1), ("empty", None), ("loss", None), ("delay_mean", None)],
        ),
        (Q(ONE, "1.5", noise=[2, 0]), [("mean", None), ("sf", 1)]),
        (Q(ef.Markov([[0]], [1]), 2, noise=2), [("mean", None)]),
        (
            Q(ONE, "0.5", 2, noise=[0, "0.1"], above=[{"level": 1, "drain": 1}]),
            [("mean", None), ("empty", None), ("loss", None)],
        ),
    ],
)
def test_a_simulation_agrees(queue, asked):
    for estimate in ef.simulate(
        queue, {name: point and [point] for name, point in asked}, events=40_000, confidence="0.999"
    ):
        found, truth = estimate.interval, float(estimate.certified)
        assert found.lower < truth < found.upper < found.lower + 0.8 * truth, estimate
