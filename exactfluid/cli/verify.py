"""Judge the statements of the four papers, as printed."""

import argparse


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("wanted", nargs="*", metavar="PAPER|CLAIM", help="such as ammar or barbot-sericola/theorem-3.8")
    parser.add_argument("--format", choices=["table", "json", "latex", "markdown"], default="table")


def run(arguments: argparse.Namespace) -> int:
    from exactfluid.files.errata import write_findings
    from exactfluid.papers.ledger import verify

    findings = verify(*arguments.wanted)
    print(write_findings(findings, arguments.format), end="")
    if any(finding.corrected is not None and finding.corrected.verdict == "refuted" for finding in findings):
        return 1
    return 0 if all(finding.is_settled for finding in findings) else 3
