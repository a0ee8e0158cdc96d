"""Numbers of many digits, which must not set the cost of a short answer."""

from fractions import Fraction

import pytest

import exactfluid as ef


def test_poles_that_nearly_coincide_are_told_apart():
    assert str(ef.FluidQueue(ef.MMK("0.4", 1, 1 + Fraction(1, 10**400)), 1).cdf(1, 3)) == "1.00"


def test_a_far_coefficient_is_bounded_by_a_nearer_one():
    assert str(ef.FluidQueue(ef.OnOff(1, 4, 3, 5), 4).coefficient("1e99999", 3)) == "1.00"


def test_balls_take_the_place_of_very_long_fractions():
    plain, long = (ef.FluidQueue(ef.MMK("0.4", rate, 2, "inf"), 1) for rate in (1, 1 + Fraction(1, 10**2000)))
    assert long.moment(20, 10).value == plain.moment(20, 10).value and long.moment(20, 10).exact is None
    assert str(ef.FluidQueue(ef.MMK("0.4", 1, 2, 1, 5), 1).transform("1e-99999", 3)) == "1.00"


def test_a_state_too_high_for_the_series_is_refused_before_the_work():
    with pytest.raises(ef.PrecisionError, match="limit"):
        ef.load("figure-1-mm1").joint(1, 5, states=[100_000], method="series")
