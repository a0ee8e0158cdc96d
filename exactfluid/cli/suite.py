"""Write a graded set of hard models with certified values, to test a solver against."""

import argparse

from exactfluid.exact.precision import DEFAULT_DIGITS, read_digits
from exactfluid.language.columns import aligned


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--output", metavar="FOLDER", help="write the models and their values here; without it, list them"
    )
    parser.add_argument("--digits", default=DEFAULT_DIGITS, metavar="D", help=f"default: {DEFAULT_DIGITS}")


def run(arguments: argparse.Namespace) -> int:
    from exactfluid.testing import export_suite, hard_models

    if arguments.output is None:
        print(aligned([(hard.name, hard.about) for hard in hard_models()]), end="")
    else:
        print(f"wrote {len(export_suite(arguments.output, read_digits(arguments.digits)))} files to {arguments.output}")
    return 0
