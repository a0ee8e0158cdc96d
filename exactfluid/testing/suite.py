"""The graded set of hard models. Each file in models/ is a model with a table `hard` that says what to ask of it."""

import json
import os
from importlib.resources import files
from pathlib import Path
from typing import Any, NamedTuple

from exactfluid.exact.errors import InputError
from exactfluid.exact.numbers import number_text
from exactfluid.exact.precision import DEFAULT_DIGITS
from exactfluid.exact.progress import track
from exactfluid.files.documents import parse_document
from exactfluid.files.models import describe, load
from exactfluid.files.solving import solve
from exactfluid.files.writing.output import write_atomically
from exactfluid.files.writing.records import write_records
from exactfluid.sources.rewired import dense_rows
from exactfluid.version import __version__


class HardModel(NamedTuple):
    """A model on which solvers in floating point lose digits.

    Attributes:
        name: Its kind and its grade, such as "stiff-2".
        kind: What makes it hard.
        grade: From 1, where double precision should keep most of its digits, to 3, where it keeps few or none.
        about: One sentence on the model.
        model: The `FluidQueue`. Its source is a finite chain.
        points: Levels at which to ask for the tail.

    Examples:
        >>> hard_models()[0].name
        'far-tail-1'
    """

    name: str
    kind: str
    grade: int
    about: str
    model: Any
    points: list[str]


def hard_models() -> list[HardModel]:
    """List the hard models: near a load of 1, stiff, with zero drifts, with repeated eigenvalues, and with far tails.

    Returns:
        Three grades of each kind.

    Examples:
        >>> [hard.name for hard in hard_models() if hard.kind == "stiff"]
        ['stiff-1', 'stiff-2', 'stiff-3']
    """
    found = []
    for entry in sorted(files(__package__).joinpath("models").iterdir(), key=lambda entry: entry.name):
        kind, tables = entry.name.removesuffix(".toml"), parse_document(entry.read_text("utf-8"), entry.name)
        for grade, case in enumerate(tables.pop("hard"), 1):
            points = list(map(str, case["points"]))
            found.append(HardModel(f"{kind}-{grade}", kind, grade, case["about"], load(tables, case["set"]), points))
    return found


def export_suite(folder: str | os.PathLike[str], digits: int = DEFAULT_DIGITS) -> list[Path]:
    """Write each hard model with its certified values, in files that any language reads.

    Args:
        folder: Where to write; it is made if need be. Each model gets `NAME.json`, which is a model file, and
            `NAME.csv` with its values. `suite.json` has all of them, each with its generator and its drifts written
            out.
        digits: The significant digits to prove.

    Returns:
        The paths written.

    Raises:
        InputError: If the folder cannot be written.

    Examples:
        >>> import tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     export_suite(folder, digits=5)[-1].name
        'suite.json'
    """
    try:
        Path(folder).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the folder: {error.strerror}", os.fspath(folder)) from None
    texts: dict[str, str] = {}
    cases = []
    for hard in track(hard_models(), "models"):
        asked = {"empty": None, "mean": None, "decay": None, "sf": hard.points, "joint": hard.points[1:2]}
        rows = solve(hard.model, asked, digits=digits)
        tables = describe(hard.model)
        texts |= {
            f"{hard.name}.json": json.dumps(tables, indent=2) + "\n",
            f"{hard.name}.csv": write_records(rows, "csv"),
        }
        labels = {key: getattr(hard, key) for key in ("name", "kind", "grade", "about")}
        cases.append({**labels, "model": tables, **_matrices(hard.model), "results": rows})
    texts["suite.json"] = json.dumps({"version": __version__, "digits": digits, "cases": cases}, indent=1) + "\n"
    for name, text in texts.items():
        write_atomically(Path(folder, name), text)
    return [Path(folder, name) for name in texts]


def _matrices(queue: Any) -> dict[str, Any]:
    layer = queue._flow.layer
    rows = [list(map(number_text, row)) for row in dense_rows(layer.chain)]
    return {"generator": rows, "drifts": list(map(number_text, layer.listed_drifts))}
