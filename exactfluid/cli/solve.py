"""Compute certified values of a model."""

import argparse

from exactfluid.cli.options import add_accuracy, add_model, add_quantities, load_model
from exactfluid.files.models import describe
from exactfluid.files.output import write_atomically
from exactfluid.files.report import report
from exactfluid.files.results import FORMATS, write_rows
from exactfluid.version import __version__


def configure(parser: argparse.ArgumentParser) -> None:
    add_model(parser)
    add_quantities(parser)
    add_accuracy(parser)
    parser.add_argument("--format", choices=FORMATS, default="table")
    parser.add_argument("--provenance", action="store_true", help="write the model and the version with the results")
    parser.add_argument("--output", metavar="FILE", help="write here, replacing the file whole or not at all")


def run(arguments: argparse.Namespace) -> int:
    model, places = load_model(arguments), (arguments.states, arguments.buffer, arguments.priority_class)
    rows = report(model, arguments.requests, arguments.digits, arguments.method, *places)
    origin = {"version": __version__, "model": describe(model)} if arguments.provenance else {}
    text = write_rows(rows, arguments.format, origin)
    if arguments.output is None:
        print(text, end="")
    else:
        write_atomically(arguments.output, text)
    return 0
