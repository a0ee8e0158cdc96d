from fractions import Fraction

import pytest
import sympy
from flint import fmpq, fmpq_poly
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles import evaluate, real
from strategies import busy_period_queues

import exactfluid as ef

z, eta, p, q, n = sympy.symbols("z eta p q n")
LETTERS = ef.KeyMatrices()


def taylor(expression, product, count):
    """Coefficients by plain series arithmetic, with η from its quadratic equation."""
    series, variable = fmpq_poly([1]), fmpq_poly([0, 1])
    for _ in range(count):
        series = (1 + fmpq(product.numerator, product.denominator) * variable**2 * series**2).truncate(count)
    top, bottom = (
        sum(fmpq(c.p, c.q) * variable**i * series**j for (i, j), c in sympy.Poly(side, z, eta).terms())
        for side in sympy.fraction(sympy.together(expression))
    )
    _, inverse, _ = bottom.xgcd(variable**count)
    return [Fraction(int((top * inverse)[k].p), int((top * inverse)[k].q)) for k in range(count)]


def test_ballot_numbers_are_the_coefficients_of_powers():
    catalan = fmpq_poly([int(ef.catalan(k)) for k in range(12)])
    assert (1 + fmpq_poly([0, 1]) * catalan**2).truncate(12) == catalan
    for power in range(6):
        assert [ef.ballot(power, k) for k in range(12)] == [int((catalan**power)[k]) for k in range(12)]
    assert ef.ballot(p, n).subs({p: 3, n: 4}) == 90
    assert sympy.simplify(ef.catalan_function(z) - 1 - z * ef.catalan_function(z, 2)) == 0


monomials = st.builds(lambda c, i, j: c * z**i * eta**j, st.integers(-3, 3), st.integers(1, 2), st.integers(0, 2))


@given(monomials, monomials, monomials, st.integers(-2, 3), st.integers(0, 4), st.integers(0, 2))
def test_any_rational_function_is_inverted(top, first, second, eta_power, z_power, multiplicity):
    function = z**z_power * eta**eta_power * (1 + top) / ((1 - first) ** multiplicity * (2 + second))
    inversion, expected = ef.Inversion(function, "2/9"), taylor(function, Fraction(2, 9), 7)
    assert inversion.coefficients(7) == expected
    formula = inversion.coefficient(n)
    assert all(abs(evaluate(formula, {"n": k}) - real(value)) < 1e-70 for k, value in enumerate(expected))


@pytest.mark.parametrize(
    "function",
    [eta**3, z**5 * eta, sympy.S.One, 1 / (1 - z), (eta - 1) / z**2, (1 + z * eta) ** 4, z**3 * eta**4 / (1 - z * eta)],
)
def test_sympy_itself_evaluates_the_sums(function):
    inversion = ef.Inversion(function, "3/16")
    assert [inversion.coefficient(n).subs(n, k).doit() for k in range(7)] == inversion.coefficients(7)


def test_a_pole_at_zero_shifts_the_coefficients():
    assert [ef.Inversion("eta/z^2", "m").coefficient(k) for k in (-3, -2, 0)] == [
        0,
        1,
        sympy.Symbol("m", positive=True),
    ]


@pytest.mark.parametrize(
    ("expression", "cause"),
    [("sqrt(1 - z)", "rational"), ("1/(1 + p*q*z^2*eta^2 - eta)", "zero"), ("z^j", "symbolic n")],
)
def test_what_cannot_be_inverted_is_refused(expression, cause):
    with pytest.raises(ef.InputError, match=cause):
        ef.Inversion(expression).coefficient(2)


@pytest.mark.parametrize("place", [(0, 0), (0, 1), (0, 3), (1, 0), (1, 1), (2, 1), (3, 3)])
@pytest.mark.parametrize("matrix", ["G", "T"])
def test_the_kernels_generate_the_exact_powers_in_symbols(matrix, place):
    keys = ef.KeyMatrices(ef.load("busy-period-symbolic"))
    coefficients = ef.Inversion(getattr(keys, f"phi_{matrix}")(*place), keys.product).coefficients(6)
    assert coefficients == [keys.power(k, *place, matrix=matrix) for k in range(6)]


def test_the_papers_letters_mean_the_same_as_the_parameters():
    keys = ef.KeyMatrices(ef.load("busy-period"))
    for name in ("T", "U", "G", "phi_T", "L", "phi_L", "phi_G"):
        for place in ((0, 0), (0, 2), (2, 1)):
            difference = getattr(LETTERS, name)(*place).xreplace(keys.letters) - getattr(keys, name)(*place)
            assert sympy.cancel(difference) == 0
    assert [keys.G(0, 0), keys.G(0, 1), keys.G(1, 0), keys.G(2, 1)] == [Fraction(k, 5) for k in (7, 2, -4, 4)]


@settings(max_examples=3)
@given(busy_period_queues())
def test_the_ballot_sum_the_recursion_and_the_powers_of_g_are_equal(queue):
    keys, recursion = ef.KeyMatrices(queue), queue.recursion(least_rate=True).coefficients(5)
    assert [queue.empty().exact * sum(keys.power(k, 0, j) for j in range(k + 1)) for k in range(6)] == recursion
    for form in ("ballot", "theorem"):
        formula = ef.derive(queue, "coefficient", form=form, compare=False)
        assert [formula.subs(n=k) for k in range(6)] == recursion
