import csv
import io
import json
import os
import subprocess
import sys
import time

import pytest

import exactfluid as ef
from exactfluid.exact.progress import track
from exactfluid.files.models import describe


def test_json_follows_the_interface(run):
    (row,) = run("solve", "figure-1-mm10", "--sf", 10, "--digits", 5, "--method", "series", "--format", "json").json[
        "results"
    ]
    assert row == {
        "quantity": "sf",
        "at": "10",
        "value": "0.66444",
        "lower": "0.66443789",
        "upper": "0.66443790",
        "exact": None,
        "method": "series",
    }


def test_results_come_in_the_order_asked_with_exact_points(run):
    rows = run("solve", "on-off", "--mean", "--cdf", "-1/3", "0:1:0.5", "--joint", 1, "--states", 2, "--format", "json")
    assert [(row["quantity"], row["at"], row.get("state")) for row in rows.json["results"]] == [
        ("mean", None, None),
        *(("cdf", at, None) for at in ("-1/3", "0", "1/2", "1")),
        ("joint", "1", "2"),
    ]


def test_the_summary_as_a_table(run):
    lines = run("solve", "figure-1-mm1", "--digits", 4).out.splitlines()
    assert [line.split()[:3] for line in lines[:4]] == [
        ["quantity", "value", "exact"],
        ["load", "0.9600", "24/25"],
        ["empty", "0.04000", "1/25"],
        ["mean", "24.00", "24"],
    ]


def test_csv_and_latex(run):
    words = ("solve", "figure-2-mm1", "--sf", 1000, "--digits", 6, "--format")
    (row,) = csv.DictReader(io.StringIO(run(*words, "csv").out))
    assert (row["at"], row["value"]) == ("1000", "2.23205e-44")
    assert r"$\Pr\{Q > 1000\}$ & $2.23205 \times 10^{-44}$ \\" in run(*words, "latex").out


def test_set_takes_keys_lists_and_symbols(run):
    sets = [f"--set={setting}" for setting in ("lambda=0.8", "mu=1", "source.rate=6/5", "c=1")]
    assert run("solve", "mm1-symbolic", *sets, "--mean", "--format", "json").json["results"][0]["exact"] == "24"
    assert run("solve", "blocks", "--set", "queue.drain=[2, 1, 1]", "--load").status == 0


def test_examples_lists_and_prints(run, model_file):
    assert "figure-2-mm10" in run("examples").out
    assert run("solve", model_file(run("examples", "on-off").out)).out == run("solve", "on-off").out


def test_warnings_go_to_standard_error(run):
    outcome = run("solve", "figure-2-mm1", "--joint", 1, "--format", "json")
    assert len(outcome.json["results"]) == 10 and outcome.err.count("warning") == 1


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["solve"], "MODEL"),
        (["solve", "on-off", "--sf"], "--sf"),
        (["solve", "on-off", "--sf", "x"], "sf: expected a number"),
        (["solve", "on-off", "--digits", "-3"], "digits"),
        (["solve", "on-off", "--states", 1], "--joint"),
        (["solve", "on-off", "--set", "rate"], "KEY=VALUE"),
        (["solve", "on-off", "--set", "source.rte=1"], "did you mean 'rate'"),
        (["solve", "on-off", "--set", "source.rate.x=1"], "single value"),
        (["solve", "on-off", "--set", "source.rate=9"], "unstable"),
        (["solve", "on-off", "--set", "rate=1"], "did you mean source.rate"),
        (["solve", "mm1-symbolic"], "--set"),
        (["examples", "onoff"], "did you mean 'on-off'"),
    ],
)
def test_bad_input_gets_status_2_and_one_message(run, words, cause):
    outcome = run(*words)
    assert (outcome.status, outcome.out, outcome.err.count("\n")) == (2, "", 1)
    assert cause in outcome.err


def test_work_beyond_a_limit_gets_status_3(run):
    outcome = run("solve", "figure-2-mm1", "--sf", "1e12", "--method", "series")
    assert (outcome.status, outcome.out) == (3, "") and "limit" in outcome.err


def test_a_numeric_model_does_not_import_sympy():
    words = [
        "solve",
        "erlang-service",
        "--sf",
        "1",
        "--isf",
        "0.5",
        "--mean",
        "--coefficient",
        "3",
        "--format",
        "latex",
    ]
    script = f"import sys; from exactfluid.cli.main import main; sys.exit(main({words}) or 'sympy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, check=False).returncode == 0


@pytest.mark.parametrize("terminal", [False, True])
def test_long_work_shows_a_bar_only_on_a_terminal(monkeypatch, capsys, terminal):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: terminal)
    for _ in track(range(5), "working"):
        time.sleep(0.25)
    assert ("working" in capsys.readouterr().err) == terminal


@pytest.mark.parametrize("name", ef.examples())
def test_a_described_model_loads_as_itself(model_file, name):
    assert ef.load(model_file(describe(ef.load(name)))) == ef.load(name)


def test_provenance_carries_the_model_and_the_version(run, model_file):
    words = ("solve", "erlang-service", "--set", "source.rate=1.1", "--sf", 1, "--provenance", "--format")
    saved, (row,) = run(*words, "json").json, csv.DictReader(io.StringIO(run(*words, "csv").out))
    assert saved["version"] == row["version"] == ef.__version__ and json.loads(row["model"]) == saved["model"]
    assert run("solve", model_file(saved["model"]), "--sf", 1, "--format", "json").json["results"] == saved["results"]


def test_an_output_file_is_replaced_whole_or_not_at_all(run, tmp_path, monkeypatch):
    target = tmp_path / "out.csv"
    assert run("solve", "on-off", "--output", target) == (0, "", "")
    before = target.read_text()
    assert before == run("solve", "on-off", "--format", "csv").out

    def full_disk(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", full_disk)
    assert "No space" in run("solve", "markov", "--output", target).err
    assert target.read_text() == before and list(tmp_path.iterdir()) == [target]


@pytest.mark.parametrize(
    "words",
    [
        ["markov", "--sf", 1, "--digits", 100_000],
        ["figure-1-mm1", "--sf", 1, "--digits", 100_000],
        ["markov", "--sf", "1:99999", "--digits", 10_000],
        ["erlang-service", "--sf", "1e15"],
        ["erlang-service", "--sf", 10, "--digits", 10_000],
        ["finite-buffer", "--loss", "--set", "queue.size=1e10000"],
    ],
)
def test_work_that_would_not_fit_is_refused(run, words):
    outcome = run("solve", *words)
    assert (outcome.status, outcome.out) == (3, "") and "limit" in outcome.err


def test_the_output_never_replaces_the_model_and_follows_its_suffix(run, tmp_path):
    model, text = tmp_path / "m.toml", run("examples", "markov").out
    model.write_text(text)
    assert run("solve", model, "--output", model).status == 2 and model.read_text() == text
    assert run("solve", model, "--output", tmp_path / "o.json").status == 0
    assert (tmp_path / "o.json").read_text() == run("solve", model, "--format", "json").out


def test_a_range_in_another_order_is_pointed_out(run):
    assert "start:stop:step" in run("solve", "markov", "--sf", "0:0.25:1").err


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="it needs a device that is always full")
def test_a_full_disk_behind_standard_output():
    with open("/dev/full", "w") as full:
        done = subprocess.run(
            [sys.executable, "-m", "exactfluid", "solve", "markov"], stdout=full, stderr=subprocess.PIPE
        )
    assert done.returncode == 2 and done.stderr.count(b"\n") == 1


def test_several_values_in_one_set(run):
    apart = run("solve", "figure-1-mm1", "--set", "source.arrival=0.5", "--set", "queue.drain=1.1", "--mean")
    assert run("solve", "figure-1-mm1", "--set", "source.arrival=0.5,queue.drain=1.1", "--mean") == apart


@pytest.mark.parametrize(
    ("words", "hint"),
    [
        ([], "one of solve, derive"),
        (["solve", "mm1-symbolic", "--set", "r=2", "c=1"], "repeat the flag"),
        (["solve", "model"], "did you mean 'model.toml'"),
        (["derive", "mm1-symbolic", "P(Q > x)"], "did you mean 'sf'"),
        (["solve", "markov", "--cdf", "0:1e99999:1e99995"], "limit on memory"),
        (["solve", "model.toml"], "looks transposed"),
    ],
)
def test_a_slip_gets_its_hint(run, model_file, monkeypatch, words, hint):
    text = '[source]\nkind = "markov"\ngenerator = "[-1 4; 1 -4]"\ndrifts = [-1, 2]\ndiagonal = "recompute"'
    monkeypatch.chdir(model_file(text).parent)
    outcome = run(*words)
    assert outcome.status == 2 and hint in outcome.err
