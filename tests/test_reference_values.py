"""Values from independent solvers, good to 60 digits; two cases are five-digit figures from the BuTools manual.

The tails without a pole (no-pole, and buffer 2 of tandem) are 900 terms of the Bessel series, summed in mpmath.
"""

import json
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

import pytest
from oracles import real

CASES = json.loads(Path(__file__).with_name("reference_values.json").read_text())


def key(row):
    return row["quantity"], row.get("at") and Fraction(row["at"]), row.get("buffer"), row.get("class")


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_solve_gives_the_reference_values(case, run, model_file):
    asked = {}
    for row in case["expect"]:
        asked.setdefault("--" + row["quantity"].replace("_", "-"), set()).update([row["at"]] if "at" in row else [])
    flags = [word for flag, points in asked.items() for word in (flag, *sorted(points))]
    results = run("solve", model_file(case["model"]), "--digits", 50, "--format", "json", *flags).json["results"]
    rows = {key(row): row for row in results}
    for want in case["expect"]:
        got, truth = rows[key(want)], real(Decimal(want["value"]))
        last_place = real(Decimal(1).scaleb(Decimal(want["value"]).as_tuple().exponent))
        lower, value, upper = (real(Decimal(got[name])) for name in ("lower", "value", "upper"))
        assert lower - last_place <= truth <= upper + last_place
        assert upper - lower <= truth / 10**50
        assert abs(value - truth) <= truth / 10**49 + last_place
        assert "exact" not in want or got["exact"] == want["exact"]
