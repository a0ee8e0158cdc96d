"""Read conditions: chains of inequalities, intervals and lists of whole numbers, joined by `and` and `or`."""

from collections.abc import Callable
from itertools import pairwise
from typing import Any

import sympy

from exactfluid.language.printed.spans import AND, EVEN, IF, ODD, OR, RELATION, Span
from exactfluid.language.printed.spelling import Anything, sole_name

Read = Callable[[Span], Any]
COMMA = r"(?<!\\)[,;]"
STATES = f"{RELATION}|[{ODD}{EVEN}]"
"""What makes a stretch of text a condition."""

KINDS = {"=": sympy.Eq, "≠": sympy.Ne, "<": sympy.Lt, "≤": sympy.Le, ">": sympy.Gt, "≥": sympy.Ge}
_SETS = r"\\math(?:bb|bf)\s*\{?\s*([NRZC])\s*\}?\s*(?:[_^]\s*\{?\s*(0|\+|≥\s*0|>\s*0|\*)\s*\}?)?"


_REAL_PART = r"\\(?:mathrm|text(?:rm)?|operatorname|mbox|mathfrak)\s*\{\s*Re\s*\}|\{\\rm\s+Re\s*\}|\\?\bRe\b"


def relation(left: Any, sign: str, right: Any) -> Any:
    """A relation, which only two rational numbers decide: SymPy would compare others in floating point."""
    if left.is_infinite or right.is_infinite:
        return KINDS[sign](*(side if side.is_infinite else 0 for side in (left, right)))
    return KINDS[sign](left, right, evaluate=bool(left.is_Rational and right.is_Rational))


def read_condition(span: Span, read: Read) -> Any:
    """A condition as a SymPy truth value. `read` gives the value of each side."""
    choices = span.respelled(IF, "").stripped(",.;").unbracketed().split(OR)
    return sympy.Or(*(sympy.And(*read_relations(choice, read)) for choice in choices))


def read_relations(span: Span, read: Read) -> list[Any]:
    """The relations that must all hold, in the order of the text."""
    bare = span.respelled(f"{IF}|{_REAL_PART}", "").stripped(",.;").unbracketed()  # every variable here is real
    if bare.has(OR):
        raise bare.error("a range cannot have an 'or'; check one range at a time")
    parted = bare.split(f"{COMMA}|{AND}")
    pieces = [piece.unbracketed() for piece in (listed(parted) if parted[1:] else filter(None, parted))]
    if not pieces:
        raise span.error("a condition is missing")
    return [found for piece in pieces for found in _relations(piece, read)]


def whole_names(span: Span) -> list[Span]:
    r"""What a condition such as `c = 1, 2, ...` or `c \in \mathbb{N}` says is a whole number."""
    sides = span.stripped(",.;").unbracketed().split("[=∈]")
    if len(sides) != 2 or sides[0].has(RELATION):
        return []
    is_listed = sides[1].has(COMMA) or sides[1].match(r"\\\{.*")
    return sides[0].split(COMMA) if is_listed or ((named := sides[1].match(_SETS)) and named[1] in "NZ") else []


def listed(pieces: list[Span]) -> list[Span]:
    """Join again what the commas of `n = 0, 1, ...` or of `a, b > 0` have parted."""
    joined: list[Span] = []
    waiting: Span | None = None
    pieces = [piece for piece in pieces if piece]
    for piece, following in zip(pieces, [*pieces[1:], None], strict=False):
        if piece.unbracketed().has(STATES):
            joined.append(piece if waiting is None else piece.cut(waiting.start))
            waiting = None
        elif joined and waiting is None and _goes_on(joined[-1], piece, following):
            joined[-1] = joined[-1].cut(end=piece.end)
        elif sole_name(piece, Anything()) is None:
            raise piece.error("a comma is out of place before this; write decimals with a point")
        elif waiting is None:
            waiting = piece
    return joined if waiting is None else [*joined, waiting.cut(end=pieces[-1].end)]


def _goes_on(head: Span, piece: Span, following: Span | None) -> bool:
    dotted = head.match(".*…") or (following is not None and following.match("…"))
    return head.has("=") and bool(piece.match(r"-?[0-9]+\.?|….*") or dotted)


def _relations(span: Span, read: Read) -> list[Any]:
    if parity := next(span.outside(f"[{ODD}{EVEN}]"), None):
        stated, number = span.cut(end=parity.start()), read(span.cut(end=parity.start()).split(RELATION)[0])
        rest = relation(number - 2 * sympy.floor(number / 2), "=", sympy.Integer(parity[0] == ODD))
        if span.cut(parity.end()):
            raise span.error("a comma is missing here", parity.end())
        return [*(_relations(stated, read) if stated.has(RELATION) else ()), rest]
    signs, sides = list(span.outside(RELATION)), span.split(RELATION)
    if not signs:
        raise span.error("expected a condition, such as 1 < c < 2")
    if len(signs) == 1 and (signs[0][0] == "∈" or (signs[0][0] == "=" and sides[1].has(COMMA))):
        members = read_members if signs[0][0] == "∈" else _enumerated
        return [found for name in sides[0].split(COMMA) for found in members(read(name), sides[1], read)]
    for sign in signs:
        if sign[0] not in KINDS:
            raise span.error("a condition takes only =, !=, <, <=, > and >=", sign.start())
    values = [[read(part) for part in side.split(COMMA)] for side in sides]
    return [
        relation(left, sign[0], right)
        for sign, (lefts, rights) in zip(signs, pairwise(values), strict=True)
        for left in lefts
        for right in rights
    ]


def read_members(value: Any, given: Span, read: Read) -> list[Any]:
    """The relations that say that a value is in an interval or a set."""
    if named := given.match(_SETS):
        if named[1] != "N" and not named[2]:
            return []
        has_zero = named[2] is not None and (named[2][0] in "0≥" or (named[2] == "+" and named[1] != "N"))
        return [relation(value, "≥" if has_zero else ">", sympy.S.Zero)]
    bare = given.stripped()
    inner = bare.bracket(bare.start)
    if inner is not None and inner.after == bare.end:
        if str(bare).endswith("}"):
            return _enumerated(value, inner, read)
        if len(ends := inner.split(COMMA)) == 2:
            low, high = "≥" if str(bare)[0] == "[" else ">", "≤" if str(bare)[-1] == "]" else "<"
            return [relation(value, low, read(ends[0])), relation(value, high, read(ends[1]))]
    raise given.error(r"write this set as an interval, as \{0, 1, \dots, N\}, or with inequalities")


def _enumerated(value: Any, given: Span, read: Read) -> list[Any]:
    """`1, 2`, `0, 1, ...` or `1, ..., N`: whole numbers in steps of one."""
    parts = [part for part in given.split(COMMA) if part]
    dots = next((place for place, part in enumerate(parts) if part.match("…")), len(parts))
    first, last = ([read(part) for part in group] for group in (parts[:dots], parts[dots + 1 :]))
    if not first or any(b - a != 1 for run in (first, last) for a, b in pairwise(run)):
        raise given.error("only a list of whole numbers in steps of one is read; write inequalities")
    ends = first if dots == len(parts) else last
    return [relation(value, "≥", first[0]), *(relation(value, "≤", end) for end in ends[-1:])]
