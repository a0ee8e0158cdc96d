"""Compute certified values of a model."""

import argparse

from exactfluid.cli.options import add_accuracy, add_model, add_quantities, load_model
from exactfluid.files.report import report
from exactfluid.files.results import FORMATS


def configure(parser: argparse.ArgumentParser) -> None:
    add_model(parser)
    add_quantities(parser)
    add_accuracy(parser)
    parser.add_argument("--format", choices=list(FORMATS), default="table")


def run(arguments: argparse.Namespace) -> int:
    rows = report(
        load_model(arguments),
        arguments.requests,
        arguments.digits,
        arguments.method,
        arguments.states,
        arguments.buffer,
    )
    print(FORMATS[arguments.format](rows), end="")
    return 0
