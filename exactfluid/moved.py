"""Modules that have moved since a release. A pickle names the module of each class, so the old names still import."""

import importlib
import sys
from collections.abc import Sequence
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType

MOVED = {
    "exactfluid.solvers.recursion": "exactfluid.solvers.reference.recursion",
    "exactfluid.symbolic.catalan": "exactfluid.symbolic.algebra.catalan",
    "exactfluid.symbolic.eta": "exactfluid.symbolic.algebra.eta",
    "exactfluid.symbolic.inversion": "exactfluid.symbolic.algebra.inversion",
    "exactfluid.symbolic.kernels": "exactfluid.symbolic.algebra.kernels",
    "exactfluid.symbolic.roots": "exactfluid.symbolic.algebra.roots",
    "exactfluid.exact.rational_functions": "exactfluid.language.rational_functions",
}


class _Redirect(MetaPathFinder, Loader):
    def find_spec(self, name: str, path: Sequence[str] | None, target: ModuleType | None = None) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in MOVED else None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = importlib.import_module(MOVED[module.__name__])


def install() -> None:
    """Let Python find each old name, once it has found no file of that name."""
    sys.meta_path.append(_Redirect())
