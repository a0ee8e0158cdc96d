"""Estimate quantities by a seeded event simulation, beside their certified values."""

import argparse
from typing import Any

from exactfluid.cli.options import add_model, add_quantities, load_model, where
from exactfluid.exact.numbers import number_text
from exactfluid.files.report import allows_overload
from exactfluid.files.writing.records import write_records
from exactfluid.files.writing.results import place_fields
from exactfluid.systems.asking import Where


def configure(parser: argparse.ArgumentParser) -> None:
    add_model(parser)
    add_quantities(parser)
    parser.add_argument("--seed", default=0, metavar="N", help="default: 0")
    parser.add_argument("--events", default=200_000, metavar="N", help="jumps of the source (default: 200000)")
    parser.add_argument("--confidence", default="0.95", metavar="P", help="of each interval (default: 0.95)")
    parser.add_argument("--format", choices=["table", "json", "csv", "latex"], default="table")


def run(arguments: argparse.Namespace) -> int:
    from exactfluid.simulation.run import simulate

    names = ("seed", "events", "confidence", *Where._fields, "buffer", "priority_class")
    estimates = simulate(
        load_model(arguments, allows_overload(arguments.requests, where(arguments))),
        arguments.requests,
        **{name: getattr(arguments, name) for name in names},
    )
    print(write_records(list(map(_record, estimates)), arguments.format), end="")
    return 0


def _record(estimate: Any) -> dict[str, Any]:
    numbers = [None if value is None else f"{value:.6g}" for value in estimate.interval or [None] * 3]
    return {
        "quantity": estimate.quantity,
        "at": None if estimate.at is None else number_text(estimate.at),
        **place_fields(estimate.place, number_text),
        **dict(zip(("estimate", "confidence_lower", "confidence_upper"), numbers, strict=True)),
        "certified": None if estimate.certified is None else str(estimate.certified),
        "note": None if numbers[1] else "no interval: all batches agree" if numbers[0] else "too few events",
    }
