"""A progress bar for long work, shown only on a terminal."""

import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

_Item = TypeVar("_Item")
_SILENT = ContextVar("silent", default=False)


def track(steps: Iterable[_Item], label: str, total: int | None = None) -> Iterable[_Item]:
    """Pass `steps` through. Once they have taken a second, a bar appears on standard error until they end."""
    if _SILENT.get() or sys.stderr is None or not sys.stderr.isatty():
        return steps
    from tqdm import tqdm

    return tqdm(steps, desc=label, total=total, delay=1, leave=False, unit="")


@contextmanager
def silence() -> Iterator[None]:
    """Show no bars inside, as in a worker whose parent shows its own."""
    token = _SILENT.set(True)
    try:
        yield
    finally:
        _SILENT.reset(token)
