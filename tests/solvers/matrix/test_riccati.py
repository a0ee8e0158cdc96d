import random
from fractions import Fraction

import pytest
from flint import arb, arb_mat
from hypothesis import given, settings
from hypothesis import strategies as st
from strategies import finite_queues

import exactfluid as ef
from exactfluid.exact.precision import working_precision
from exactfluid.flows.flux import Flux
from exactfluid.solvers.matrix.riccati import Riccati, by_doubling, by_refinement, enclose
from exactfluid.solvers.matrix.slab import per_fluid, quarters


def equation_and_solution(queue, killing=0):
    flux = Flux(queue._flow.layer, killing)
    generator = per_fluid(flux, 1) * arb(1 / flux.fastest())
    return Riccati(*quarters(generator, len(flux.up))), by_doubling(generator, len(flux.up))


@settings(max_examples=40)
@given(finite_queues(), st.sampled_from([0, 1]), st.integers(0, 1000))
def test_any_proposal_is_widened_to_hold_the_solution_or_is_rejected(queue, killing, seed):
    noise = random.Random(seed)
    with working_precision(200):
        equation, truth = equation_and_solution(queue, killing)
        assert by_refinement(equation).overlaps(truth)
        for size in (1e-12, 1e-3, 0.1, 3):
            rows = [[entry.mid() + noise.uniform(-size, size) for entry in row] for row in truth.tolist()]
            found = enclose(equation, psi := arb_mat(rows).mid(), equation.residual(psi))
            assert size > 1e-6 if found is None else found.contains(truth)


def test_a_proposal_at_the_other_solution_proves_nothing_false():
    with working_precision(100):
        equation, _ = equation_and_solution(ef.FluidQueue(ef.OnOff(1, 3, 2), 1))
        below, above = arb_mat([[3 - 2**-20]]), arb_mat([[3 + 2**-20]])
        assert enclose(equation, below, equation.residual(below))[0, 0].contains(1)
        assert enclose(equation, above, equation.residual(above)) is None


@pytest.mark.parametrize("gap", [6, 30])
def test_a_load_too_near_one_for_floats_is_left_to_doubling(gap):
    sources = [ef.OnOff(1, 4, rate) for rate in (8, 3, 10, 2, 5)]
    queue = ef.FluidQueue(sources, Fraction(28, 5) + Fraction(1, 10**gap))
    with working_precision(300):
        equation, truth = equation_and_solution(queue)
        found = by_refinement(equation)
        assert found is None if gap > 16 else found.overlaps(truth)
    assert (Fraction(queue.mean().value) * Fraction(queue.decay().value)).limit_denominator(100) == 1
