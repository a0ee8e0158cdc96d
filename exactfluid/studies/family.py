"""A model whose keys or symbols take many values."""

import copy
import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

from exactfluid.exact.errors import InputError, shown
from exactfluid.files.models import SYSTEMS, describe, load_document, read_document


@dataclass(frozen=True)
class Family:
    """The tables of a model, and overrides that hold for all its members. Being plain data, it pickles."""

    document: Any
    fixed: Mapping[str, Any]

    @classmethod
    def of(cls, model: Any, overrides: Mapping[str, Any] | None = None) -> Self:
        """From a file, the name of an example, or a system."""
        if isinstance(model, str | os.PathLike):
            return cls(read_document(model), dict(overrides or {}))
        if type(model) not in [kind for kind, _ in SYSTEMS.values()]:
            raise InputError(f"expected a file, an example or a whole system, got {shown(model)}", "model")
        return cls(describe(model), dict(overrides or {}))

    def member(self, values: Mapping[str, Any]) -> Any:
        """The system at these values."""
        return load_document(copy.deepcopy(self.document), {**self.fixed, **values})
