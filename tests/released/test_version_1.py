"""Hold the package to samples that the first release saved. The files in v1/ never change."""

import inspect
import json
import pickle
import shutil
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

import pytest

import exactfluid as ef
from exactfluid.cli.main import _parser
from exactfluid.papers.ledger import PAPERS
from exactfluid.sources.chain import Chain

SAMPLES = Path(__file__).parent / "v1"
INTERFACE = json.loads((SAMPLES / "interface.json").read_text())
OUTPUTS = json.loads((SAMPLES / "outputs.json").read_text())
PICKLES = pickle.loads((SAMPLES / "objects.pickle").read_bytes())


def opened(name):
    return pickle.loads(PICKLES[name][0])


def assert_still_takes(function, released):
    now = [p for p in inspect.signature(function).parameters.values() if p.name not in ("self", "cls")]
    by_name = {parameter.name: parameter for parameter in now}
    for position, (name, kind, default) in enumerate(released):
        if kind.startswith("VAR"):
            assert kind in [parameter.kind.name for parameter in now]
            continue
        assert name in by_name and (kind == "KEYWORD_ONLY" or now[position].name == name), name
        assert default is None or " at 0x" in default or repr(by_name[name].default) == default, name
    known = {name for name, _, _ in released}
    assert all(p.name in known or p.default is not p.empty or p.kind.name.startswith("VAR") for p in now)


@pytest.mark.parametrize("name", INTERFACE["names"])
def test_names_and_their_arguments(name):
    assert name in ef.__all__
    if INTERFACE["names"][name] is not None:
        assert_still_takes(getattr(ef, name), INTERFACE["names"][name])


@pytest.mark.parametrize("owner", INTERFACE["members"])
def test_members_and_their_arguments(owner):
    found = ef.verify("ammar")[0] if owner == "@finding" else opened(owner[1:]) if "@" in owner else getattr(ef, owner)
    for name, released in INTERFACE["members"][owner].items():
        assert hasattr(found, name), name
        if released is not None:
            assert_still_takes(getattr(found, name), released)


def test_flags():
    commands = next(action for action in _parser()._actions if action.dest == "command").choices
    for name, flags in INTERFACE["flags"].items():
        assert set(flags) <= {flag for action in commands[name]._actions for flag in action.option_strings}


def test_claim_ids():
    assert set(INTERFACE["claims"]) <= {claim.id for paper, *_ in PAPERS.values() for claim in paper.claims()}


def assert_keeps(now, released, key=None):
    if isinstance(released, dict):
        for name, value in released.items():
            assert_keeps(now[name], value, name)
    elif key == "results":
        for row, old in zip(now, released, strict=True):
            assert_keeps(row, old)
    elif key in ("quantity", "at", "buffer", "class", "state", "status", "verdict", "kind", "certified"):
        assert now == released
    else:
        assert released is None or type(now) is type(released), key


@pytest.mark.parametrize("sample", OUTPUTS, ids=lambda sample: sample["command"][:50])
def test_json(sample, run, monkeypatch):
    monkeypatch.chdir(SAMPLES)
    outcome = run(*sample["command"].split())
    assert outcome.status == sample["status"]
    assert_keeps(outcome.json, sample["json"])
    if sample["command"].startswith("solve"):
        assert outcome.json.get("model") == sample["json"].get("model")
        for row, old in zip(outcome.json["results"], sample["json"]["results"], strict=True):
            assert Decimal(row["value"]) == Decimal(old["value"]) and old["exact"] in (None, row["exact"])


@pytest.mark.parametrize("name", PICKLES)
def test_pickles_open_whole(name):
    found, (_, kind, text) = opened(name), PICKLES[name]
    assert type(found).__name__ == kind
    assert text is None or repr(found) == text or kind in ("Formula", "Verdict")
    assert type(pickle.loads(pickle.dumps(found))) is type(found)
    if (path := SAMPLES / "models" / f"{name}.toml").exists():
        assert found == ef.load(path) and hash(found) == hash(ef.load(path))


def test_what_was_pickled_still_works():
    assert opened("markov").sf(1) == opened("certified")
    assert opened("buffer").mean() == ef.load("tandem").buffer(2).mean()
    assert abs(float(opened("class").on_time(10)) - float(opened("uncertified"))) < 1e-9
    for name in ("superposition", "empty-generator", "infinite-servers"):
        assert 0 < opened(name).sf(1, 10) < 1
    for name in ("formula", "formula-with-roots"):
        assert "I_" in opened(name).latex() and opened(name).json()["quantity"] == "sf"
    assert opened("verdict").json()["verdict"] == "refuted" and "claimed" in str(opened("verdict"))
    assert opened("table-verdict").rows[0]["claimed"] == "0.5"
    assert opened("key-matrices").power(2, 0, 1) == ef.KeyMatrices(ef.load("busy-period")).power(2, 0, 1)
    assert opened("inversion").coefficients(3) == ef.Inversion("eta / (1 - t*z*eta)").coefficients(3)
    assert "A title" in opened("document").paragraph("More.").latex()


@pytest.mark.parametrize(("model", "table"), [("erlang-service", "solve.csv"), ("figure-2-mm1", "sweep.csv")])
def test_saved_tables(model, table):
    assert ef.check_table(ef.load(SAMPLES / "models" / f"{model}.toml"), "sf", SAMPLES / table).verdict == "agrees"


def test_an_interrupted_sweep_resumes(tmp_path):
    shutil.copy(SAMPLES / "interrupted.csv.partial", tmp_path)
    done = []
    rows = ef.sweep(
        SAMPLES / "models" / "figure-2-mm1.toml",
        {"source.arrival": ["0.1", "0.2", "0.3"]},
        {"sf": [1], "mean": None},
        digits=12,
        output=tmp_path / "interrupted.csv",
        workers=1,
        on_rows=done.append,
    )
    assert (len(done), len(rows), len({tuple(row) for row in rows})) == (2, 6, 1)


@dataclass(frozen=True)
class Cycle(ef.Source):
    length: int

    def _chain(self):
        return Chain(
            phases=lambda level: range(self.length),
            moves=lambda level, j: [(0, (j + 1) % self.length, Fraction(1))],
            rate=lambda level, j: Fraction(j),
            head=1,
        )


def test_the_source_of_the_first_manual():
    queue = ef.FluidQueue(Cycle(4), drain=2)
    assert queue.load().exact == Fraction(3, 4)
    assert queue.sf(1).overlaps(ef.FluidQueue(ef.Markov(Cycle(4).generator(), range(4)), 2).sf(1))
