"""Judge the claims of your manuscript, or the statements of the four papers as printed."""

import argparse

from exactfluid.exact.errors import InputError


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "wanted",
        nargs="*",
        metavar="FILE.toml|PAPER|CLAIM",
        help="a file of claims, or such as ammar or barbot-sericola/theorem-3.8",
    )
    parser.add_argument("--format", choices=["table", "text", "json", "latex", "markdown"], default="table")


def run(arguments: argparse.Namespace) -> int:
    style = "table" if arguments.format == "text" else arguments.format
    files = [name for name in arguments.wanted if name.lower().endswith((".toml", ".json"))]
    if files and files != arguments.wanted:
        raise InputError("give either files of claims, or papers of the ledger")
    return _manuscripts(files, style) if files else _ledger(arguments.wanted, style)


def _manuscripts(files: list[str], style: str) -> int:
    from exactfluid.files.claim_files import verify_claims
    from exactfluid.files.claim_reports import write_claims

    results = [result for name in files for result in verify_claims(name)]
    print(write_claims(results, style), end="")
    words = {result.verdict.verdict for result in results}
    return next((status for word, status in (("refuted", 1), ("unreadable", 2), ("undecided", 3)) if word in words), 0)


def _ledger(wanted: list[str], style: str) -> int:
    from exactfluid.files.errata import write_findings
    from exactfluid.papers.ledger import verify

    findings = verify(*wanted)
    print(write_findings(findings, style), end="")
    if any(finding.corrected is not None and finding.corrected.verdict == "refuted" for finding in findings):
        return 1
    return 0 if all(finding.is_settled for finding in findings) else 3
