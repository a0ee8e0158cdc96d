"""A shorthand for the many claims of one paper."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache
from typing import Any

from exactfluid.checking.claims import Claim
from exactfluid.checking.verdict import Verdict


def relation_claims(paper: str, **defaults: Any) -> Callable[..., Claim]:
    """`Claim.relation` with the paper's name before each label, and with defaults for its keywords.

    `general` has the keywords of a second test, which covers the whole statement. The first then supplies readable
    counterexamples, and true values that share nothing with the second's. `reason` words the grounds of a proof.
    """

    def claim(
        label: str, *texts: str, general: dict[str, Any] | None = None, reason: str = "", **options: Any
    ) -> Claim:
        own = defaults | options
        wider: dict[str, Any] = {**own, "on": "", **(general or {})}
        first, second = (Claim.relation(f"{paper}/{label}", *texts, **keywords) for keywords in (own, wider))

        @cache
        def test(text: str) -> Verdict:
            found = first.test(text)
            if general is not None and found.verdict != "refuted":
                whole = second.test(text)
                found = whole if whole.verdict == "proved" or found.verdict == "undecided" else found
            return replace(found, reason=reason) if reason and found.verdict == "proved" else found

        return replace(first, test=test)

    return claim


def twice(claim: Claim, label: str) -> tuple[Claim, Claim]:
    """A statement, and the same one under the number of its equation."""
    return claim, claim.again(f"{claim.id.partition('/')[0]}/{label}")
