"""Compute certified values of a model."""

import argparse
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from typing import Any

from exactfluid.cli.options import add_accuracy, add_model, add_quantities, load_model, where
from exactfluid.exact.errors import ExactFluidError
from exactfluid.exact.precision import read_digits
from exactfluid.files.models import describe
from exactfluid.files.report import allows_overload, report
from exactfluid.files.writing.output import check_target, format_of, write_atomically
from exactfluid.files.writing.plans import plan_records, write_plan
from exactfluid.files.writing.results import FORMATS, write_rows
from exactfluid.solvers import planner
from exactfluid.version import __version__

_LONG_NUMBERS = 5000


def configure(parser: argparse.ArgumentParser) -> None:
    add_model(parser)
    add_quantities(parser)
    add_accuracy(parser)
    parser.add_argument("--format", choices=FORMATS, help="default: by the output's suffix, or table")
    parser.add_argument("--explain", action="store_true", help="show why each method ran, or did not")
    parser.add_argument("--provenance", action="store_true", help="write the model and the version with the results")
    parser.add_argument("--output", metavar="FILE", help="write here, replacing the file whole or not at all")


def run(arguments: argparse.Namespace) -> int:
    check_target(arguments.output, [arguments.model])
    asked, places = where(arguments), (arguments.buffer, arguments.priority_class)
    model = load_model(arguments, allows_overload(arguments.requests, asked))
    with (
        _hard_interrupt() if read_digits(arguments.digits) > _LONG_NUMBERS else nullcontext(),
        planner.recording(arguments.explain) as notes,
    ):
        try:
            rows = report(model, arguments.requests, arguments.digits, arguments.method, asked, *places)
        except ExactFluidError:
            print(write_plan(notes), end="", file=sys.stderr)
            raise
    style = arguments.format or format_of(arguments.output, "table")
    origin: dict[str, Any] = {"version": __version__, "model": describe(model)} if arguments.provenance else {}
    if arguments.explain and style == "json":
        origin["plan"] = plan_records(notes)
    text = write_rows(rows, style, origin)
    if arguments.explain and style == "table":
        text += "\n" + write_plan(notes)
    elif arguments.explain and style != "json":
        print(write_plan(notes), end="", file=sys.stderr)
    if arguments.output is None:
        print(text, end="")
    else:
        write_atomically(arguments.output, text)
    return 0


@contextmanager
def _hard_interrupt() -> Iterator[None]:
    """Let Ctrl-C end the process at once. Python's handler would wait for FLINT, which can take minutes here."""
    ours = threading.current_thread() is threading.main_thread()
    ours = ours and signal.getsignal(signal.SIGINT) is signal.default_int_handler
    if ours:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    try:
        yield
    finally:
        if ours:
            signal.signal(signal.SIGINT, signal.default_int_handler)
