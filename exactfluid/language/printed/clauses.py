"""Part a display into its equation and what follows it: `where` some names are defined, `for` some range."""

from typing import NamedTuple

from exactfluid.language.printed.conditions import COMMA, STATES, listed
from exactfluid.language.printed.spans import AND, IF, RELATION, WHERE, Span

_ROOM = r"\\q?quad(?![A-Za-z])|\\\\|&\s*&|(?:\\[ ;]\s*){2,}"
_OPERATOR = rf"(?:[-+−*/^]|{RELATION}|\\(?:times|cdot|ast|star)(?![A-Za-z]))"


class Clause(NamedTuple):
    """`lead` is the mark of the last `where` or `for` before it, or empty."""

    span: Span
    lead: str


def clauses(span: Span) -> list[Clause]:
    """The first clause is whatever the display starts with. Each later one states a relation."""
    found: list[Clause] = []
    leads = ["", *(mark[0] for mark in span.outside(f"[{WHERE}{IF}]"))]
    for lead, stretch in zip(leads, span.split(f"[{WHERE}{IF}]"), strict=True):
        pieces = [
            piece.stripped("." if span.latex or lead else "")
            for part in stretch.split(f"{COMMA}|{AND}")
            for piece in _apart(part)
        ]
        first = [] if found else [piece for piece in pieces if piece][:1]
        rest = [piece for piece in pieces if piece][len(first) :]
        if first and not _is_enumerated(first[0], rest):
            found += [Clause(piece, lead) for piece in (*first, *listed(rest))]
        else:
            found += [Clause(piece, lead) for piece in listed([*first, *rest])]
    return found


def _is_enumerated(first: Span, rest: list[Span]) -> bool:
    return bool(first.match(r"\w\s*=\s*[0-9]+")) and any(piece.match("…") for piece in rest)


def _apart(span: Span) -> list[Span]:
    """Room or a new line starts a clause only if a relation follows, and neither side is left hanging."""
    pieces: list[Span] = []
    for chunk in filter(None, span.split(_ROOM if span.latex else rf"{_ROOM}|\n")):
        starts = chunk.stripped(".").unbracketed().has(STATES) and not chunk.match(rf"{_OPERATOR}.*|\[.*\]")
        if pieces and (not starts or pieces[-1].match(f".*{_OPERATOR}")):
            pieces[-1] = pieces[-1].cut(end=chunk.end)
        else:
            pieces.append(chunk)
    return [part for piece in pieces for part in _before_bracketed_range(piece)]


def _before_bracketed_range(span: Span) -> list[Span]:
    """A range may follow in brackets, as in `f(x) (x > 0)`."""
    bare = span.stripped(".")
    for gap in list(bare.outside(r"(?:\s|\\[ ,;])\("))[-1:]:
        head, inner = bare.cut(end=gap.start()), bare.bracket(gap.end() - 1)
        is_range = inner is not None and inner.after == bare.end and inner.has(STATES)
        if is_range and head.has(RELATION) and not head.match(r".*(?:\b[PI1]|\\Pr|[PI1]\s*\}|\\chi|\\delta)"):
            return [head, bare.cut(gap.end() - 1)]
    return [span]
