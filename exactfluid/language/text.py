"""Read a text file as people save it."""

import codecs
import re
from pathlib import Path

from exactfluid.exact import limits
from exactfluid.exact.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_COMMENT = re.compile(r"\s*(?:%|```|#(?![A-Z/0]+[!?]|N/A))")  # but not a spreadsheet's error, such as #DIV/0!


def data_lines(text: str) -> list[tuple[int, str]]:
    """The lines of a table that are neither blank nor comments, each with its number from 1."""
    lines = enumerate(text.split("\n"), 1)
    return [(number, line) for number, line in lines if line.strip() and not _COMMENT.match(line)]


def read_text(path: Path, most: int = limits.FILE_BYTES) -> str:
    """The file's text with plain newlines, from UTF-8, UTF-16, UTF-32 or Windows-1252."""
    try:
        with path.open("rb") as file:
            data = file.read(most + 1)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read the file: {getattr(error, 'strerror', error)}", str(path)) from None
    if len(data) > most:
        raise InputError(f"the file is larger than the limit of {most:,} bytes", str(path))
    for encoding in _encodings(data):
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            return text.replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff").rstrip("\x1a")
    raise InputError("the file is not text in UTF-8, UTF-16 or Windows-1252; save it as UTF-8", str(path))


def _encodings(data: bytes) -> list[str]:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return [encoding]
    if b"\0" in data[:200]:  # UTF-16 without a mark: the zero bytes of its ASCII letters show the byte order
        return ["utf-16-le" if data[1:200:2].count(0) > data[:200:2].count(0) else "utf-16-be"]
    return ["utf-8", "cp1252"]
