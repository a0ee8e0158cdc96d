"""The table of a source's states, and its transition diagram."""

import pytest

import exactfluid as ef


def test_states_are_listed_by_name(run):
    lines = run("states", "catastrophes-symbolic", "--count", 3).out.splitlines()
    assert lines[0] == "An infinite chain with resets." and lines[-1] == "..."
    assert lines[4].split(maxsplit=3) == ["2", "2", "r", "to 0 at xi, to 1 at mu, to 3 at lambda"]


def test_the_listing_says_what_rules_are_solved_as():
    rules = ef.Rules([{"step": 1, "rate": "2 - n"}, {"step": -1, "rate": "n"}], [{"rate": "n"}])
    first, _, *rows = rules.listing().splitlines()
    assert first == "A finite chain of 3 states. It is solved as OnOff(turn_on=1, turn_off=1, rate=1, count=2)."
    assert len(rows) == 3


@pytest.mark.parametrize("name", ef.examples())
def test_every_example_lists_its_states(run, name):
    outcome = run("states", name)
    assert (outcome.status == 0 and outcome.out.splitlines()[2].startswith("0 ")) or "needs a number" in outcome.err


def test_one_class_is_listed_alone(run, model_file):
    shared = {"kind": "markov", "generator": [[-1, 1], [2, -2]], "rates": [[0, 3], [5, 1]]}
    rows = run("states", model_file({"source": shared, "priority": {"drain": 9}}), "--class", 2).out.splitlines()[2:]
    assert [row.split()[2] for row in rows] == ["5", "1"]
    assert run("states", "four-classes").out.startswith("A finite chain of 16 states")
    assert run("states", "four-classes", "--class", 2).out.startswith("A finite chain of 2 states")


def test_a_diagram_has_each_state_and_each_move():
    (axes,) = ef.load("vacations-symbolic").source.diagram(count=3).axes
    kinds = [type(patch).__name__ for patch in axes.patches]
    assert (kinds.count("Circle"), kinds.count("FancyArrowPatch")) == (3, 5)
    assert sorted(text.get_text() for text in axes.texts) == sorted([*"λλλθμr011……", "vacation", "busy"])


@pytest.mark.parametrize(("suffix", "start"), [("png", b"\x89PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF")])
def test_a_diagram_is_saved(run, tmp_path, suffix, start):
    assert run("diagram", "markov", "--output", tmp_path / f"d.{suffix}").status == 0
    assert (tmp_path / f"d.{suffix}").read_bytes().startswith(start)


def test_names_stay_text(tmp_path):
    moves = [{"to": r"$\oops{$", "rate": 1}, {"to": "a", "rate": 1}, {"step": 1, "when": "n < 1", "rate": 1}]
    ef.Rules([*moves, {"step": -1, "rate": 1}], [], ["a", r"$\oops{$"]).diagram(tmp_path / "d.png")
    assert (tmp_path / "d.png").stat().st_size


def test_a_diagram_that_cannot_be_made_is_refused(run, tmp_path):
    assert "unknown suffix" in run("diagram", "markov", "--output", tmp_path / "d.doc").err
    assert "ask for fewer" in run("diagram", "figure-1-mm1", "--count", 500, "--output", tmp_path / "d.png").err
    with pytest.raises(ef.InputError, match="cannot write"):
        ef.OnOff(1, 1, 1).diagram(tmp_path / "absent" / "d.png")
