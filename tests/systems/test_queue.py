import pickle
from fractions import Fraction

import numpy as np
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st
from oracles import Spectral, holds, mp
from strategies import one_draining_queues

import exactfluid as ef

ONE_SOURCE = ef.FluidQueue(ef.OnOff(1, 3, 2), 1)
"""Its tail is e^(−2x) / 2."""


def test_points_at_and_below_zero():
    assert [p.exact for p in ONE_SOURCE.sf([-1, 0])] == [1, Fraction(1, 2)]
    assert [p.exact for p in ONE_SOURCE.cdf([-1, 0])] == [0, Fraction(1, 2)]
    assert [p.exact for p in ONE_SOURCE.pdf([-1, 0])] == [0, 1]
    assert [[p.exact for p in row] for row in ONE_SOURCE.joint([-1, 0])] == [[0, 0], [Fraction(1, 2), 0]]


def test_moments_and_quantiles_of_an_exponential_tail():
    assert [m.exact for m in ONE_SOURCE.moment(range(4))] == [1, Fraction(1, 4), Fraction(1, 4), Fraction(3, 8)]
    assert ONE_SOURCE.variance().exact == Fraction(3, 16)
    assert holds(ONE_SOURCE.isf("1e-40", 50), mp.log(mp.mpf(10) ** 40 / 2) / 2)
    assert holds(ONE_SOURCE.isf("0.49999999999999999999", 50), -mp.log(1 - 2 / mp.mpf(10) ** 20) / 2)
    assert [x.exact for x in ONE_SOURCE.isf(["0.5", 1])] == [0, 0]


@given(one_draining_queues, st.integers(1, 6))
def test_the_quantile_inverts_the_tail(queue, halvings):
    target = (1 - queue.empty().exact) / 2**halvings
    x = queue.isf(target, 10)
    assert queue.sf(x.lower, 20) > target > queue.sf(x.upper, 20)


def test_sequences_give_lists():
    assert len(ONE_SOURCE.sf(np.linspace(0, 1, 5))) == len(ONE_SOURCE.sf("0:1:0.25")) == 5
    assert ONE_SOURCE.sf([]) == []
    assert isinstance(ONE_SOURCE.sf(np.float64(1)), ef.Certified)


@pytest.mark.parametrize(
    "source",
    [ef.MMK(1, 2, 1), ef.MMK(1, 2, "0.25", 4), ef.MMK(1, 2, 0, "inf"), ef.Markov([[0]], [1]), ef.OnOff(1, 1, 0)],
)
def test_a_queue_that_never_fills(source):
    queue = ef.FluidQueue(source, 1)
    zeros = [
        queue.sf(0),
        queue.sf(1),
        queue.pdf(1),
        queue.pdf(0),
        queue.mean(),
        queue.variance(),
        *queue.isf([0, "0.1"]),
    ]
    assert {value.exact for value in zeros} == {0}
    assert {value.exact for value in (queue.cdf(1), queue.empty(), queue.coefficient(3))} == {1}
    assert queue.joint(1, states=0)[0].overlaps(source.stationary(1)[0])


def test_a_used_queue_pickles():
    expected = ONE_SOURCE.sf(1)
    copy = pickle.loads(pickle.dumps(ONE_SOURCE))
    assert copy == ONE_SOURCE and copy.sf(1).overlaps(expected)


def test_an_infinite_chain_lists_its_first_states_and_says_so():
    with pytest.warns(ef.InputWarning, match="first 10"):
        assert len(ef.load("figure-2-mm1").joint(1)) == 10


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ef.FluidQueue(ef.MMK("0.9", 1, "1.2"), 1), r"unstable.*1\.08"),
        (lambda: ef.FluidQueue(ef.MMK("0.5", 1, 2), 1), "unstable.* 1,"),
        (lambda: ef.FluidQueue(ef.MMK("0.5", 1, 1), 0), "drain: .*positive"),
        (lambda: ef.FluidQueue(ef.MMK("0.5", 1, 1), [1, 2]), "drain: only a finite"),
        (lambda: ef.FluidQueue(ef.Markov([[-1, 1], [1, -1]], [0, 1]), [1]), "drain: expected 2"),
        (lambda: ef.FluidQueue("mmk", 1), "source: expected a source"),
        (lambda: ef.load("mm1-symbolic").sf(1), "symbols c, lambda, mu, r"),
        (lambda: ONE_SOURCE.sf(1, digits=0), "digits"),
        (lambda: ONE_SOURCE.sf(1, method="serie"), "did you mean 'series'"),
        (lambda: ONE_SOURCE.isf(2), "probability"),
        (lambda: ONE_SOURCE.isf(0), "no finite x"),
        (lambda: ONE_SOURCE.moment(-1), "moment: .*whole"),
        (lambda: ONE_SOURCE.joint(1, states=[2]), "0 to 1"),
    ],
)
def test_bad_requests_name_the_cause(call, message):
    with pytest.raises(ef.InputError, match=message):
        call()


def switching(speed, down):
    local, unit = [[-down - 1 - speed, speed], [speed, -down - 1 - speed]], [[1, 0], [0, 1]]
    later = [
        {"down": block, "local": local, "up": unit, "rates": 2} for block in ([[down], [down]], [[down, 0], [0, down]])
    ]
    return ef.BlockTridiagonal([{"local": -1, "up": [[1, 0]], "rates": 0}, *later])


def test_stability_under_an_irrational_law():
    assert "1/15" in ef.FluidQueue(switching(10**1500, 30), 1).load(5)
    with pytest.raises(ef.UnstableError, match="not proved to be below 1"):
        ef.FluidQueue(switching(1, 2), 1)


def test_far_tails_and_stiff_chains_of_one_draining_state():
    assert holds(ONE_SOURCE.sf(16_000), mp.exp(-32_000) / 2)
    stiff = ef.FluidQueue(ef.Markov([[-1, 1, 0], [2, -3, 1], [0, 5, -5]], [0, "1.000000001", 2]), 1)
    assert holds(stiff.sf(1), Spectral.of(stiff).sf(1), "1e-25")


def test_a_model_displays_with_its_names_as_text():
    shown = ef.FluidQueue(ef.Markov([[-1, 1], [2, -2]], [0, sympy.Symbol("<b>")]), "1/3")._repr_html_()
    assert "<td>2</td><td>-2</td>" in shown and "1/3" in shown and "<b>" not in shown
