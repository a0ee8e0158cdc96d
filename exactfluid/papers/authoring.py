"""A shorthand for the many claims of one paper."""

from collections.abc import Callable
from typing import Any

from exactfluid.checking.claims import Claim


def relation_claims(paper: str, **defaults: Any) -> Callable[..., Claim]:
    """`Claim.relation` with the paper's name before each label, and with defaults for its keywords."""

    def claim(label: str, *texts: str, **options: Any) -> Claim:
        return Claim.relation(f"{paper}/{label}", *texts, **defaults | options)

    return claim
