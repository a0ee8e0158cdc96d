"""The whole ledger of the four papers."""

import exactfluid as ef
from benchmarks.harness import Outcome, register, require, timed


def ledger() -> Outcome:
    seconds, findings = timed(ef.verify)
    require(all(finding.is_settled for finding in findings), "the ledger")
    refuted = sum(finding.verdict == "refuted" for finding in findings)
    return Outcome(
        f"`verify`: all {len(findings)} claims", seconds, "", f"{refuted} refuted", "under 60 s", seconds < 60
    )


register("verify", ledger)
