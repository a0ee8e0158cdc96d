"""The ways that only large chains take."""

import numpy as np
import pytest
from flint import arb, arb_mat, fmpq

import exactfluid as ef
from exactfluid.exact.precision import working_precision
from exactfluid.solvers.decay import decay_rate
from exactfluid.solvers.matrix import perron
from exactfluid.solvers.matrix.propagator import Propagator


def dense(size, seed=0):
    generator = np.random.default_rng(seed)
    rows = generator.integers(1, 10, (size, size))
    rows[np.diag_indices(size)] -= rows.sum(axis=1)
    return ef.FluidQueue(ef.Markov(rows, generator.integers(0, 10, size)), "5.25")


def test_limbs_give_what_balls_give(monkeypatch):
    ours = dense(100).sf(["0.01", 3], 25)
    monkeypatch.setattr("exactfluid.exact.limbs._FEWEST_ROWS", 10**6)
    assert all(a.overlaps(b) for a, b in zip(ours, dense(100).sf(["0.01", 3], 25), strict=True))


@pytest.mark.parametrize("queue", [dense(14), dense(20, 1), ef.FluidQueue(ef.MMK(3, 1, 1, 9, 25), "4.5")])
def test_the_refined_decay_rate_agrees_with_the_bracketed_one(queue):
    with working_precision(140):
        found = perron.RefinedPerron(queue._variable()).decay()
        assert found.overlaps(arb(decay_rate(queue._flow.layer))) and found.rel_accuracy_bits() > 130


def test_a_bad_proposal_proves_nothing(monkeypatch):
    monkeypatch.setattr(perron, "_propose", lambda generator, drifts: (1e-9, np.ones(len(drifts))))
    with working_precision(140):
        assert perron.RefinedPerron(dense(14)._variable()).decay() is None


@pytest.mark.parametrize("order", [3, 40])
def test_a_new_propagator_takes_every_whole_step(order):
    """The matrix is (ones − 2 order I) / (4 order), so a row of ones decays at the rate 1/4. A step is 1."""
    with working_precision(300):
        matrix = arb_mat((1 - 2 * order * np.eye(order, dtype=int)).tolist()) / (4 * order)
        for x in [fmpq(3 * steps + 1, 3) for steps in (0, 1, 2, 3, 4, 7, 8, 15, 16, 37)]:
            found = Propagator(arb_mat([[1] * order]), matrix).at(x)[0, 0]
            assert found.overlaps(arb(-x / 4).exp()) and found.rel_accuracy_bits() > 250
