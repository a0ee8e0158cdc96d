import numpy as np
import pytest
from flint import arb, arb_mat, fmpq, fmpq_mat
from hypothesis import given
from hypothesis import strategies as st

from exactfluid.exact.algebra.fields import divide_right
from exactfluid.exact.algebra.limbs import Limbs
from exactfluid.exact.precision import working_precision


def random_matrix(seed, rows, columns, spread=0):
    generator = np.random.default_rng(seed)
    parts = (
        generator.integers(low, high, rows * columns).tolist()
        for low, high in ((-99, 99), (1, 50), (-spread, spread + 1))
    )
    return fmpq_mat(rows, columns, [fmpq(p, q) * fmpq(2) ** e for p, q, e in zip(*parts, strict=True)])


def holds(found, truth):
    with working_precision(3000):
        return found.balls().contains(arb_mat(truth))


@given(st.integers(0, 999), st.sampled_from([10, 53, 200]), st.sampled_from([0, 30, 300]))
def test_sums_and_products_hold_the_exact_result(seed, bits, spread):
    a, b, c = (random_matrix(seed + k, 5, 5, spread) for k in range(3))
    with working_precision(bits):
        x, y, z = (Limbs.of(arb_mat(matrix)) for matrix in (a, b, c))
        found = (x * y + -z).times(arb(fmpq(1, 3))) * x
    assert holds(x, a) and holds(found, (a * b - c) * fmpq(1, 3) * a)
    assert found.radius < x.norm() * (x.norm() * y.norm() + z.norm()) * 2.0 ** (28 - bits)


def test_the_largest_limbs_still_multiply_exactly():
    size, digit = 1000, 2.0**19
    row = Limbs(np.full((12, 1, size), digit - 1), 0, arb(0))
    with working_precision(500):
        found = row * Limbs(np.full((12, size, 1), 1 - digit), 0, arb(0))
    entry = sum(fmpq(2**19 - 1, 2 ** (20 * k)) for k in range(12))
    assert found.radius == 0 and holds(found, fmpq_mat([[-size * entry**2]]))


@pytest.mark.parametrize("bits", [8, 40, 300])
def test_the_exponential_agrees_with_flints(bits):
    matrix = random_matrix(1, 6, 6) * fmpq(1, 20)
    with working_precision(bits):
        found = Limbs.of(arb_mat(matrix)).exp()
    with working_precision(1000):
        assert found.balls().contains(arb_mat(matrix).exp()) and (
            bits < 40 or found.radius < found.norm() * 2.0 ** (24 - bits)
        )


@pytest.mark.parametrize("spread", [0, 8, 60])
def test_a_refined_solution_holds_the_exact_one(spread):
    matrix, left = random_matrix(2, 45, 45, spread), random_matrix(3, 2, 45)
    truth = matrix.transpose().solve(left.transpose()).transpose()
    with working_precision(300):
        found = divide_right(arb_mat(left), arb_mat(matrix))
    with working_precision(2000):
        assert found.contains(arb_mat(truth)) and found[0, 0].rel_accuracy_bits() > 100


@given(st.integers(0, 999), st.sampled_from([10, 53, 200]), st.sampled_from([0, 30, 300]))
def test_rationals_transposes_and_majorants_hold_the_exact_result(seed, bits, spread):
    a, divisors = random_matrix(seed, 4, 4, spread), [fmpq(2**seed, k) for k in (1, 3, 7, 10**9)]
    scaled = fmpq_mat([[entry / divisor for entry in row] for row, divisor in zip(a.tolist(), divisors, strict=True)])
    with working_precision(bits):
        x = Limbs.of_rationals(a.tolist(), divisors)
        turned, majorant, mixed = x.transpose(), x.majorant(), arb_mat(a) * x * arb_mat(a)
    assert holds(x, scaled) and holds(turned, scaled.transpose()) and x.radius < x.norm() * 2.0 ** (8 - bits)
    assert holds(
        majorant, fmpq_mat([[abs(e) if i != j else e for j, e in enumerate(r)] for i, r in enumerate(scaled.tolist())])
    )
    with working_precision(4000):
        assert mixed.contains(arb_mat(a * scaled * a))
