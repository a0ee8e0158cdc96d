"""Derive the closed form of a quantity."""

import argparse
import json
from pathlib import Path

from exactfluid.cli.options import add_model, add_target, load_model
from exactfluid.exact.errors import InputError
from exactfluid.files.writing.output import check_target, write_atomically


def configure(parser: argparse.ArgumentParser) -> None:
    add_model(parser)
    add_target(parser)
    parser.add_argument(
        "--form",
        help="integral, theorem or ammar for M/M/1 and the busy-period source; catalan for a busy period; "
        "spectral, asymptote or eigenvalues for on-off sources; transform for a joint law",
    )
    parser.add_argument(
        "--assume",
        action="append",
        default=[],
        metavar="COND",
        help="a range such as '1 < c < 2', which picks the regime",
    )
    parser.add_argument("--start", metavar="J", help="for a time to overflow: the chain's state at time 0")
    parser.add_argument(
        "--format",
        choices=["text", "latex", "json"],
        help="default: by the output's suffix; else text, or latex with --standalone",
    )
    parser.add_argument("--steps", action="store_true", help="show the derivation")
    parser.add_argument("--standalone", action="store_true", help="write a whole LaTeX document")
    parser.add_argument("--output", metavar="FILE", help="write here, replacing the file whole or not at all")


def run(arguments: argparse.Namespace) -> int:
    from exactfluid.systems.derivation import derive, read_request

    check_target(arguments.output, [arguments.model])
    by_suffix = {".tex": "latex", ".json": "json"}.get(Path(arguments.output or "").suffix.lower())
    style, steps = arguments.format or by_suffix or ("latex" if arguments.standalone else "text"), arguments.steps
    if arguments.standalone and style == "text":
        raise InputError("a whole document is LaTeX, not text", "--standalone")
    formula = derive(
        load_model(arguments, allow_unstable=read_request(arguments.quantity).name.startswith("overflow")),
        arguments.quantity,
        **{key: getattr(arguments, key) for key in ("form", "buffer", "priority_class", "start", "assume")},
    )
    if style == "json":
        result = formula.json() | ({"steps": [step.latex() for step in formula.steps]} if steps else {})
        if arguments.standalone:
            result["latex"] = formula.latex(steps=steps, standalone=True)
        text = json.dumps(result, indent=2)
    elif arguments.standalone:
        text = formula.latex(steps=steps, standalone=True).rstrip()
    else:
        text = formula.text(steps=steps) if style == "text" else formula.display(steps=steps)
    if arguments.output is None:
        print(text)
    else:
        write_atomically(arguments.output, text + "\n")
    return 0
