from fractions import Fraction

import mpmath
import pytest
import sympy

import exactfluid as ef


def test_the_paper_uses_a_larger_rate_than_is_needed():
    queue = ef.load("figure-1-mm10")
    assert (queue.recursion().rate, queue.recursion(least_rate=True).rate) == (54, 9)


def test_the_boundary_mass_is_not_one_minus_the_load():
    queue = ef.FluidQueue(ef.Markov([[-1, 1], [2, -2]], [1, 3]), [2, 2])
    assert 1 - queue.load().exact == Fraction(1, 6)
    assert queue.recursion().joint_coefficients(0) == {0: Fraction(1, 3)}


def test_one_recursion_runs_on_symbols_fractions_and_floats():
    symbolic = ef.FluidQueue(ef.MMK("lambda", "mu", "r", servers=2), "c")
    values = {"lambda": Fraction(1, 3), "mu": 2, "r": 3, "c": 2}
    numeric = symbolic.subs(values)
    exact = numeric.recursion().joint_coefficients(3)
    substitution = {symbolic.symbols[name]: value for name, value in values.items()}
    assert {j: b.subs(substitution) for j, b in symbolic.recursion().joint_coefficients(3).items()} == exact
    assert numeric.recursion("sympy").joint_coefficients(3) == exact
    with mpmath.workdps(40):
        floats = numeric.recursion("mpmath").joint_coefficients(3)
        assert all(abs(floats[j] * b.denominator - b.numerator) < 1e-30 for j, b in exact.items())


@pytest.mark.parametrize("numbers", ["fraction", "mpmath", "sympy"])
@pytest.mark.parametrize(("x", "second_rule"), [(1, False), (60, True)])
def test_both_stopping_rules_meet_the_tolerance(numbers, x, second_rule):
    queue = ef.load("on-off")
    outcome = queue.recursion(numbers).cdf([-1, 0, x], "1e-6")
    assert (outcome.last < outcome.poisson_limit) == second_rule
    for value, truth in zip(outcome.values, queue.cdf([-1, 0, x]), strict=True):
        assert abs(float(sympy.N(value)) - float(truth)) <= 1e-6


def test_symbols_cannot_be_stopped_on():
    with pytest.raises(ef.UnsupportedError, match="symbols"):
        ef.load("mm1-symbolic").recursion().cdf(1)
