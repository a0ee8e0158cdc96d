import json
import math
from fractions import Fraction

import numpy as np
import pytest

import exactfluid as ef

QUEUE = ef.FluidQueue(ef.OnOff(1, 4, 3), 1)


def test_right_values_pass():
    x = np.linspace(0, 50, 6)
    ef.testing.assert_matches(QUEUE, "sf", x, 0.6 * np.exp(-x), rtol=1e-13)
    ef.testing.assert_matches(QUEUE, "mean", None, Fraction(3, 5), rtol=1e-50)
    ef.testing.assert_matches(QUEUE, "joint", [0], [[0.4, 0.0]])
    ef.testing.assert_matches(QUEUE, "sf", 10**4, "6.813e-4344", rtol=1e-3)
    ef.testing.assert_matches(QUEUE, "sf", 10**4, 0.0, atol=1e-300)
    ef.testing.assert_matches(QUEUE, "transform", -2, math.inf)


@pytest.mark.parametrize(
    ("value", "digits"), [(0.6 / math.e * (1 + 3e-7), 6), (0.0, 0), (math.nan, 0), (math.inf, 0), (1j, 0)]
)
def test_a_failure_shows_the_correct_digits_at_each_point(value, digits):
    with pytest.raises(AssertionError, match=rf"1 of 2(.|\n)*all +ok\n1 .* {digits} +wrong"):
        ef.testing.assert_matches(QUEUE, "sf", [0, 1], [0.6, value])


def test_too_few_values_do_not_pass():
    with pytest.raises(ef.InputError, match="expected 2"):
        ef.testing.assert_matches(QUEUE, "sf", [0, 1], [0.6])


def test_the_suite_is_exported_with_models_that_give_its_values(run, tmp_path):
    assert run("suite", "--output", tmp_path / "hard", "--digits", 10).status == 0
    cases = json.loads((tmp_path / "hard" / "suite.json").read_text())["cases"]
    assert len(cases) == 15 == len(run("suite").out.splitlines())
    for case in cases[:1] + cases[3:]:
        rows = [row for row in case["results"] if row["quantity"] == "sf"]
        plain = ef.FluidQueue(ef.Markov(case["generator"], drifts=case["drifts"]))
        ef.testing.assert_matches(plain, "sf", [row["at"] for row in rows], [row["value"] for row in rows])
    model = ef.load(tmp_path / "hard" / "stiff-3.json")
    assert ef.check_table(model, "sf", tmp_path / "hard" / "stiff-3.csv").verdict == "agrees"
