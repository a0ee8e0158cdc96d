"""The ways that only large chains take."""

import numpy as np
import pytest
from flint import arb

import exactfluid as ef
from exactfluid.exact.precision import working_precision
from exactfluid.solvers.decay import decay_rate
from exactfluid.solvers.matrix import perron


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
