"""The file in which a sweep keeps each finished point, so that it can resume."""

import json
import os
from pathlib import Path
from typing import Any

from exactfluid.exact.errors import InputError
from exactfluid.files.writing.output import write_atomically


class Journal:
    """One line of JSON that describes the sweep, and then one for each point: its number and its rows."""

    def __init__(self, output: str | os.PathLike[str], description: Any) -> None:
        self.path = Path(f"{os.fspath(output)}.partial")
        header = json.dumps(description, default=str)
        lines = self.path.read_text("utf-8", "replace").split("\n")[:-1] if self.path.is_file() else [header]
        # The version comes first, and may differ.
        if not lines or lines[0].partition(",")[2] != header.partition(",")[2]:
            raise InputError("this file holds another sweep; finish that one, or remove the file", str(self.path))
        try:  # a last line without its end was torn by the interruption, and is dropped above
            self.finished: dict[int, list[dict[str, Any]]] = dict(map(json.loads, lines[1:]))
        except (ValueError, TypeError):
            raise InputError("this file is damaged; remove it to start again", str(self.path)) from None
        write_atomically(self.path, "".join(f"{line}\n" for line in lines))

    def add(self, number: int, rows: list[dict[str, Any]]) -> None:
        """Keep one point."""
        try:
            with self.path.open("a", encoding="utf-8") as file:
                file.write(json.dumps([number, rows]) + "\n")
        except OSError as error:
            raise InputError(f"cannot write the file: {error.strerror}", str(self.path)) from None
