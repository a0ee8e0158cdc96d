import ast
from pathlib import Path

import pytest

import exactfluid as ef

LAYERS = [
    "version",
    "exact",
    "sources",
    "solvers",
    "symbolic",
    "systems",
    "checking",
    "papers",
    "files",
    "simulation",
    "studies",
    "cli",
]
PACKAGE = Path(ef.__file__).parent


def imported_by(layer):
    return {
        node.module.split(".")[1]
        for path in (PACKAGE / layer).rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.ImportFrom) and (node.module or "").startswith("exactfluid.")
    }


@pytest.mark.parametrize("layer", LAYERS[1:])
def test_imports_point_one_way(layer):
    assert set() < imported_by(layer) <= set(LAYERS[: LAYERS.index(layer) + 1])


def test_the_simulation_shares_no_code_with_the_solvers():
    assert "solvers" not in imported_by("simulation")


def test_every_public_name_exists():
    assert all(getattr(ef, name) is not None for name in ef.__all__)
