"""Sources of one's own, and chains with transient states."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import pytest
from hypothesis import given
from hypothesis import strategies as st
from strategies import finite_queues, points, rates

import exactfluid as ef
from exactfluid.sources.chain import Chain
from exactfluid.sources.infinite_servers import InfiniteServers


@dataclass(frozen=True)
class BirthDeath(ef.Source):
    up: Any
    down: Any
    input: Any
    tail: Any
    head: int = 3

    def _chain(self):
        def moves(n, _):
            return [(1, 0, self.up(n)), *([(-1, 0, self.down(n))] if n else [])]

        return Chain(lambda n: [0], moves, lambda n, _: self.input(n), self.head, self.tail)


def busy(n):
    return 2 * (n > 0)


@pytest.mark.parametrize(
    ("source", "error", "message"),
    [
        (BirthDeath(lambda n: 0.25, lambda n: n, lambda n: 2 * n, "growing"), ef.UnsupportedError, "Rules"),
        (BirthDeath(lambda n: 2, lambda n: 1, busy, "repeating"), ef.UnstableError, "driver is unstable"),
        (BirthDeath(lambda n: 1, lambda n: 1, busy, "repeating"), ef.UnstableError, "driver is unstable"),
        (BirthDeath(lambda n: 1, lambda n: 5 * min(n, 9), busy, "repeating"), ef.InputError, "level 3 differs"),
        (BirthDeath(lambda n: 1, lambda n: 5, lambda n: busy(n) + (n > 400), "repeating"), ef.InputError, "differs"),
        (BirthDeath(lambda n: 1, lambda n: 5, lambda n: busy(n) + (n == 30), "repeating"), ef.InputError, "30 differs"),
        (BirthDeath(lambda n: 1, lambda n: 5, busy, "repeating", head=1), ef.InputError, "one more level"),
        (BirthDeath(lambda n: 1, lambda n: 5, busy, "none"), ef.InputError, "leads to no state"),
        (BirthDeath(lambda n: 1, lambda n: -5, busy, "repeating"), ef.InputError, "phase 0.*negative"),
        (BirthDeath(lambda n: 1, lambda n: 0, busy, "repeating"), ef.InputError, "never leads"),
        (BirthDeath(lambda n: 1, lambda n: 5, busy, "repeats"), ef.InputError, "did you mean 'repeating'"),
        (
            BirthDeath(lambda n: 1, lambda n: 5, busy, InfiniteServers(1, ef.PhaseType([1], [[-5]]), 2)),
            ef.InputError,
            "makes itself",
        ),
    ],
)
def test_no_law_comes_from_a_chain_whose_hypotheses_fail(source, error, message):
    for use in (lambda: source.stationary(3), lambda: ef.FluidQueue(source, 1).sf(3)):
        with pytest.raises(error, match=message):
            use()


def test_floats_in_a_chain_of_ones_own_are_the_decimals_that_they_print_as():
    own = ef.FluidQueue(BirthDeath(lambda n: 0.1, lambda n: 1, busy, "repeating"), 1)
    assert own.sf(2) == ef.FluidQueue(ef.MMK("0.1", 1, 2), 1).sf(2)


def test_transient_states_have_no_mass():
    source = ef.Markov([[-1, 1, 0], [0, -2, 2], [0, 3, -3]], [9, 0, 2])
    assert [p.exact for p in source.stationary()] == [0, Fraction(3, 5), Fraction(2, 5)]
    found = ef.FluidQueue(source, 1).matrices()
    assert (found.filling, found.draining, [p.exact for p in found.empty]) == ([2], [1], [0, Fraction(1, 5), 0])
    assert list(ef.FluidQueue(source, 1).recursion().joint_coefficients(1)) == [1, 2]


@given(finite_queues(), rates, st.sampled_from([None, 2]), points)
def test_a_transient_state_changes_nothing(queue, rate, size, x):
    rows = [[-1, 1, *[0] * (len(queue.drain) - 1)], *([0, *row] for row in queue.source.rows)]
    larger = ef.FluidQueue(ef.Markov(rows, [rate, *queue.source.rates]), [1, *queue.drain], size)
    plain = ef.FluidQueue(queue.source, queue.drain, size)
    assert larger.sf(x, 10) == plain.sf(x, 10) and larger.load() == plain.load()
    for name in ("joint", "joint_pdf"):
        assert getattr(larger, name)(x, 10) == [0, *getattr(plain, name)(x, 10)]


def test_transient_levels_and_phases_of_an_infinite_chain():
    start = {"local": [[-1]], "up": [[1, 0]], "rates": 7}
    first = {"local": [[-2, 1], [0, -1]], "up": [[1, 0], [0, 1]], "rates": [5, 0]}
    later = {"down": [[4, 0], [0, 4]], "local": [[-6, 1], [0, -5]], "up": [[1, 0], [0, 1]], "rates": [9, 2]}
    queue, plain = ef.FluidQueue(ef.BlockTridiagonal([start, first, later]), 1), ef.FluidQueue(ef.MMK(1, 4, 2), 1)
    assert queue.sf(3) == plain.sf(3) and queue.mean() == plain.mean()
    assert queue.joint(1, states=[0, 1, 2, 7, 8]) == [0, 0, plain.joint(1, states=0)[0], 0, plain.joint(1, states=3)[0]]


def test_an_absorbing_state():
    assert ef.FluidQueue(ef.Markov([[-1, 1], [0, 0]], [5, 0]), 1).empty() == 1
    assert ef.FluidQueue(ef.Markov([[-1, 1], [0, 0]], [0, 5]), 1, size=2).loss() == Fraction(4, 5)
    with pytest.raises(ef.UnstableError):
        ef.FluidQueue(ef.Markov([[-1, 1], [0, 0]], [0, 5]), [1, 0])


def test_a_phase_that_is_listed_twice_is_refused():
    with pytest.raises(ef.InputError, match="lists a phase twice"):
        Chain(lambda _: [0, 1, 1], lambda _, j: [(0, 1 - j, 1)], lambda _, j: j, 1).checked()
