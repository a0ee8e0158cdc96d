"""A quantity, a method and a source, each added from this one file and one line where it is listed."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from fractions import Fraction

import pytest

import exactfluid as ef
from exactfluid.files.models import KINDS
from exactfluid.flows.variables import Content
from exactfluid.solvers import planner
from exactfluid.solvers.method import Method
from exactfluid.solvers.methods import METHODS
from exactfluid.sources.chain import Chain
from exactfluid.systems.quantities import QUANTITIES, Quantity


@dataclass(frozen=True)
class Blinker(ef.Source):
    speed: int

    def _chain(self):
        speed = Fraction(self.speed)
        return Chain(lambda _: [0, 1], lambda _, on: [(0, 1 - on, speed * (1 + 3 * on))], lambda _, on: 3 * on, head=1)


class Ratio(Method[Content]):
    name = "ratio"
    about = Content
    computes = ("backlog",)

    def obstacle(self):
        return None if self.flow.fills else "needs a state that fills"

    def backlog(self):
        return planner.value(self.variable, "mean") / planner.value(self.variable, "nonempty")


def along_a_path(path, _):
    return path.duration * (path.start + path.end) / 2, path.duration * (path.start + path.end > 0)


BACKLOG = Quantity("backlog", "E[Q | Q > 0]", r"\mathrm{E}[Q \mid Q > 0]", None, "content", "backlog", along_a_path)


@pytest.fixture
def model(monkeypatch, model_file):
    monkeypatch.setitem(KINDS, "blinker", Blinker)
    monkeypatch.setitem(QUANTITIES, "backlog", BACKLOG)
    METHODS.append(Ratio)
    yield model_file({"source": {"kind": "blinker", "speed": 1}, "queue": {"drain": 1}})
    METHODS.remove(Ratio)


def test_solve_and_python_have_them(model, run):
    (row,) = run("solve", model, "--backlog", "--format", "json").json["results"]
    assert (row["exact"], row["method"]) == ("1", "ratio")
    assert ef.FluidQueue(Blinker(2), 1).backlog() == Fraction(1, 2)
    assert "needs a state that fills" in run("solve", model, "--backlog", "--set", "queue.drain=3").err


def test_every_other_command_has_them(model, run, tmp_path):
    assert [run("check", model, "backlog", formula).status for formula in ("1", "2")] == [0, 1]
    assert "no closed form" in run("derive", model, "backlog").err
    (row,) = run("simulate", model, "--backlog", "--events", 20_000, "--format", "json").json["results"]
    assert float(row["estimate"]) == pytest.approx(1, abs=0.1)
    assert run("plot", model, "--backlog", "--vary", "queue.drain=1,2", "--output", tmp_path / "plot.svg").status == 0
    with ThreadPoolExecutor(1) as pool:
        rows = ef.sweep(model, {"source.speed": [2, 4]}, ["backlog"], executor=pool)
    assert [row["exact"] for row in rows] == ["1/2", "1/4"]
