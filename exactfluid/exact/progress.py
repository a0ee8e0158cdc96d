"""A progress bar for long work, shown only on a terminal."""

import sys
from collections.abc import Iterable
from typing import TypeVar

_Item = TypeVar("_Item")


def track(steps: Iterable[_Item], label: str, total: int | None = None) -> Iterable[_Item]:
    """Pass `steps` through. Once they have taken a second, a bar appears on standard error until they end."""
    if sys.stderr is None or not sys.stderr.isatty():
        return steps
    from tqdm import tqdm

    return tqdm(steps, desc=label, total=total, delay=1, leave=False, unit="")
