"""List the shipped example models, or print one."""

import argparse

from exactfluid.files.shipped import example_text, examples
from exactfluid.language.columns import aligned


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", nargs="?", metavar="NAME", help="the example to print")


def run(arguments: argparse.Namespace) -> int:
    print(example_text(arguments.name) if arguments.name else aligned(list(examples().items())), end="")
    return 0
