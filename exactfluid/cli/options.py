"""The options that several commands share."""

import argparse
from collections.abc import Iterator, Sequence
from typing import Any

from exactfluid.exact.errors import InputError, shown
from exactfluid.exact.precision import DEFAULT_DIGITS
from exactfluid.files.documents import parse_value
from exactfluid.files.models import load
from exactfluid.systems.quantities import QUANTITIES


def add_model(parser: argparse.ArgumentParser, several: bool = False) -> None:
    """Add MODEL, `--set`, and the choice of one part of the model."""
    parser.add_argument(
        "model",
        nargs="+" if several else None,
        metavar="MODEL",
        help="a TOML or JSON file, or the name of a shipped example",
    )
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="override a key (source.arrival=0.9) or give a symbol a value (lambda=0.9)",
    )
    parser.add_argument("--buffer", metavar="I", help="one buffer of a tandem, counted from 1")
    parser.add_argument("--class", dest="priority_class", metavar="K", help="one class of a priority node, from 1")


def overrides(arguments: argparse.Namespace) -> dict[str, Any]:
    """The `--set` options, by key."""
    return {key: parse_value(value) for key, value in pairs(arguments.set, "--set")}


def varied(settings: Sequence[str]) -> dict[str, list[str]]:
    """The `--vary` options, by key: lists of numbers and ranges. A key that is given twice gets both lists."""
    found: dict[str, list[str]] = {}
    for key, values in pairs(settings, "--vary"):
        found.setdefault(key, []).extend(values.split(","))
    return found


def pairs(settings: Sequence[str], flag: str) -> Iterator[tuple[str, str]]:
    """Options of the form KEY=VALUE."""
    for setting in settings:
        key, equals, value = setting.partition("=")
        if not equals:
            raise InputError(f"expected KEY=VALUE, got {shown(setting)}", flag)
        yield key.strip(), value


def load_model(arguments: argparse.Namespace) -> Any:
    """The system that MODEL and `--set` describe."""
    return load(arguments.model, overrides(arguments))


def add_quantities(parser: argparse.ArgumentParser) -> None:
    """Add a flag for each quantity. They are collected, in the order given, in `requests`."""
    group = parser.add_argument_group("quantities (Q is the stationary content; a point may be start:stop:step)")
    for name, quantity in QUANTITIES.items():
        group.add_argument(
            "--" + name.replace("_", "-"),
            action=_Request,
            const=name,
            dest="requests",
            default=[],
            nargs="+" if quantity.argument else 0,
            metavar=quantity.argument,
            help=quantity.meaning,
        )
    parser.add_argument("--states", nargs="+", action="extend", metavar="J", help="the states that --joint lists")


def add_target(parser: argparse.ArgumentParser) -> None:
    """Add QUANTITY, for the commands that deal in formulas."""
    parser.add_argument(
        "quantity",
        metavar="QUANTITY",
        help="sf, cdf, pdf, joint or joint:J (in x), transform (in s), coefficient (in n), generating-function (in z), "
        "empty, load, mean, variance, moment:K, decay or loss",
    )


def add_accuracy(parser: argparse.ArgumentParser, digits: int = DEFAULT_DIGITS) -> None:
    """Add `--digits` and `--method`."""
    parser.add_argument("--digits", default=digits, metavar="D", help=f"significant digits (default: {digits})")
    parser.add_argument("--method", default="auto", metavar="M", help="the solver (default: auto, the fastest)")


class _Request(argparse.Action):
    def __call__(
        self,
        parser: argparse.ArgumentParser,
        namespace: argparse.Namespace,
        values: str | Sequence[Any] | None,
        option_string: str | None = None,
    ) -> None:
        namespace.requests = [*namespace.requests, (self.const, values or None)]
