"""`sweep`: quantities over a grid of parameters, in parallel."""

import math
import multiprocessing
import os
import signal
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import BrokenExecutor, Executor, ProcessPoolExecutor, as_completed
from contextlib import contextmanager
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

from exactfluid.exact import limits
from exactfluid.exact.errors import (
    InputError,
    PrecisionError,
    UnknownNameError,
    UnstableError,
    UnsupportedError,
    unknown,
)
from exactfluid.exact.numbers import number_text, read_integer, read_points
from exactfluid.exact.precision import DEFAULT_DIGITS, read_digits
from exactfluid.exact.progress import silence, track
from exactfluid.files.output import write_atomically
from exactfluid.files.records import write_records
from exactfluid.files.report import read_requests, report
from exactfluid.studies.family import Family
from exactfluid.studies.journal import Journal
from exactfluid.version import __version__

Rows = list[dict[str, Any]]
_STATUSES = {UnstableError: "unstable", UnsupportedError: "not covered", PrecisionError: "beyond a limit"}
_COLUMNS = (
    "status",
    "quantity",
    "at",
    "buffer",
    "class",
    "state",
    "value",
    "lower",
    "upper",
    "exact",
    "method",
    "note",
)
_SUFFIXES = {".json": "json", ".tex": "latex"}


def sweep(
    model: Any,
    vary: Mapping[str, Any],
    quantities: Mapping[str, Any] | Sequence[Any] = (),
    *,
    digits: int = DEFAULT_DIGITS,
    method: str = "auto",
    overrides: Mapping[str, Any] | None = None,
    executor: Executor | None = None,
    workers: int | None = None,
    output: str | os.PathLike[str] | None = None,
    format: str | None = None,
    on_rows: Callable[[Rows], None] | None = None,
    states: Any = None,
    buffer: int | None = None,
    priority_class: int | None = None,
) -> Rows:
    """Solve a model at every combination of the values in `vary`, whose keys are those of `--set`.

    Each row has the parameters, a `status`, and the columns of `solve` as text. A point that cannot be solved has one
    row, whose `status` and `note` say why. The work goes to `executor`, or to `workers` processes, by default one
    for each core. With `output`, an interrupted sweep resumes. `on_rows` gets each point's rows as they finish.
    """
    axes = {key: list(map(number_text, read_points(values, key))) for key, values in vary.items()}
    if not axes or not 0 < math.prod(map(len, axes.values())) <= limits.POINTS:
        raise InputError(f"expected a grid of at least one point, and within the limit of {limits.POINTS:,}", "vary")
    if clash := axes.keys() & set(_COLUMNS):
        raise InputError("this name is that of a column of the result; rename the symbol", min(clash))
    style = format or _SUFFIXES.get(Path(output or "").suffix.lower(), "csv")
    if style not in ("csv", "json", "latex"):
        raise unknown("format", style, ("csv", "json", "latex"), "format")
    grid = [dict(zip(axes, values, strict=True)) for values in product(*axes.values())]
    family = Family.of(model, overrides)
    asked = (read_requests(quantities), read_digits(digits), method, states, buffer, priority_class)
    journal = None if output is None else Journal(output, [__version__, family.document, family.fixed, axes, asked])
    finished = journal.finished if journal else {}
    try:
        with _pool(executor, workers) as pool:
            task = partial(_solve_point, family, asked)
            futures = {
                pool.submit(task, values): number for number, values in enumerate(grid) if number not in finished
            }
            try:
                for future in track(as_completed(futures), "sweep", len(futures)):
                    finished[futures[future]] = rows = future.result()
                    if journal:
                        journal.add(futures[future], rows)
                    if on_rows:
                        on_rows(rows)
            finally:
                for future in futures:
                    future.cancel()
    except BrokenExecutor:
        raise PrecisionError("a worker died, perhaps for lack of memory; try fewer workers") from None
    finally:
        if journal and not finished:
            journal.path.unlink()
    rows = [row for number in range(len(grid)) for row in finished[number]]
    if journal and output is not None:
        write_atomically(output, write_sweep(rows, style))
        journal.path.unlink()
    return rows


def write_sweep(rows: Rows, style: str) -> str:
    """The rows as text. A table for a paper has the values without their enclosures."""
    hidden = ("lower", "upper", "exact", "method", "note") if style == "latex" else ()
    proved = all(row["lower"] or row["status"] != "ok" for row in rows)
    return write_records(
        [{k: v for k, v in row.items() if k not in hidden or (k == "note" and not proved)} for row in rows], style
    )


def _solve_point(family: Family, asked: tuple[Any, ...], values: dict[str, str]) -> Rows:
    """A slip that would spoil every point, such as a misspelt key, is raised. Any other failure becomes a row."""
    blank: dict[str, Any] = {**values, **dict.fromkeys(_COLUMNS)}
    system = None
    try:
        system = family.member(values)
        with silence():
            return [blank | {"status": "ok"} | row.fields(number_text) for row in report(system, *asked)]
    except (InputError, PrecisionError) as error:
        if isinstance(error, UnknownNameError) or (system is not None and system.is_symbolic):
            raise
        return [blank | {"status": _STATUSES.get(type(error), "invalid"), "note": str(error)}]


@contextmanager
def _pool(executor: Executor | None, workers: int | None) -> Iterator[Executor]:
    if executor is not None:
        yield executor
        return
    count = None if workers is None else read_integer(workers, "workers", 1, 1024)
    others = set(multiprocessing.active_children())
    pool = ProcessPoolExecutor(count, initializer=signal.signal, initargs=(signal.SIGINT, signal.SIG_IGN))
    try:
        yield pool
    except BaseException:  # do not wait for the points under way
        for process in set(multiprocessing.active_children()) - others:
            process.terminate()
        raise
    finally:
        pool.shutdown(cancel_futures=True)
