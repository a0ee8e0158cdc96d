"""Write the table of docs/coverage.md: ask the planner for each quantity of a small model of each kind."""

import re
from pathlib import Path

import exactfluid as ef

PAGE = Path(__file__).parents[1] / "coverage.md"
LAW = {"sf": 1, "pdf": 1}
MOMENTS = {"mean": None, "variance": None, "transform": 1}


def prefixed(prefix, members):
    return {f"{prefix}_{member}": point for member, point in members.items()}


COLUMNS = {
    "Q": ({**LAW, **MOMENTS, "empty": None, "joint": 1, "decay": None}, {}),
    "Size for a loss": ({"size_for_loss": "0.1"}, {}),
    "D": (prefixed("delay", {**LAW, **MOMENTS, "decay": None}), {}),
    "B: law": (prefixed("busy", LAW), {}),
    "B: moments": (prefixed("busy", MOMENTS), {}),
    "Tₓ: law": (prefixed("overflow", {"sf": 2, "pdf": 2}), {"level": 1}),
    "Tₓ: moments": (prefixed("overflow", {"mean": 1, "variance": 1, "transform": 1}), {"level": 1}),
    "Q(t): law": ({"sf": "0.1", "pdf": "0.1"}, {"time": 1}),
    "Q(t): moments": (MOMENTS, {"time": 1}),
}
"""For each column, its quantities with their points, and the options of `solve`."""

FINITE = ef.Markov([[-2, 1, 1], [1, -2, 1], [2, 2, -4]], rates=[0, 1, 4])
CATASTROPHES = ef.Rules(
    [{"step": 1, "rate": 1}, {"step": -1, "rate": 8}, {"reset": True, "rate": 2}], [{"when": "n >= 1", "rate": 3}]
)
KINDS = {
    "A finite chain": (ef.FluidQueue(FINITE, 2), {}),
    "… with a `size`": (ef.FluidQueue(FINITE, 2, size="1.5"), {}),
    "… with a drain that varies": (ef.FluidQueue(FINITE, [2, 3, 2]), {}),
    "… with both": (ef.FluidQueue(FINITE, [2, 3, 2], size="1.5"), {}),
    "… with a threshold for the source": (
        ef.FluidQueue(FINITE, 2, above=[{"level": "0.25", "source": ef.Markov(FINITE.rows, [0, 1, 3])}]),
        {},
    ),
    "… with a threshold for the drain": (ef.FluidQueue(FINITE, 2, above=[{"level": "0.25", "drain": 3}]), {}),
    "… with `noise`": (ef.FluidQueue(FINITE, 2, noise=1), {}),
    "M/M/1; one state drains": (ef.FluidQueue(ef.MMK(1, 8, rate=3), 1), {}),
    "… with a `size` of its buffer": (ef.FluidQueue(ef.MMK(1, 8, rate=3), 1, size="1.5"), {}),
    "M/M/2; two states drain": (ef.FluidQueue(ef.MMK("0.1", 2, rate=2, servers=2), 3), {}),
    "M/M/∞; one state drains": (ef.FluidQueue(ef.MMK("0.1", 2, rate=2, servers="inf"), 1), {}),
    "M/M/∞; two states drain": (ef.FluidQueue(ef.MMK("0.1", 2, rate=2, servers="inf"), 3), {}),
    "`rules` with resets; one state drains": (ef.FluidQueue(CATASTROPHES, 1), {}),
    "A lower priority class": (ef.PriorityNode([ef.OnOff(1, 4, 3), ef.OnOff(1, 4, 3)], 2), {"priority_class": 2}),
    "A later buffer, behind on-off sources": (ef.Tandem(ef.OnOff(1, 4, 3), [2, 1]), {"buffer": 2}),
    "A later buffer, behind any finite chain": (ef.Tandem(FINITE, [3, 2]), {"buffer": 2}),
}
"""For each row, its model and the options that pick a part of it."""


def is_given(model, quantity, point, options):
    """Tell whether the planner has a method that gives the value. Any error but a refusal is raised."""
    if quantity in ("overflow_mean", "overflow_variance"):  # their point is the level
        options = {key: value for key, value in options.items() if key != "level"}
    try:
        ef.solve(model, {quantity: point}, digits=2, **options, **({"states": [0]} if quantity == "joint" else {}))
    except ef.UnsupportedError:
        return False
    return True


def cell(model, quantities, options):
    given = {name.rpartition("_")[2]: is_given(model, name, point, options) for name, point in quantities.items()}
    has, lacks = ([f"`{name}`" for name, found in given.items() if found is wanted] for wanted in (True, False))
    if not (has and lacks):
        return "✓" if has else "–"
    return ", ".join(has) if len(has) <= len(lacks) else f"not {', '.join(lacks)}"


def line(cells):
    return f"| {' | '.join(cells)} |\n"


def row(kind):
    model, part = KINDS[kind]
    return line([kind, *(cell(model, quantities, options | part) for quantities, options in COLUMNS.values())])


HEADER = line(["Model", *COLUMNS]) + "|---" + "|:-:" * len(COLUMNS) + "|\n"

if __name__ == "__main__":
    table = HEADER + "".join(map(row, KINDS))
    text = PAGE.read_text(encoding="utf-8")
    PAGE.write_text(re.sub(r"(?m)(^\|.*\n)+", lambda _: table, text, count=1), encoding="utf-8")
