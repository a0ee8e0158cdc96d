import math

import pytest

import exactfluid as ef

pytest.importorskip("matplotlib")


@pytest.mark.parametrize(("suffix", "start"), [("png", b"\x89PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF")])
def test_each_format(run, tmp_path, suffix, start):
    words = ("plot", "figure-1-mm1", "figure-1-mm10", "--cdf", "0:200:20", "--label", r"$\bad$", "--label", "_ten")
    assert run(*words, "--output", tmp_path / f"f.{suffix}") == (0, "", "")
    assert (tmp_path / f"f.{suffix}").read_bytes().startswith(start)


def test_a_log_axis_reaches_below_the_floats():
    (line,) = ef.plot(ef.FluidQueue(ef.OnOff(1, 3, 2), 1), "sf", [0, 1000], log=True).axes[0].get_lines()
    assert list(line.get_ydata()) == pytest.approx([math.log10(0.5), math.log10(0.5) - 2000 / math.log(10)])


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
