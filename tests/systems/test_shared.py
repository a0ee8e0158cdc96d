import pickle
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from oracles import holds, mp, real
from strategies import finite_queues

import exactfluid as ef
from exactfluid.files.models import describe

GENERATOR = [[-3, 1, 1, 1], [2, -4, 1, 1], [1, 2, -4, 1], [3, 1, 1, -5]]
ONE_CHAIN = ef.PriorityNode(ef.Markov(GENERATOR, [[0, 3, 2, 0], ["0.5", 1, 0, "1.5"]]), 2)
TANDEM = ef.Tandem(ef.Markov(GENERATOR, [0, 6, 3, 1]), [4, 5, 3])
OUTPUT = dict.fromkeys(("on_time", "off_time", "peak_rate"))
LAWS = {"sf": 1, "empty": None, "delay_sf": "0.25", "joint": "0.5", "covariance": [1, 2]}


def kronecker_sum(first, second):
    first, second = (np.array(source.generator(), dtype=int) for source in (first, second))
    return np.kron(first, np.eye(len(second), dtype=int)) + np.kron(np.eye(len(first), dtype=int), second)


@pytest.mark.parametrize(
    ("model", "quantities"),
    [
        (ef.PriorityNode(ef.Markov(GENERATOR, [[0, 6, 4, 1], [1, 0, 0, 0], [0, 0, 1, 1]]), 4), OUTPUT | LAWS),
        (ef.PriorityNode([ef.MMK(1, 3, 4, 1, 2), ef.Markov(GENERATOR, [0, 2, 0, 1])], 3), OUTPUT | LAWS),
        (TANDEM, LAWS | {"covariance": [1, 3]}),
    ],
    ids=["one chain", "any sources", "rising drains"],
)
def test_a_simulation_agrees(model, quantities):
    for found in ef.simulate(model, quantities, seed=1, events=30_000, confidence="0.9999"):
        truth, (value, lower, upper) = float(found.certified), found.interval
        assert truth == pytest.approx(value, abs=1e-9) if lower is None else lower <= truth <= upper, found


def test_independent_classes_are_the_same_on_one_chain():
    high, low = ef.OnOff(1, 4, 8), ef.OnOff(1, 4, 3, count=2)
    rates = [[0, 0, 0, 8, 8, 8], [0, 3, 6, 0, 3, 6]]
    apart, together = (
        ef.PriorityNode(s, 5).output(2) for s in ([high, low], ef.Markov(kronecker_sum(high, low), rates))
    )
    for name in ("on_time", "off_time", "decay", "delay_decay", "delay_variance"):
        assert holds(getattr(apart, name)(), getattr(together, name)(40).value, "1e-38")
    assert holds(apart.delay_sf(1), together.delay_sf(1, 40).value, "1e-38")


def test_transient_states_of_a_class_change_nothing():
    def late(turn_on, rate):
        return ef.Markov([[-1, 1, 0], [0, -turn_on, turn_on], [0, 4, -4]], [50, 0, rate])

    ours, plain = (
        ef.PriorityNode(s, 5).output(2) for s in ([late(1, 8), late(2, 3)], [ef.OnOff(1, 4, 8), ef.OnOff(2, 4, 3)])
    )
    assert [ours.delay_sf(1).value, ours.on_time().value] == [plain.delay_sf(1).value, plain.on_time().value]
    by_state = [p.value for p in ours.joint(1)]
    assert [by_state[j] for j in (4, 5, 7, 8)] == [p.value for p in plain.joint(1)] and by_state.count(0) == 5


@pytest.mark.parametrize("system", [ef.load("four-classes"), TANDEM, ef.load("tandem")], ids=range(3))
def test_the_covariances_add_up_to_the_variance_of_the_total(system):
    parts = getattr(system, "outputs", None) or system.buffers
    table = [part.covariance(range(1, len(parts) + 1), 35) for part in parts]
    assert holds(parts[-1].total.variance(), sum(real(entry.value) for row in table for entry in row), "1e-33")
    assert table[0][2].value == table[2][0].value and table[2][2].value == parts[2].variance(35).value


def test_a_buffer_behind_a_slower_one_stays_empty_and_is_skipped():
    second, shorter = TANDEM.buffer(2), ef.Tandem(TANDEM.source, [4, 3])
    assert (second.empty().exact, second.delay_sf(0).exact, second.covariance(3).exact) == (1, 0, 0)
    assert second.load().exact == ef.FluidQueue(TANDEM.source, 5).load().exact
    assert TANDEM.buffer(3).sf(1).value == shorter.buffer(2).sf(1).value


def test_closed_forms_serve_wherever_the_drain_before_allows():
    source = ef.MMK("0.5", 2, 4)
    assert ef.Tandem(source, [3, 5, 2]).buffer(3).mean().exact == ef.Tandem(source, [3, 2]).buffer(2).mean().exact
    assert ef.Tandem(source, [4, 2]).buffer(2).at(1).mean(8).value == ef.FluidQueue(source, 2).at(1).mean(8).value
    assert ef.Tandem(ef.OnOff("0.1", 2, 4, 5), [6, 3, 2]).buffer(3).source == ef.load("tandem").output(1)


def test_exact_zeros_and_fractions():
    low = ef.PriorityNode(ef.Markov([[-1, 1], [4, -4]], [[0, 4], [0, 1]]), 2).output(2)
    assert low.delay_cdf(0).exact == low.delay_pdf(0).exact == low.joint(0)[1].exact == low.mass(1).exact == 0
    assert low.moment(1).exact == low.mean().exact == low.delay_moment(1).exact / 5


def test_an_output_that_is_never_off():
    output = ef.PriorityNode(ef.Markov([[-1, 1], [4, -4]], [1, 4]), 2).output(1)
    assert output.on_time().value.is_infinite() and output.off_fraction().exact == 0
    assert output.peak_rate().exact == Fraction(8, 5)
    with pytest.raises(ef.UnsupportedError, match="never off"):
        output.off_time()


def test_rows_of_rates_survive_files_and_pickles():
    swapped = ef.PriorityNode(ef.Markov(GENERATOR, ONE_CHAIN.sources[0].classes[::-1]), 2)
    assert ef.load(describe(ONE_CHAIN)) == pickle.loads(pickle.dumps(ONE_CHAIN)) == ONE_CHAIN != swapped
    diagonal = ef.Markov([[-1, 1], [4, -4]], [[1, 0], [0, 4]])
    assert [len(ef.PriorityNode(given, 9).outputs) for given in (diagonal, [diagonal, diagonal])] == [2, 2]


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: ONE_CHAIN.output(2).busy_mean(), "busy period is not known for class 2"),
        (lambda: ONE_CHAIN.output(2).overflow_mean(1), "time to overflow is not known for class 2"),
        (lambda: ONE_CHAIN.output(2).recursion(), "class 2 is no ordinary queue"),
        (lambda: ONE_CHAIN.output(2).matrices(), "belong to one layer"),
        (lambda: ONE_CHAIN.output(2).delay.phase_type(), "no phase-type pair"),
        (lambda: ONE_CHAIN.output(2).covariance(3), "classes 1 to 2"),
        (lambda: ef.load("tandem").buffer(2).at(1).mean(), "at a time is not known for buffer 2"),
        (lambda: TANDEM.buffer(2).matrices(), "buffer 2 is not"),
        (lambda: TANDEM.output(1), "outputs are known for one source"),
        (lambda: ef.Tandem(ef.OnOff(1, 4, 2, 3), [3, 2]).output(1), "c_1 <= c_0"),
        (lambda: ef.load("finite-buffer").content.phase_type(), "no phase-type pair"),
    ],
)
def test_what_is_not_known_is_refused_by_name(call, cause):
    with pytest.raises(ef.InputError, match=cause):
        call()


def test_sweep_and_plot_take_any_tandem(run, model_file, tmp_path):
    path, vary = model_file(describe(TANDEM)), ("--buffer", 3, "--vary", "tandem.drains[2]=3:4.5:0.5")
    rows = run("sweep", path, "--covariance", 1, *vary).out
    assert str(TANDEM.buffer(3).covariance(1).value) in rows
    assert run("plot", path, "--delay-mean", *vary, "--output", tmp_path / "plot.svg").status == 0


@settings(max_examples=5)
@given(finite_queues())
def test_the_phase_type_pairs_give_the_tails(queue):
    steady = ef.FluidQueue(queue.source, max(queue.source.rates) * Fraction(999, 1000), allow_unstable=True)
    for law in (queue.content, queue.delay, *([steady.delay] if steady.load() < 1 else [])):
        alpha, rates = law.phase_type()
        rates = mp.matrix([[real(entry.value) for entry in row] for row in rates])
        assert all(rates[i, j] >= 0 for i in range(rates.rows) for j in range(rates.rows) if i != j)
        assert max(rates * mp.ones(rates.rows, 1)) < 1e-20
        tail = sum(mp.matrix([[real(p.value) for p in alpha]]) * mp.expm(rates / 64))
        assert holds(law.sf("1/64", 15), tail, "1e-20")


def test_the_pair_of_the_content_is_that_of_butools():
    queue = ef.FluidQueue(ef.Markov([[-2, 1, 1], [2, -5, 3], [4, 0, -4]], [3, 7, 0]), [2, 4, 6])
    alpha, rates = queue.content.phase_type()
    assert np.array(alpha, dtype=float) == pytest.approx([0.72916667, 0.1875])
    assert np.array(rates, dtype=float) == pytest.approx(np.array([[-1.33333333, 0.8], [1.66666667, -1.66666667]]))
    assert ef.FluidQueue(queue.source, 7).delay.phase_type() == ([], [])


def test_a_class_with_too_many_phases_still_has_a_delay():
    low = ef.PriorityNode([ef.OnOff(1, 1, 1, count=2), ef.OnOff(1, 9, 4, count=20)], 12).output(2)
    assert holds(low.delay_moment(1, 15), real(low.mean(25).value) / 8, "1e-20")


def test_symbols_on_a_shared_chain_wait_for_their_values():
    node = ef.PriorityNode(ef.Markov(GENERATOR, [[0, "r", 2, 0], ["0.5", 1, 0, "r/2"]]), "c")
    assert node.subs(r=3, c=2) == ONE_CHAIN
    with pytest.raises(ef.InputError, match="symbols c, r"):
        node.output(2).sf(1)


def test_check_judges_a_lower_class_and_a_later_buffer(run, model_file):
    path = model_file(describe(ONE_CHAIN))
    assert run("check", path, "off-fraction", "14/25", "--class", 2).status == 0
    assert run("check", path, "delay-sf", "exp(-t)", "--class", 2).out.startswith("refuted")
    assert run("check", model_file(describe(TANDEM)), "covariance:1", "1/4", "--buffer", 3).out.startswith("refuted")
