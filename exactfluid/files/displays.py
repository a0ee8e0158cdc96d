"""Find the labelled equations in LaTeX whose macros are written out. An equation may take several rows of a display."""

import re
from collections.abc import Iterator

from exactfluid.exact import limits
from exactfluid.language.printed.spans import GAP, RELATION, Span

_DISPLAY = re.compile(
    r"\\begin\{(?P<kind>(?:equation|align|flalign|alignat|gather|multline|eqnarray|IEEEeqnarray|dmath|displaymath)\*?)\}"
    r"(?P<body>.*?)\\end\{(?P=kind)\}|(?<!\\)\\\[(?P<square>.*?)\\\]|\$\$(?P<dollars>.*?)\$\$",
    re.DOTALL,
)
_LABEL = re.compile(r"\\label\s*\{([^{}]*)\}")
_ROW_MARK = re.compile(r"\\(begin|end)\s*\{[^{}]*\}|\\\\\*?(?:\[[^\[\]]*\d[^\[\]]*[a-z]{2}\])?|\\.|[{}]", re.DOTALL)


def labelled_equations(text: str) -> Iterator[tuple[str, str]]:
    """Each label with the LaTeX of its equation."""
    for display in _DISPLAY.finditer(text):
        yield from _labelled(display)


def _labelled(display: re.Match[str]) -> Iterator[tuple[str, str]]:
    body, kind = display["body"] or display["square"] or display["dollars"] or "", display["kind"] or ""
    if kind.startswith(("alignat", "IEEE")):
        body = re.sub(r"^\s*\{[^{}]*\}", "", body)
    rows = _rows(body) if kind.startswith(("align", "flalign", "gather", "eqnarray", "IEEE")) else [body]
    for place, row in enumerate(rows):
        for label in _LABEL.findall(row):
            yield label.strip(), " ".join(_LABEL.sub(" ", _equation(rows, place)).split())


def _rows(body: str) -> list[str]:
    rows, depth, start = [], 0, 0
    for mark in _ROW_MARK.finditer(body):
        depth += (mark[1] == "begin" or mark[0] == "{") - (mark[1] == "end" or mark[0] == "}")
        if mark[0].startswith("\\\\") and depth == 0:
            rows.append(body[start : mark.start()])
            start = mark.end()
    return [*rows, body[start:]]


def _equation(rows: list[str], place: int) -> str:
    """A row, with the rows that it goes on from or into. A step of a chain that has its own number is left out."""
    kinds = [_kind(row, rows[number - 1] if number else None) for number, row in enumerate(rows)]
    first = last = place
    while kinds[first] == "more" or (kinds[first] == "step" and _is_unnumbered(rows[first - 1])):
        first -= 1
    while last + 1 < len(rows) and (
        kinds[last + 1] == "more" or (kinds[last + 1] == "step" and _is_unnumbered(rows[last]))
    ):
        last += 1
    head = max(number for number in range(first + 1) if kinds[number] == "new")
    if any(Span.of(row[: limits.FORMULA_CHARACTERS], True).has("[∼≈<>≤≥]") for row in rows[head:first]):
        first = head  # the left side does not equal this step
    left = Span.of(rows[head][: limits.FORMULA_CHARACTERS], True).split(RELATION)[0]
    return (left.typed[: left.end] if head < first else "") + r" \\ ".join(rows[first : last + 1])


def _is_unnumbered(row: str) -> bool:
    return bool(re.search(r"\\(?:nonumber|notag)\b", row))


def _kind(row: str, before: str | None) -> str:
    """A row is "new" at the start of an equation, a "step" at a further `=` of one, and "more" within a side."""
    if before is None:
        return "new"
    span, earlier = (Span.of(text[: limits.FORMULA_CHARACTERS], True) for text in (row, before))
    if span.match(f"{GAP}*[=∼≈].*"):
        return "step"
    goes_on = span.match(r"(?:[-+\ue000\ue001]|\\times|\\cdot).*") or earlier.match(r".*(?:[-+=]|\\times|\\cdot)")
    return "more" if goes_on or not span.has("[=∼≈]") else "new"
