"""Prove or refute a formula, or grade a table of numbers."""

import argparse
import json

from exactfluid.cli.options import add_model, add_target, load_model, pairs
from exactfluid.exact.errors import InputError
from exactfluid.files.records import write_records

_STATUS = {"proved": 0, "agrees": 0, "refuted": 1, "undecided": 3}


def configure(parser: argparse.ArgumentParser) -> None:
    add_model(parser)
    add_target(parser)
    parser.add_argument("formula", nargs="?", metavar="FORMULA", help="plain text, or LaTeX with --latex")
    parser.add_argument("--latex", action="store_true", help="the formula and its abbreviations are LaTeX")
    parser.add_argument("--let", action="append", default=[], metavar="NAME=FORMULA", help="define an abbreviation")
    parser.add_argument("--points", default=24, metavar="N", help="points to try (default: 24)")
    parser.add_argument("--digits", default=80, metavar="D", help="digits to compare at least (default: 80)")
    parser.add_argument("--seed", default=0, metavar="N", help="of the points (default: 0)")
    parser.add_argument("--table", metavar="FILE", help="grade these values of any quantity of solve")
    parser.add_argument("--rtol", metavar="R", help="for a table: the relative error allowed, not the printed digits")
    parser.add_argument("--format", choices=["text", "json"], default="text")


def run(arguments: argparse.Namespace) -> int:
    from exactfluid.checking.formulas import check
    from exactfluid.files.tables import check_table

    if (arguments.formula is None) == (arguments.table is None):
        raise InputError("give either a FORMULA or --table FILE")
    if arguments.table is None and arguments.rtol is not None:
        raise InputError("this goes with --table", "--rtol")
    model, quantity = load_model(arguments), arguments.quantity
    if arguments.table is None:
        options = {name: getattr(arguments, name) for name in ("latex", "buffer", "points", "digits", "seed")}
        verdict = check(model, quantity, arguments.formula, let=dict(pairs(arguments.let, "--let")), **options)
    else:
        options = {name: getattr(arguments, name) for name in ("rtol", "buffer", "priority_class")}
        verdict = check_table(model, quantity, arguments.table, **options)
    if arguments.format == "json":
        print(json.dumps(verdict.json(), indent=2))
    else:
        print((write_records(verdict.rows, "table") if verdict.rows else "") + str(verdict))
    return _STATUS[verdict.verdict]
