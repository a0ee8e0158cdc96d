"""Compute quantities over a grid of parameters, on all cores."""

import argparse
import importlib
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager
from typing import Any

from exactfluid.cli.options import add_accuracy, add_model, add_quantities, overrides, varied
from exactfluid.exact.errors import InputError
from exactfluid.files.writing.output import check_target
from exactfluid.files.writing.records import csv_lines
from exactfluid.systems.asking import Where


def configure(parser: argparse.ArgumentParser) -> None:
    add_model(parser)
    parser.add_argument(
        "--vary",
        action="append",
        required=True,
        metavar="KEY=VALUES",
        help="one axis of the grid, as in source.arrival=0.1:0.9:0.1 or c=1,2,5",
    )
    add_quantities(parser)
    add_accuracy(parser)
    parser.add_argument("--format", choices=["csv", "json", "latex"], help="default: by the output's suffix, or csv")
    parser.add_argument("--output", metavar="FILE", help="write here; the same command resumes an interrupted run")
    parser.add_argument("--provenance", action="store_true", help="write the model and the version in each row")
    parser.add_argument("--workers", metavar="N", help="processes (default: one for each core)")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="use this Dask cluster")


def run(arguments: argparse.Namespace) -> int:
    from exactfluid.studies.sweep import sweep, write_sweep

    check_target(arguments.output, [arguments.model])
    streams = arguments.output is None and arguments.format in (None, "csv")
    has_header = False

    def print_rows(rows: list[dict[str, Any]]) -> None:
        nonlocal has_header
        header, has_header = [] if has_header else [list(rows[0])], True
        print(csv_lines([*header, *(list(row.values()) for row in rows)]), end="", flush=True)

    names = (
        "digits",
        "method",
        "workers",
        "output",
        "format",
        "provenance",
        *Where._fields,
        "buffer",
        "priority_class",
    )
    with _cluster(arguments.scheduler) as executor:
        rows = sweep(
            arguments.model,
            varied(arguments.vary),
            arguments.requests,
            overrides=overrides(arguments),
            executor=executor,
            on_rows=print_rows if streams else None,
            **{name: getattr(arguments, name) for name in names},
        )
    if arguments.output is None and not streams:
        print(write_sweep(rows, arguments.format), end="")
    return 0


@contextmanager
def _cluster(address: str | None) -> Iterator[Executor | None]:
    if address is None:
        yield None
        return
    try:
        distributed: Any = importlib.import_module("distributed")
        client = distributed.Client(address, timeout=10, set_as_default=False)
    except ImportError:
        raise InputError('this needs Dask; install it with pip install ".[dask]"', "--scheduler") from None
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach the cluster: {error}", "--scheduler") from None
    with client:
        yield client.get_executor(pure=False)
