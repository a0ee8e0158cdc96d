"""Draw a quantity against its point or against a parameter."""

import argparse

from exactfluid.cli.options import add_model, add_quantities, overrides, varied
from exactfluid.exact.errors import InputError
from exactfluid.files.writing.output import check_target
from exactfluid.systems.asking import Where


def configure(parser: argparse.ArgumentParser) -> None:
    add_model(parser, several=True)
    add_quantities(parser)
    parser.add_argument("--vary", action="append", metavar="KEY=VALUES", help="the parameter on the horizontal axis")
    parser.add_argument("--log", action="store_true", help="a logarithmic vertical axis")
    parser.add_argument("--label", action="append", metavar="TEXT", help="once for each model, for the legend")
    parser.add_argument("--method", default="auto", metavar="M", help="the solver (default: auto)")
    parser.add_argument("--output", required=True, metavar="FILE", help="a .png, .svg or .pdf file")


def run(arguments: argparse.Namespace) -> int:
    from exactfluid.studies.plot import plot

    models, labels = arguments.model, arguments.label
    check_target(arguments.output, models)
    if len(arguments.requests) != 1:
        raise InputError("a figure shows exactly one quantity, as in --sf 0:100:1")
    if labels and len(set(labels)) != len(models):
        raise InputError(f"expected {len(models)} different labels, one for each model", "--label")
    names = ("log", "output", "method", *Where._fields, "buffer", "priority_class")
    plot(
        dict(zip(labels, models, strict=False)) if labels else models,
        *arguments.requests[0],
        vary=varied(arguments.vary) if arguments.vary else None,
        overrides=overrides(arguments),
        **{name: getattr(arguments, name) for name in names},
    )
    return 0
