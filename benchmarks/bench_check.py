"""The slowest of the reference formulas, against `check` of the M/M/1 mean."""

import contextlib
import io
import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

from benchmarks.harness import Outcome, register, require, within
from exactfluid.cli.main import main

CASES = json.loads((Path(__file__).parents[1] / "tests/checking/formulas.json").read_text())
MEAN = ["mm1-symbolic", "mean", "--latex", r"\frac{\lambda r(r-c)}{(\mu-\lambda)(\mu c-\lambda r)}"]
STATUSES = {"proved": (0,), "true": (0,), "refuted": (1,), "not accepted": (1, 2, 3)}
_CASES_OF_THE_POLE = r"\mathbf{1}_{\{\rho^2>\lambda/\mu\}}\frac{\rho\mu-\lambda/\rho}{\mu-\lambda/\rho}"
_MAX_OF_THE_POLE = r"\frac{\max(0,\rho\mu-\lambda/\rho)}{\mu-\lambda/\rho}"


def _in_process(words: list[str]) -> int:
    with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
        return main(["check", *words])


def _whole_command(words: list[str]) -> int:
    return subprocess.run(
        [sys.executable, "-m", "exactfluid", "check", *words], capture_output=True, check=False
    ).returncode


def _seconds(run: Callable[[list[str]], int], words: list[str], want: str) -> float:
    start = time.perf_counter()
    require(run(words) in STATUSES[want], f"the verdict on {words[1:]}")
    return time.perf_counter() - start


def slowest(run: Callable[[list[str]], int], how: str, factor: float | None) -> Outcome:
    """The reference formulas, and the integral over the cut once more with its pole written as a maximum."""
    (cut,) = (case for case in CASES if case["name"] == "cut-integral-indicator")
    with_max = cut | {
        "name": "cut-integral-max",
        "args": [each.replace(_CASES_OF_THE_POLE, _MAX_OF_THE_POLE) for each in cut["args"]],
    }
    require(with_max["args"] != cut["args"], "the formula with a maximum")
    mean, times = min(_seconds(run, MEAN, "proved") for _ in range(3)), {}
    with tempfile.TemporaryDirectory() as folder:
        for case in (*CASES, with_max):
            (model := Path(folder, "model.json")).write_text(json.dumps(case["model"]))
            times[case["name"]] = _seconds(run, [str(model), *case["args"]], case["want"])
    name = max(times, key=times.__getitem__)
    work = f"`check`, {how}: the slowest of {len(times)} formulas, {name} "
    work += f"(cut-integral-max: {times['cut-integral-max']:.2g} s)"
    return within(work, times[name], "the M/M/1 mean", mean, factor)


register("check-command", partial(slowest, _whole_command, "the whole command", 5))
register("check-in-process", partial(slowest, _in_process, "in one process", 5))
