import ast
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

import exactfluid as ef
from exactfluid.solvers.methods import METHODS

LAYERS = [
    "version",
    "exact",
    "language",
    "sources",
    "flows",
    "solvers",
    "symbolic",
    "systems",
    "checking",
    "papers",
    "files",
    "simulation",
    "studies",
    "testing",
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


def test_no_method_inherits_from_another():
    assert [(kind, base) for kind in METHODS for base in kind.__mro__[1:] if base in METHODS] == []


def test_every_public_name_exists():
    assert all(getattr(ef, name) is not None for name in ef.__all__)


def test_no_files_import_each_other_in_a_circle():
    paths = {".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts): path for path in PACKAGE.rglob("*.py")}
    imports = {
        name: {
            target
            for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
            if isinstance(node, ast.ImportFrom)
            for target in (node.module, *(f"{node.module}.{alias.name}" for alias in node.names))
            if target in paths
        }
        for name, path in paths.items()
    }
    assert len(list(TopologicalSorter(imports).static_order())) == len(paths)
