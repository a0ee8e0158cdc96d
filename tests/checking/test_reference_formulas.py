"""Model-written and model-labelled formulas of known truth, through the command."""

import json
from pathlib import Path

import pytest

CASES = json.loads(Path(__file__).with_name("formulas.json").read_text())
ALLOWED = {"proved": {"proved"}, "true": {"proved", "agrees"}, "refuted": {"refuted"}, "not accepted": {"refuted"}}


@pytest.mark.parametrize("case", CASES, ids=lambda case: f"{case['topic']}/{case['name']}")
def test_the_verdict_is_right(case, run, tmp_path):
    (model := tmp_path / "model.json").write_text(json.dumps(case["model"]))
    few = ["--points", "4", "--digits", "20"] * (case["want"] == "true")
    assert run("check", str(model), *case["args"], *few, "--format", "json").json["verdict"] in ALLOWED[case["want"]]
