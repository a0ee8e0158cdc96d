"""Every error and warning that the package raises on purpose."""

import difflib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager


class ExactFluidError(Exception):
    """The base of the package's errors."""


class InputError(ExactFluidError, ValueError):
    """Bad input: `key` says where and `cause` says what is wrong. The command exits with status 2."""

    def __init__(self, cause: str, key: str = "") -> None:
        super().__init__(cause, key)
        self.cause = cause
        self.key = key

    def __str__(self) -> str:
        return f"{self.key}: {self.cause}" if self.key else self.cause


class UnknownNameError(InputError):
    """A key, a symbol or an option that does not exist."""


class UnstableError(InputError):
    """The driver or the buffer has no stationary law."""


class UnsupportedError(InputError):
    """A valid request that no method covers. The message names the nearest one that is covered."""


class PrecisionError(ExactFluidError, ArithmeticError):
    """The digits cannot be proved within the limits of work. The command exits with status 3."""


class InputWarning(UserWarning):
    """The input was adjusted or completed, in the way that the message states."""


@contextmanager
def under_key(prefix: str, unless: tuple[str, ...] = ()) -> Iterator[None]:
    """Put `prefix` before the key of any input error, so that `rate` becomes `source.rate`.

    Keys that start with one of `unless` are complete already.
    """
    try:
        yield
    except InputError as error:
        if error.key.startswith(unless):
            raise
        key = f"{prefix}.{error.key}" if error.key else prefix
        raise type(error)(error.cause, key) from None


def shown(value: object) -> str:
    """Quote a user's value in a message, on one line and at a bounded length."""
    try:
        text = repr(value)
    except (ValueError, RecursionError):  # more digits, or more brackets, than Python prints
        text = "a very long value"
    return text if len(text) <= 60 else text[:57] + "..."


def unknown(what: str, name: object, choices: Iterable[str], key: str = "") -> InputError:
    """Build the error for a name that is not among `choices`, with the nearest one that is."""
    known = list(choices)
    nearest = difflib.get_close_matches(str(name)[:100], known, n=1, cutoff=0.4)
    hint = f"; did you mean '{nearest[0]}'?" if nearest else "."
    listed = f" Known: {', '.join(known)}" if known else ""
    return UnknownNameError(f"unknown {what} {shown(name)}{hint}{listed}", key)
