"""A progress bar for long work, shown only on a terminal."""

import math
import sys
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

_Item = TypeVar("_Item")
_STRETCH = {"start": 0.0, "last": -math.inf}
"""When the present stretch of work began, and when it was last seen. Its stages share one second of patience."""
_SILENT = ContextVar("silent", default=False)


def track(steps: Iterable[_Item], label: str, total: int | None = None) -> Iterable[_Item]:
    """Pass `steps` through. Once the work has taken a second, a bar appears on standard error until they end."""
    if _SILENT.get() or sys.stderr is None or not sys.stderr.isatty():
        return steps
    return _with_bar(steps, label, total)


def _with_bar(steps: Iterable[_Item], label: str, total: int | None) -> Iterator[_Item]:
    from tqdm import tqdm

    now = time.monotonic()
    if now - _STRETCH["last"] > 1:
        _STRETCH["start"] = now
    _STRETCH["last"] = now
    try:
        yield from tqdm(steps, label, total, leave=False, unit="", delay=max(_STRETCH["start"] + 1 - now, 0.2))
    finally:
        _STRETCH["last"] = time.monotonic()


@contextmanager
def silence() -> Iterator[None]:
    """Show no bars inside, as in a worker whose parent shows its own."""
    token = _SILENT.set(True)
    try:
        yield
    finally:
        _SILENT.reset(token)
