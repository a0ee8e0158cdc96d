"""Draw the transition diagram of a model's chain."""

import argparse

from exactfluid.cli import states
from exactfluid.files.writing.output import check_target


def configure(parser: argparse.ArgumentParser) -> None:
    states.configure(parser)
    parser.add_argument("--output", required=True, metavar="FILE", help="a .png, .svg or .pdf file")


def run(arguments: argparse.Namespace) -> int:
    check_target(arguments.output, [arguments.model])
    states.chosen_source(arguments).diagram(arguments.output, count=arguments.count)
    return 0
