"""Chains whose rates are rational in the level, or whose moves skip levels."""

from fractions import Fraction

import mpmath
import pytest
from flint import fmpq_poly

import exactfluid as ef
from exactfluid.exact.algebra.fields import RATIONALS
from exactfluid.exact.numbers import to_fraction
from exactfluid.sources.chain import Chain
from exactfluid.sources.chains.ratio import Ratio, first_with_sign
from exactfluid.sources.chains.varying import TailMove, Varying


def rules(up, down, *more):
    return ef.Rules([{"step": 1, "rate": up}, {"step": -1, "rate": down}, *more], [{"when": "n >= 1", "rate": 2}])


def one_phase(*moves):
    tail = Varying([0], [TailMove(0, 0, step, rate) for step, rate in moves], [Ratio([1])])
    return Chain(lambda _: [0], lambda level, _: [(1, 0, 1)], lambda *_: 0, 2, tail)


def test_signs_are_decided_at_every_whole_number():
    n = fmpq_poly([0, 1])
    assert first_with_sign((n - 10**30) * (n - 10**30 - 2), 0, [-1]) == 10**30 + 1
    assert first_with_sign((3 * n - 4) * (3 * n - 5), 0, [-1, 0]) is None
    assert first_with_sign((n - 7) ** 2, 0, [0]) == 7


def test_rows_have_long_steps_and_resets():
    chain = one_phase((3, Ratio([1], [0, 1])), (None, Ratio([2])), (-2, Ratio([0, 1]))).checked()
    assert chain.rows(5) == [{8: Fraction(1, 5), 0: 2, 3: 5, 5: Fraction(-36, 5)}]
    with pytest.raises(ef.UnsupportedError, match="one level at a time"):
        chain.blocks(5, RATIONALS)


@pytest.mark.parametrize(
    ("step", "rate", "cause"),
    [
        (-1, Ratio([50, -1]), "negative at n = 51"),
        (-1, Ratio([1], [81, -18, 1]), "undefined at n = 9"),
        (-3, Ratio([1]), "leads to no state"),
    ],
)
def test_bad_moves_are_named(step, rate, cause):
    with pytest.raises(ef.InputError, match=cause):
        one_phase((step, rate)).checked()


def test_a_finite_chain_may_skip_its_transient_levels():
    jumps = {0: 2, 1: 1, 2: -2}
    chain = Chain(lambda _: [0], lambda level, _: [(jumps[level], 0, level + 1)], lambda level, _: level, 3)
    assert list(map(to_fraction, chain.stationary(RATIONALS, 3))) == [Fraction(3, 4), 0, Fraction(1, 4)]


def test_stationary_laws_in_closed_form():
    with mpmath.workdps(40):
        poisson = [mpmath.exp(-0.5) / 2**n / mpmath.factorial(n) for n in range(60)]
        root = 1 - 1 / mpmath.sqrt(2)
        catastrophes = [(1 - root) * root**n for n in range(60)]
        for source, law in ((rules("1/(n + 1)", 2), poisson), (rules(1, 2, {"reset": True, "rate": 1}), catastrophes)):
            for found, expected in zip(source.stationary(60), law, strict=True):
                assert abs(mpmath.mpf(str(found)) / expected - 1) < 1e-29
            assert abs(mpmath.mpf(str(ef.FluidQueue(source, 1).load())) / (2 - 2 * law[0]) - 1) < 1e-29


@pytest.mark.parametrize(
    ("arguments", "kind"),
    [
        (("n + 2", "n"), "transient"),
        (("n + 1", "n"), "null"),
        (("1 + 1/(n + 1)", 1), "null"),
        (("n + 1", "2 * n", {"step": 2, "rate": "n"}), "transient"),
    ],
)
def test_chains_with_no_law_are_refused_as_such(arguments, kind):
    with pytest.raises(ef.UnstableError, match=kind):
        rules(*arguments)


def test_a_law_with_a_power_tail_is_refused_and_not_cut():
    with pytest.raises(ef.UnsupportedError, match="heavier than geometric"):
        rules("n + 1", "n + 3").stationary(1)
