import dataclasses
import pickle
from fractions import Fraction

import numpy as np
import pytest
import sympy
from hypothesis import given
from oracles import holds, mp, real
from strategies import finite_queues, server_queues

import exactfluid as ef

ERLANG = ef.PhaseType([1, 0], [[-2, 2], [0, -2]])
SOURCES = [
    ef.MMK(1, 2, 3, servers=2, max_customers=4),
    ef.MMK(1, 2, 3, servers="inf", max_customers=3),
    ef.MPHK(1, ERLANG, 3, servers=2, max_customers=3),
    ef.OnOff(1, 2, 3, count=3),
    ef.OnOff(1, on_time=ERLANG, rate=3, count=2),
    ef.BusyPeriod(1, 0, 2, 3),
    ef.Markov([[-1, 1], [2, -2]], [0, 1]),
    ef.BlockTridiagonal([{"local": -1, "up": 1, "rates": 0}, {"down": 2, "local": -2, "rates": 1}]),
    ef.Superposition([ef.OnOff(1, 2, 3), ef.MMK(1, 2, 3, max_customers=2)]),
]
lam, mu, r = sympy.symbols("lambda mu r", positive=True)


@pytest.mark.parametrize("source", SOURCES, ids=repr)
def test_the_stationary_law_solves_the_generator(source):
    law = sympy.Matrix([[p.exact for p in source.stationary()]])
    assert sum(law) == 1
    assert (law * source.generator()).is_zero_matrix
    assert (source.generator() * sympy.ones(source.size, 1)).is_zero_matrix
    assert ef.FluidQueue(source, 100).load().exact == (law * source.input_rates())[0] / 100


@pytest.mark.parametrize("source", SOURCES, ids=repr)
def test_sources_are_immutable_data(source):
    copy = pickle.loads(pickle.dumps(source))
    assert copy == source and hash(copy) == hash(source)
    assert eval(repr(source), vars(ef) | {"BlockLevel": dict}) == source
    with pytest.raises(dataclasses.FrozenInstanceError):
        setattr(source, dataclasses.fields(source)[0].name, 1)


@given(server_queues())
def test_an_infinite_law_balances_its_generator(queue):
    source = queue.source
    law, generator = [real(p.value) for p in source.stationary(40, digits=40)], source.generator(40)
    for state in range(10):
        assert abs(sum(law[i] * real(generator[i, state]) for i in range(40))) < 1e-36


def test_an_irrational_law_sums_to_one_and_obeys_littles_law():
    source = ef.MPHK("0.5", ERLANG, 1, servers=2)
    law = [real(p.value) for p in source.stationary(400, digits=40)]
    assert abs(sum(law) - 1) < 1e-38
    assert abs(mp.fdot(law, map(real, source.input_rates(400))) - 0.5) < 1e-38


def test_the_blocks_of_m_ph_1_return_through_the_initial_law():
    service = ef.PhaseType(["1/4", "3/4"], [["-mu", 0], [0, -3]])
    blocks = ef.MPHK("lambda", service, "r").blocks(2)
    assert blocks.down == sympy.Matrix([mu, 3]) * sympy.Matrix([[1, 3]]) / 4
    assert (blocks.local, blocks.up) == (sympy.diag(-mu - lam, -3 - lam), lam * sympy.eye(2))
    assert blocks.rates == sympy.Matrix([r, r])


def test_symbolic_laws():
    assert sympy.simplify(ef.MMK("lambda", "mu", "r").stationary(4)[3] - (1 - lam / mu) * (lam / mu) ** 3) == 0
    assert ef.MMK("lambda", "mu", "r", "inf").stationary(3)[2] == sympy.exp(-lam / mu) * lam**2 / (2 * mu**2)
    assert ef.Markov([["-lambda", lam], ["mu", -mu]], [0, r]).stationary() == [mu / (lam + mu), lam / (lam + mu)]


def test_infinite_servers_hold_a_poisson_number():
    assert holds(ef.MMK(3, 2, 1, "inf").stationary(5, digits=50)[4], mp.exp(-1.5) * 1.5**4 / 24)


def test_a_superposition_is_a_kronecker_sum():
    first, second = SOURCES[-1].sources
    kron = sympy.kronecker_product
    assert SOURCES[-1].generator() == kron(first.generator(), sympy.eye(3)) + kron(sympy.eye(2), second.generator())


@given(finite_queues())
def test_arrays_and_matrices_are_accepted(queue):
    source = queue.source
    assert ef.Markov(source.generator(), source.input_rates()) == source
    assert ef.Markov(np.array(source.rows), np.array(source.rates)) == source


def test_a_row_that_misses_by_rounding_is_mended_with_a_warning():
    with pytest.warns(ef.InputWarning, match="row 0.*diagonal"):
        source = ef.Markov(np.array([[-(0.1 + 0.2), 0.1, 0.2], [1, -1, 0], [1, 0, -1]]), [0, 1, 2])
    assert source.rows[0][0] == Fraction(-3, 10)


def test_phases_that_are_never_entered_are_dropped():
    assert ef.PhaseType([0, 1], [[-1, 1], [0, -3]]) == ef.PhaseType([1], [[-3]])


def test_substitution_validates_anew():
    source = ef.MMK("lambda", 1, "r", servers="K")
    assert source.subs({"λ": "0.5"}, r=2, K=3) == ef.MMK("0.5", 1, 2, 3)
    with pytest.raises(ef.UnstableError):
        source.subs({"lambda": 5, "K": 2})
    with pytest.raises(ef.InputError, match="did you mean 'lambda'"):
        source.subs(lamda=1)


def two_phase_levels(down, local, up):
    first = {"local": [[-2, 1], [1, -2]], "up": [[1, 0], [0, 1]], "rates": 0}
    return ef.BlockTridiagonal([first, {"down": down, "local": local, "up": up, "rates": 2}])


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: ef.MMK(-1, 1, 1), "arrival: .*negative"),
        (lambda: ef.MMK(1, 0, 1), "service: .*positive"),
        (lambda: ef.MMK(1, 2, 1, servers=1.5), "servers: .*whole"),
        (lambda: ef.MMK(3, 1, 1, servers=2), r"unstable.*1\.5"),
        (lambda: ef.MMK(1, 2, 1, max_customers=10**9), "1000000001 states; the limit"),
        (lambda: ef.MPHK(1, ERLANG, 1), "unstable"),
        (lambda: ef.MPHK(1, 2, 1), "service: expected a phase type"),
        (lambda: ef.BusyPeriod(1, 2, 2, 1), "unstable"),
        (lambda: ef.OnOff(1, rate=1), "exactly one"),
        (lambda: ef.OnOff(1, 1, 1, on_time=ERLANG), "exactly one"),
        (lambda: ef.PhaseType(["0.5", "0.4"], [[-1, 0], [0, -1]]), "sum to 0.9"),
        (lambda: ef.PhaseType([1, 0], [[-1, 1], [1, -1]]), "never ends"),
        (lambda: ef.PhaseType([1, 0], [[-1, 2], [0, -1]]), "row 0 .*above 0"),
        (lambda: ef.PhaseType([1], [[-1, 1], [0, -1]]), "initial: expected 2"),
        (lambda: ef.Markov([[-1, 1], [2, -2.001]], [0, 1]), "row 1 .*-0.001"),
        (lambda: ef.Markov([[1, -1], [2, -2]], [0, 1]), r"generator\[0\]\[1\]: .*negative"),
        (lambda: ef.Markov([[-2, 1, 1], [0, 0, 0], [0, 0, 0]], [0, 1, 2]), "reducible.*state 1 never leads to state 2"),
        (lambda: ef.Markov([[-1, 1], [1]], [0, 1]), "2 x 2"),
        (lambda: ef.Markov([[-1, 1], [1, -1]], [0]), "rates: expected 2"),
        (lambda: ef.Superposition([ef.MMK(1, 2, 1), ef.MMK(1, 2, 1), ef.OnOff(1, 1, 1)]), "0, 1 are infinite"),
        (lambda: ef.Superposition([ef.OnOff(1, 1, 1)] * 30), "1073741824 states; the limit"),
        (lambda: two_phase_levels([[2, 0], [0, 0]], [[-4, 1], [0, -1]], [[1, 0], [0, 1]]), "phase 1 .*never leads"),
        (lambda: two_phase_levels([[2, 0], [0, 1]], [[-3, 0], [0, -3]], [[1, 0], [0, 2]]), "unstable.* 2,"),
        (lambda: two_phase_levels([[2], [2]], [[-3, 0], [0, -3]], [[1, 0], [0, 1]]), r"levels\[1\].down: expected 2"),
    ],
)
def test_bad_sources_name_the_key_and_the_cause(make, message):
    with pytest.raises(ef.InputError, match=message):
        make()
