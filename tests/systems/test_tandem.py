from fractions import Fraction

import pytest

import exactfluid as ef

SOURCES = [
    ef.OnOff("0.1", 2, 4, 5),
    ef.OnOff("0.1", 2, 3, 4),
    ef.OnOff("0.5", 2, 4),
    ef.MMK("0.5", 2, 4),
    ef.MMK("0.5", 2, 4, "inf"),
    ef.MMK("0.5", 2, 3, "inf"),
    ef.BusyPeriod("0.25", 1, 2, 4),
]


@pytest.mark.parametrize("source", SOURCES, ids=repr)
def test_the_first_buffers_together_hold_what_one_would(source):
    tandem, held = ef.Tandem(source, [3, 2, "1.25"]), 0
    for buffer in tandem.buffers:
        held += buffer.mean().exact
        alone = ef.FluidQueue(source, buffer.drain)
        assert held == alone.mean().exact
        assert buffer.load().exact == alone.load().exact
        assert buffer.number == 1 or buffer.empty().exact == alone.empty().exact


def test_each_output_follows_from_the_one_before_by_lemma_2_3():
    tandem = ef.load("tandem")
    first, drain = tandem.output(1), Fraction(2)
    arrival = (first.arrival * drain + first.turn_on * (first.rate - drain)) / first.rate
    assert tandem.output(2) == ef.BusyPeriod(first.turn_on, arrival, first.service * drain / first.rate, drain)


def test_solve_answers_for_each_buffer(run):
    rows = run("solve", "tandem", "--decay", "--isf", "0.01", "--format", "json").json["results"]
    assert [row["buffer"] for row in rows] == [1, 1, 2, 2, 3, 3]
    assert run("solve", "tandem", "--buffer", 2, "--decay", "--format", "json").json["results"] == rows[2:3]


@pytest.mark.parametrize(
    ("source", "drains", "cause"),
    [
        (SOURCES[4], [5, 2], r"infinite source.*c_1 <= c_0.*5 <= 4 is false"),
        (ef.Markov([[-1, 1], [1, -1]], drifts=[-2, 1]), [3], "in place of `drifts`"),
        (SOURCES[0], [3, "0.5"], r"buffer 2 is unstable.*1\.90476"),
        (SOURCES[0], [], "at least one"),
        (ef.MMK(1, 4, 4, 2), [3, 2], "one or infinitely many servers"),
    ],
)
def test_a_bad_tandem_names_the_cause(source, drains, cause):
    with pytest.raises(ef.InputError, match=cause):
        ef.Tandem(source, drains)


def test_buffers_count_from_one():
    for number in (0, 4):
        with pytest.raises(ef.InputError, match="buffer"):
            ef.load("tandem").buffer(number)
