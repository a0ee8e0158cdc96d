"""The drivers that ship as examples work with every command."""

import csv
import io
from fractions import Fraction

import pytest

import exactfluid as ef

VARIED = {
    "kosten": "source.arrival=1,2",
    "vacations": "source.moves[0].rate=0.5,1",
    "working-vacations": "source.moves[0].rate=0.5,1",
    "catastrophes": "source.inputs[0].rate=1.5,2",
    "impatience": "source.moves[0].rate=0.5,1",
    "retrials": "source.inputs[0].rate=2,3",
    "bursty-arrivals": "source.rate=1.25,1.5",
}
"""For each example, a key with a value that loads the buffer less, and then the example's own."""


@pytest.mark.parametrize(
    ("name", "tail"),
    [("kosten", "0.209858936611"), ("vacations", "0.600331178694"), ("catastrophes", "0.176195301303")],
)
def test_known_values(name, tail):
    assert str(ef.load(name).sf(1, 12)) == tail


@pytest.mark.parametrize("name", VARIED)
def test_a_simulation_agrees(name):
    for found in ef.simulate(ef.load(name), {"sf": ["0.5"], "empty": None}, events=40_000, confidence="0.999"):
        assert found.interval.lower < float(found.certified) < found.interval.upper < found.interval.lower + 0.25


@pytest.mark.parametrize("name", VARIED)
def test_a_sweep_passes_through_the_example(run, name):
    outcome = run("sweep", name, "--vary", VARIED[name], "--sf", 1, "--digits", 6, "--workers", 1)
    lighter, own = (row["value"] for row in csv.DictReader(io.StringIO(outcome.out)))
    assert Fraction(lighter) < Fraction(own) == Fraction(str(ef.load(name).sf(1, 6)))


@pytest.mark.parametrize("name", VARIED)
def test_a_plot_shows_the_tail(name):
    line = ef.plot(name, "sf", "0:2:1").axes[0].lines[0]
    assert dict(line.get_xydata().tolist())[1] == pytest.approx(float(ef.load(name).sf(1, 8)))


@pytest.mark.parametrize("name", VARIED)
def test_a_wrong_formula_is_refuted(name):
    assert ef.check(ef.load(name), "sf", "exp(-x)/2", points=2, digits=12).verdict == "refuted"


@pytest.mark.parametrize(
    ("name", "overrides", "quantity", "formula"),
    [
        ("kosten-symbolic", {}, "load", "lambda*r/(mu*c)"),
        ("vacations-symbolic", {}, "empty", "1 - lambda*r/(mu*c)"),
        pytest.param(
            "catastrophes-symbolic",
            {},
            "empty",
            "1 - r/c*(lambda + mu + xi - sqrt((lambda + mu + xi)^2 - 4*lambda*mu))/(2*mu)",
        ),
        ("impatience-symbolic", {"mu": 2, "theta": 2, "r": 2, "c": 1}, "empty", "2*exp(-lambda/2) - 1"),
        ("retrials", {"source.inputs[0].rate": "r"}, "empty", "1 - r/4"),
    ],
)
def test_a_true_formula_is_accepted(name, overrides, quantity, formula):
    verdict = ef.check(ef.load(name, overrides), quantity, formula, points=3, digits=15)
    assert verdict.verdict in ("proved", "agrees"), verdict
