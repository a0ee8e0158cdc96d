import numpy as np
import pytest
from flint import fmpq, fmpq_poly
from hypothesis import assume, given
from hypothesis import strategies as st

from exactfluid.exact.algebra.polynomial_roots import refined_roots, simple_roots
from exactfluid.exact.precision import working_precision


def assert_same_as_flint(found, polynomial):
    with working_precision(900):
        truth = [root for root, _ in polynomial.complex_roots()]
        assert len(found) == len(truth)
        for root in truth:
            (match,) = (ball for ball in found if ball.overlaps(root))
            assert match.imag.is_zero() == root.imag.is_zero()


@given(st.lists(st.integers(-50, 50), min_size=7, max_size=14), st.sampled_from([8, 200]))
def test_the_roots_are_flints(coefficients, bits):
    polynomial = fmpq_poly([*coefficients, 3])
    assume(polynomial.gcd(polynomial.derivative()).is_one())
    with working_precision(bits):
        assert_same_as_flint(simple_roots(polynomial), polynomial)


@pytest.mark.parametrize("side", [1, -1])
def test_a_pair_that_floats_cannot_part_is_left_to_flint(side):
    polynomial = (fmpq_poly([-1, 1]) ** 2 + side * fmpq(1, 10**60)) * fmpq_poly([7, 1, 0, 0, 2, 1])
    with working_precision(300):
        assert refined_roots(polynomial) is None
        assert_same_as_flint(simple_roots(polynomial), polynomial)


def test_two_proposals_for_one_root_prove_nothing(monkeypatch):
    polynomial = fmpq_poly([-6, 11, -6, 1])
    with working_precision(100):
        assert len(refined_roots(polynomial)) == 3
        monkeypatch.setattr(np, "roots", lambda _: np.array([1.001, 0.999, 3.0]))
        assert refined_roots(polynomial) is None
