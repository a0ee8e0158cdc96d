"""Markovian arrivals, and superpositions with an infinite source, against chains that are built another way."""

import pickle
from fractions import Fraction

import pytest
import sympy

import exactfluid as ef
from exactfluid.files.models import describe
from exactfluid.sources.superposition import with_drain

MAP = {"D0": [[-4, 1], [0, -2]], "D1": [[2, 1], ["1.5", "0.5"]]}
E2 = ef.PhaseType([1, 0], [[-8, 8], [0, -8]])


def as_rules(servers, room=None):
    busy = "n" if servers == "inf" else f"min(n, {servers})"
    moves = [{"phase": 0, "to": 1, "rate": 1}, {"step": -1, "rate": f"4*{busy}"}]
    for now, then in ((0, 0), (0, 1), (1, 0), (1, 1)):
        move = {"phase": now, "to": then, "rate": MAP["D1"][now][then]}
        moves.append(move | {"step": 1, "when": room and f"n < {room}"})
        moves += [move | {"when": f"n == {room}"}] * bool(room and now != then)
    return ef.Rules(moves, [{"rate": f"3*{busy}"}], [0, 1])


@pytest.mark.parametrize(("servers", "room"), [(1, None), (3, None), (2, 4), ("inf", 3), ("inf", None)])
def test_the_chain_is_the_one_that_rules_give(servers, room):
    queue, rules = ef.MMK(MAP, 4, 3, servers, room), as_rules(servers, room)
    assert queue.generator(16) == rules.generator(16) and queue.input_rates(16) == rules.input_rates(16)
    assert ef.FluidQueue(queue, 3).load(20).value == ef.FluidQueue(rules, 3).load(20).value


@pytest.mark.parametrize("arrival", [{"D0": [[-3, 1], [2, -4]], "D1": [[1, 1], [0, 2]]}, {"d0": -2, "d1": 2}])
@pytest.mark.parametrize("room", [None, 3])
def test_poisson_arrivals_in_disguise_change_nothing(arrival, room):
    disguised, plain = (ef.FluidQueue(ef.MPHK(given, E2, 2, 2, room), "1.5") for given in (arrival, 2))
    assert disguised.load().exact == plain.load().exact
    assert disguised.sf(1, 10).value == plain.sf(1, 10).value


def test_markovian_arrivals_are_plain_data(model_file):
    queue = ef.FluidQueue(ef.MMK({"D0": [["-a-b", "a"], [1, -1]], "D1": "[b 0; 0 0]"}, 4, 3), 1)
    assert pickle.loads(pickle.dumps(queue)) == ef.load(model_file(describe(queue))) == queue
    assert queue.subs(a=1, b=2).load().exact == Fraction(3, 4)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: ef.MMK({"D0": MAP["D0"]}, 4, 1), "arrival.D1: this key is missing"),
        (lambda: ef.MMK(MAP | {"D1": [[1, 1], [1, 1]]}, 4, 1), r"D0 \+ D1 must be a generator, but its row 0"),
        (lambda: ef.MMK(MAP | {"D1": [[3]]}, 4, 1), "arrival.D1: expected a matrix with 2"),
        (lambda: ef.MMK({"D0": [[-1, 0], [0, -1]], "D1": [[1, 0], [0, 1]]}, 4, 1), "reducible"),
        (lambda: ef.MMK({"D0": [[-1, 0], [0, 0]], "D1": [[0, 1], [0, 0]]}, 4, 1), "nobody arrives"),
        (lambda: ef.MMK(MAP, 2, 1), "unstable"),
    ],
)
def test_what_is_wrong_is_named(build, message):
    with pytest.raises(ef.InputError, match=message):
        build()


def resetting():
    moves = [
        {"step": 2, "to": "b", "rate": "1/(n + 1)"},
        {"step": -1, "rate": 1},
        {"reset": True, "to": "b", "rate": 1},
    ]
    return ef.Rules([*moves, {"when": "n > 0", "to": "a", "rate": 2}], [{"phase": "a", "rate": "n"}], ["b", "a"])


@pytest.mark.parametrize("build", [lambda: ef.MPHK(1, E2, 2, 2), lambda: ef.MMK(1, 2, 3, "inf"), resetting])
def test_an_infinite_superposition_is_a_kronecker_sum(build):
    source, other = build(), ef.OnOff(1, 4, 5, 2)
    both = ef.Superposition([source, other])
    kron, ones = sympy.kronecker_product, sympy.ones
    wanted = kron(source.generator(14), sympy.eye(3)) + kron(sympy.eye(14), other.generator())
    assert both.size is None and both.generator(42) == sympy.Matrix(wanted)
    assert both.input_rates(42) == kron(source.input_rates(14), ones(3, 1)) + kron(ones(14, 1), other.input_rates())


def test_the_law_of_a_superposition_is_a_product():
    both = ef.Superposition([ef.OnOff(1, 3, 1), ef.MMK(1, 2, 1)])
    assert [p.exact * 16 for p in both.stationary(4)] == [6, 2, 3, 1]
    assert ef.FluidQueue(both, 1).load().exact == Fraction(3, 4)
    endless = ef.Superposition([ef.MMK("a", 1, 1, "inf"), ef.OnOff(1, 3, 1)])
    a = endless.symbols["a"]
    assert endless.stationary(4)[3] == a * sympy.exp(-a) / 4


def test_a_constant_source_beside_an_infinite_one_lowers_the_drain():
    beside = ef.FluidQueue([ef.MMK(1, 4, 3), ef.Markov([[-1, 1], [1, -1]], [2, 2])], 3)
    assert beside.sf(2, 12).value == ef.FluidQueue(ef.MMK(1, 4, 3), 1).sf(2, 12).value


def test_either_the_input_or_the_drain_may_be_infinite():
    assert with_drain(ef.MMK(1, 2, 1), ef.OnOff(1, 1, 3))[1] == [[0, 3]] * 3
    both, drains = with_drain(ef.OnOff(1, 1, 3), ef.MMK(1, 2, 5))
    assert drains == [[0, 0], [5, 5], [5, 5]] and list(both.input_rates(6)) == [0, 3] * 3
