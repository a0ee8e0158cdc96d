"""Write an output file whole or not at all."""

import os
import secrets
import shutil
from collections.abc import Sequence
from pathlib import Path

from exactfluid.exact.errors import InputError


def format_of(path: str | os.PathLike[str] | None, default: str) -> str:
    """The format that a file's suffix stands for."""
    return {".json": "json", ".tex": "latex", ".csv": "csv"}.get(Path(path or "").suffix.lower(), default)


def check_target(path: str | None, inputs: Sequence[str]) -> None:
    """Refuse, before the work, an output that could not be written or that would destroy an input."""
    if path is None:
        return
    if os.path.isdir(path) or not os.path.isdir(os.path.dirname(path) or "."):
        raise InputError("cannot write the file: it must be a file in a folder that exists", path)
    if os.path.isfile(path) and any(os.path.exists(other) and os.path.samefile(path, other) for other in inputs):
        raise InputError("this is the model's own file; write the result to another", path)


def write_atomically(path: str | os.PathLike[str], content: str | bytes) -> None:
    """Replace the file by renaming a finished copy, so that a failure leaves the old one as it was."""
    data = content.encode("utf-8") if isinstance(content, str) else content
    try:
        if os.path.exists(path) and not os.path.isfile(path):  # a device or a pipe cannot be replaced
            Path(path).write_bytes(data)
        else:
            _replace(Path(os.path.realpath(path)), data)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot write the file: {getattr(error, 'strerror', error)}", os.fspath(path)) from None


def _replace(target: Path, data: bytes) -> None:
    draft = target.with_name(f".{target.name[:100]}.{secrets.token_hex(4)}.tmp")
    try:
        with draft.open("xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)
