from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st

import exactfluid as ef
from exactfluid.exact.numbers import fraction_text, number_text, read_number, read_points
from exactfluid.language.parameters import read_parameter

TENTHS = [
    0.1,
    "0.1",
    " 1 / 10 ",
    "1e-1",
    "0.10_0",
    "1e-0_1",
    ".1",
    "+0.10",
    Fraction(1, 10),
    Decimal("0.1"),
    np.float64(0.1),
]


@pytest.mark.parametrize("value", [*TENTHS, np.float32(0.1), np.array(0.1), sympy.Rational(1, 10), sympy.Float("0.1")])
def test_every_spelling_of_a_tenth_is_exact(value):
    assert read_number(value, "x") == Fraction(1, 10)
    assert read_parameter(value, "x") == Fraction(1, 10)


def test_numpy_integers_do_not_overflow():
    assert read_number(np.int64(2**62), "x") * 4 == 2**64


@pytest.mark.parametrize(
    ("value", "cause"),
    [
        (float("nan"), "finite"),
        ("-inf", "finite"),
        (Decimal("Infinity"), "finite"),
        (sympy.oo, "finite"),
        (True, "expected a number"),
        (None, "expected a number"),
        (1j, "expected a number"),
        ("", "expected a number"),
        ("0,5", "with a point"),
        ("1/0", "divides by zero"),
        ("1e999999999999", "limit"),
        ("1" * 30_000, "at most"),
        ("0x10", "operator is missing"),
        ("9^9^9^9", "limit"),
        ("__import__('os')", "character"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_bad_parameters_name_the_key_and_the_cause(value, cause):
    with pytest.raises(ef.InputError, match=f"(?s)^speed: .*{cause}"):
        read_parameter(value, "speed")


@pytest.mark.parametrize("name", ["lambda", "gamma", "beta", "N", "E", "S", "I", "Q", "mu_1", "e", "pi"])
def test_names_that_sympy_takes_are_ordinary_symbols(name):
    assert read_parameter(name, "x") == sympy.Symbol(name, positive=True)


def test_parameters_may_be_expressions():
    a, mu = sympy.symbols("a mu", positive=True)
    assert read_parameter("-(a + 0.5*μ)", "x") == -a - mu / 2


def test_ranges_include_their_stop():
    assert read_points("0.1:0.3:0.1", "x") == [Fraction(k, 10) for k in (1, 2, 3)]
    assert read_points("3:1:-1", "x") == [3, 2, 1]
    assert read_points(np.array([0.1], dtype=np.float32), "x") == [Fraction(1, 10)]


@pytest.mark.parametrize("text", ["0:1:0", "1:0:1", "0:1e9:1", "1:2:3:4", "a:b"])
def test_bad_ranges_are_refused(text):
    with pytest.raises(ef.InputError):
        read_points(text, "x")


@given(st.fractions() | st.builds(lambda n, k: Fraction(n, 2**k), st.integers(), st.integers(0, 200)))
def test_written_numbers_read_back(value):
    assert read_number(number_text(value), "x") == value


def test_long_fractions_print():
    assert len(fraction_text(Fraction(10**5000 + 1, 3))) == 5003
