import math
import sys

import pytest

import exactfluid as ef
from exactfluid.studies.plot import _decorate
from exactfluid.systems.quantities import QUANTITIES

pytest.importorskip("matplotlib")


@pytest.mark.parametrize(("suffix", "start"), [("png", b"\x89PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF")])
def test_each_format(run, tmp_path, suffix, start):
    words = ("plot", "figure-1-mm1", "figure-1-mm10", "--cdf", "0:200:20", "--label", r"$\bad$", "--label", "_ten")
    assert run(*words, "--output", tmp_path / f"f.{suffix}") == (0, "", "")
    assert (tmp_path / f"f.{suffix}").read_bytes().startswith(start)


def test_a_log_axis_reaches_below_the_floats():
    (line,) = ef.plot(ef.FluidQueue(ef.OnOff(1, 3, 2), 1), "sf", [0, 1000], log=True).axes[0].get_lines()
    assert list(line.get_ydata()) == pytest.approx([math.log10(0.5), math.log10(0.5) - 2000 / math.log(10)])


def test_a_linear_axis_counts_tiny_values_in_a_power_of_ten():
    axes = ef.plot(ef.FluidQueue(ef.OnOff(1, 3, 2), 1), "sf", [1000, 1001]).axes[0]
    first = 10 ** (869 + math.log10(0.5) - 2000 / math.log(10))
    assert "10^{-869}" in axes.get_ylabel()
    assert list(axes.get_lines()[0].get_ydata()) == pytest.approx([first, first * math.exp(-2)])


@pytest.mark.parametrize(("quantity", "drains", "cuts"), [("full", "1.7:2.3:0.2", [2]), ("mean", "2.7:3.3:0.2", [])])
def test_tiny_values_can_jump_and_a_fall_to_zero_is_no_jump(quantity, drains, cuts):
    queue = ef.FluidQueue(ef.OnOff(1, 3, 1, count=3), 2, size=20)
    line = ef.plot(queue, quantity, vary={"queue.drain": drains}).axes[0].get_lines()[0]
    assert [x for x, y in line.get_xydata() if math.isnan(y)] == cuts


def test_without_matplotlib_the_message_names_the_extra(run, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.figure", None)
    outcome = run("plot", "on-off", "--sf", 1, "--output", tmp_path / "f.png")
    assert outcome.status == 2 and "[plot]" in outcome.err


def test_jumps_are_left_open_and_unstable_values_left_out():
    axes = ef.plot("four-classes", "on_time", vary={"priority.drain": "4:13:0.7"}, priority_class=3).axes[0]
    line, *markers = axes.get_lines()
    assert [x for x, y in line.get_xydata() if math.isnan(y)] == [4, 8, 11]
    assert [(dot.get_xdata()[0], dot.get_markerfacecolor() == "white") for dot in markers] == [
        (8, False),
        (8, True),
        (11, False),
        (11, True),
    ]


@pytest.mark.parametrize(
    "words", [["--mean"], [], ["--sf", 1, "--label", "a", "--label", "b"], ["--sf", 1, "--output", "f.doc"]]
)
def test_bad_requests_get_status_2(run, tmp_path, words):
    assert run("plot", "on-off", "--output", tmp_path / "f.png", *words)[:2] == (2, "")


def test_a_parameter_that_must_be_whole():
    (line,) = ef.plot("finite-buffer", "loss", vary={"source.count": "5:8"}).axes[0].get_lines()
    assert list(line.get_xdata()) == [5, 6, 7, 8]


def test_a_pole_is_no_jump():
    with pytest.warns(ef.InputWarning, match="infinite"):
        (line,) = ef.plot("figure-2-mm1", "decay", vary={"queue.drain": "1:3:0.2"}).axes[0].get_lines()
    assert max(y for y in line.get_ydata() if not math.isnan(y)) < 1


def test_the_masses_at_both_ends_are_jumps():
    queue = ef.FluidQueue(ef.OnOff(1, 1, 2), 1, size=1)
    _, *dots = ef.plot(queue, "cdf", "-0.5:1.6:0.3").axes[0].get_lines()
    found = [(dot.get_xdata()[0], round(dot.get_ydata()[0], 6), dot.get_markerfacecolor() == "white") for dot in dots]
    assert found == [(0, 0, True), (0, 0.25, False), (1, 0.75, True), (1, 1, False)]


def test_one_model_keeps_its_label():
    legend = ef.plot({"mine": "markov"}, "sf", [0, 1]).axes[0].get_legend()
    assert [text.get_text() for text in legend.get_texts()] == ["mine"]


def test_every_quantity_has_a_label_that_can_be_drawn():
    figure = ef.plot(ef.FluidQueue(ef.OnOff(1, 3, 2), 1), "size_for_overflow_mean", [10, 20])
    for quantity in QUANTITIES.values():
        _decorate(figure.axes[0], False, False, "x", quantity.label("x"))
        assert figure.axes[0].yaxis.label.get_window_extent().height > 0


def test_a_full_buffer_jumps_when_the_first_path_fills_it():
    figure = ef.plot(ef.FluidQueue(ef.OnOff(1, 4, 3), 1, size=1), "full", time="0.3:0.7:0.2")
    dots = [line for line in figure.axes[0].get_lines() if line.get_linestyle() == "None"]
    assert [list(line.get_xdata()) for line in dots] == [[0.5], [0.5]]
