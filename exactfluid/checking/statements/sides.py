"""One side of an equation: a label for the quantity, an expression in quantities, or a formula."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from exactfluid.checking.statements.events import Events
from exactfluid.checking.statements.subject import Term
from exactfluid.exact.errors import UnknownNameError
from exactfluid.language.grammar import parse_span
from exactfluid.language.printed.definitions import Head, read_head
from exactfluid.language.printed.nodes import Names
from exactfluid.language.printed.spans import GAP, RELATION, Span
from exactfluid.language.printed.spelling import Anything, argument, sole_name, word
from exactfluid.language.symbols import Expr
from exactfluid.language.tokens import FUNCTIONS

_WORDS = "Prob|Pr|P|E|Var|var|V"
_OPERATOR = re.compile(
    rf"(?:\\(?:math[a-z]+|text[a-z]*|operatorname|mbox)\s*(?:\{{\s*({_WORDS})\s*\}}|([PEV]))"
    rf"|\{{\s*\\(?:rm|bf|sf|cal|Bbb|math[a-z]+)(?=[\s{{]+({_WORDS})\s*\}})(?:\s*\{{[^{{}}]*\}}|\s+\w+)\s*\}}"
    rf"|\\({_WORDS})(?![A-Za-z])|(?<![\\_])({_WORDS})|([ℙ𝔼]))"
    rf"(?:_\s*\{{?\s*([0-9]+)\s*\}}?)?{GAP}*"
)
_KINDS = {
    "P": "probability",
    "ℙ": "probability",
    "E": "expectation",
    "𝔼": "expectation",
    "V": "variance",
    "v": "variance",
}
_BARE = re.compile(
    r"(?:e|\\mathrm\{e\})\s*\^\s*\{(?:[^{}]|\{[^{}]*\})*\}|\\exp\([^()]*\)|"
    r"[A-Z](?![A-Za-z])(?:_\s*(?:\{[^{}]*\}|\\?\w+))?(?:\s*\^\s*(?:\{[^{}]*\}|\w))?(?:\([^()]*\))?"
)
_LIMIT = r"\\?lim\s*_\s*\{\s*([a-z])\s*→\s*\+?\s*(?:\\infty|∞|oo)\s*\}"
_TAIL = r"\\(?:log|ln)(?:(?:P|Pr|\\Pr|\\[a-z]+\{Pr?\}|\\math[a-z]+P)(?:[(\[]|\\\{)[A-Z](?:_\w)?[>≥](?P=x)(?:[)\]]|\\\})"
_TAIL += r"|(?:G|\\(?:bar|overline)\{?F\}?)\((?P=x)\))"
_BYSTANDER = r"[0-9]+|\\infty|oo|\\cdot|\\(?:text|mbox).*"
_DECAY = (
    r"-?\\lim(?:sup|inf)?_\{(?P<x>[a-z])→\\infty\}-?"
    rf"(?:(?:\\[dt]?frac\{{-?1\}}\{{(?P=x)\}}|\\frac1(?P=x)|(?P=x)\^\{{-1\}}){_TAIL}|\\[dt]?frac\{{-?{_TAIL}\}}\{{(?P=x)\}})"
)
_D = r"(?:d|\\mathrm\{d\})"
_DESCRIBED = {
    "transform": rf"\\int_\{{?0(?:\^?\{{?-\}}?)?\}}?\^\{{?\\infty\}}?e\^\{{-s([a-z])\}}{_D}[A-Z](?:_\w)?\(\1\)",
    "pdf": rf"\\[dt]?frac\{{{_D}\}}\{{{_D}([xt])\}}F(?:_\w)?\(\1\)"
    rf"|\\[dt]?frac\{{{_D}F(?:_\w)?\(([xt])\)\}}\{{{_D}\2\}}",
    "sf": r"F\^(?:c|\{c\})\([xt]\)",
    "variance": r"(?:\\?sigma|σ)(?:\^\{?2\}?(?:_\{?[A-Z]\}?)?|_\{?[A-Z]\}?\^\{?2\}?)",
    "generating_function": r"\\sum_\{n(?:=0\}\^\{?\\infty\}?|≥0\})b(?:\(n\)|_n|_\{n\})z\^\{?n\}?",
}
"""Left sides that spell out a quantity."""
REFUSAL = (
    "only the quantity itself may stand before an '=', and no inequality: a name such as G(x), or an expression in "
    "P(Q > x), P(Q = 0), E[Q^k], E[e^{-sQ}] and Var(Q)"
)


class Side(NamedTuple):
    """`kind` is "label", "quantities" or "formula". Only a label has a note, and a formula is read later."""

    kind: str
    span: Span
    value: Expr | None = None
    note: str = ""


def read_side(span: Span, events: Events, may_label: bool) -> Side:
    """Understand a side, or leave it as a formula."""
    subject, squeezed = events.subject, re.sub(GAP, "", str(span))
    quantity, head = subject.term.quantity, read_head(span)
    is_declared = head is not None and (head.spelled.among(events.scope.names) or head.spelled.base in FUNCTIONS)
    usual = re.sub(GAP, "", str(Span.of(subject.request.left, True)))
    described = re.fullmatch(_DESCRIBED.get(quantity.member, "(?!)"), squeezed)
    described = None if quantity.member == "variance" and "sigma" in events.scope.names else described
    is_usual = (squeezed == usual and subject.order is None) or described
    if may_label and not is_declared and subject.time is None and is_usual:
        for letter in span.outside(r"(?<=_)[A-Z]|(?<=_)\{") if described and quantity.member == "variance" else ():
            events.variable(argument(span, letter.start())[0])
        return Side("quantities" if head is None else "label", span, events.symbol(subject.term))
    if is_decay_rate(span) and quantity.member == "decay":
        for letter in re.finditer(r"[A-Z](?=(?:_\w)?\s*[>≥])", span.text[: span.end]):
            if letter.start() >= span.start:
                events.variable(span.cut(*letter.span()))
        minuses = squeezed.replace("^{-1}", "").count("-")
        return Side("quantities", span, (1 if minuses % 2 else -1) * events.symbol(subject.term))
    if (value := in_quantities(span, events, may_label)) is not None:
        return Side("quantities", span, value)
    if may_label and head is not None and not is_declared and head.spelled.name not in ("e", "oo"):
        term = _labelled(head, span, events)
        where = "" if term.at == subject.term.at else f", at {head.arguments[0].shown}"
        note = f"{span.shown} was taken as a label for {subject.meaning}{where}"
        return Side("label", span, events.symbol(term), note)
    return Side("formula", span)


def is_decay_rate(span: Span) -> bool:
    """Tell whether a side is plus or minus the limit of log P(Q > x) / x."""
    return re.fullmatch(_DECAY, re.sub(GAP, "", str(span))) is not None


def states_quantities(span: Span, events: Events) -> bool:
    """Tell whether a clause is a further equation, such as `Var(Q) = ...`, rather than a definition or a range."""
    return span.has("[=∼]") and holds_quantities(span.split(RELATION)[0], events)


def holds_quantities(span: Span, events: Events) -> bool:
    """Tell whether a stretch clearly has a probability, an expectation or a variance."""
    for found in _operators(span, events):
        if (inner := span.bracket(found.end())) is None:
            continue
        letter = inner.match(r"(?:e\s*\^.*)?([A-Z])(?![a-z])\W*?(?:[_^|(].*)?")
        is_declared = found[5] in events.scope.names
        if inner.has(RELATION) or (letter and not is_declared and letter[1] not in events.scope.names):
            return True
    return False


def _operators(span: Span, events: Events, position: int = 0) -> Iterator[re.Match[str]]:
    """Where P, E or Var stands on its own. In cE[Q], the letters before it must be a name in force."""
    for found in _OPERATOR.finditer(span.text, max(position, span.start), span.end):
        before = re.search(r"\\?[A-Za-z]*$", span.text[span.start : found.start()]) if found[5] else None
        letters = before[0] if before else ""
        if letters in events.scope.names or all(letter in events.scope.names for letter in letters):
            yield found


def in_quantities(span: Span, events: Events, may_label: bool) -> Expr | None:
    """Each probability or expectation becomes one letter, and the rest is read as any formula is."""
    limit = re.compile(_LIMIT).search(span.text, span.start, span.end)
    rest, values, position = span.respelled(_LIMIT, ""), dict[str, Expr](), span.start
    events.in_the_limit = limit is not None
    while found := next(_operators(rest, events, position), None):
        *spellings, start = found.groups()
        name, position = next(filter(None, spellings)), found.end()
        kind, inner = _KINDS[name[0]], rest.bracket(found.end())
        names = events.scope.names
        is_clear = inner is not None and (inner.has(RELATION) or (inner.match("[QDBX]") and inner.shown not in names))
        if found[5] and (name in names or f"{name}_{start}" in names) and not is_clear:
            continue
        bare = _BARE.match(rest.text, found.end(), rest.end) if inner is None and kind != "probability" else None
        if inner is not None and (kind != "probability" or inner.unbracketed().has(RELATION)):
            position = inner.after
        elif bare and (name == "E" or len(name) > 1):
            inner, position = rest.cut(*bare.span()), bare.end()
        else:
            continue
        is_whole = not (rest.cut(end=found.start()) or rest.cut(position))
        if may_label and is_whole and _is_only_a_name(name, inner, events):
            return None
        if start is not None and int(start) != events.subject.start:
            raise span.error(
                f"if this is the chain's first state, add --start {start}; else leave it out", found.start(7)
            )
        letter = chr(0x4E00 + len(values))
        values[letter] = getattr(events, kind)(inner)
        text = rest.text[: found.start()] + f" {letter}".ljust(position - found.start()) + rest.text[position:]
        rest = replace(rest, text=text)
    if not values:
        return None
    if limit and limit[1] in events.scope.names and limit[1] not in events.times:
        raise span.error(r"put this limit in front of the whole left side")
    try:
        return parse_span(rest, {**events.scope.names, **values}, events.scope.guesses)
    except UnknownNameError as error:
        raise UnknownNameError(re.sub(r",? ?'?[\u4e00-\u4fff]'?", "", error.cause)) from None


def _is_only_a_name(operator: str, inner: Span, events: Events) -> bool:
    """V(x) and E(t) are names of functions, and E[B] that of a mean time which is of no distribution here."""
    head, quantity = read_head(inner), events.subject.term.quantity
    if operator not in ("V", "E") or head is None:
        return operator == "V"
    is_time = quantity.name.endswith("_time") and head.spelled.base != "Q"
    return is_time or (len(head.spelled.name) == 1 and head.spelled.name.islower() and quantity.member != "mean")


def _has_factor(name: str, names: Names) -> bool:
    """Tell whether a label such as cL or muG starts with a name in force."""
    parts = re.fullmatch("([a-z]+)[A-Z][A-Za-z]*", name)
    return parts is not None and (parts[1] in names or all(letter in names for letter in parts[1]))


def _labelled(head: Head, span: Span, events: Events) -> Term:
    """The term that a bare name stands for. Its arguments may rename the variables, or be another point."""
    subject, names = events.subject, events.scope.names
    term, subscript = subject.term, head.spelled.subscript
    scripts = [*head.arguments, *([] if subscript is None else [subscript])]
    if _has_factor(head.spelled.base, names):
        raise span.error(f"this looks like a product; {REFUSAL}")
    is_derivative = head.spelled.primes or head.spelled.base.endswith("dot")
    if is_derivative and head.arguments and term.quantity.member not in ("pdf", "joint_pdf"):
        raise span.error(f"this looks like a derivative; {REFUSAL}")
    if any(script.has(RELATION) for script in scripts):
        raise span.error(REFUSAL)

    for each in head.arguments if head.spelled.base != "E" else ():
        if each.match("[QD]") and each.shown not in names:
            raise span.error(f"this function of a random variable is not understood; {REFUSAL}")

    def shows(wanted: Expr) -> bool:
        spelled = (sole_name(script) for script in scripts)
        return any(each is not None and names.get(each.name) == wanted for each in spelled)

    for wanted, kind in subject.variables.items():
        for script in scripts if kind in "jn" else head.arguments:
            if not shows(wanted) and (kind in "jn") == (word(script) in tuple("ijklmn")):
                events.rename(script, wanted)
    if term.state in subject.variables and not shows(term.state) and any(word(each).isdigit() for each in scripts):
        raise span.error("this seems to be for one state; say which, as in joint:0, counting from 0")
    if term.at not in subject.variables or shows(term.at) or not head.arguments:
        for each in (each for each in head.arguments if not each.match(_BYSTANDER) and not sole_name(each, Anything())):
            raise each.error("a label's further arguments must be plain names; give other values with --set")
        return term
    if len(head.arguments) > 1 or head.arguments[0].match(r"\\(?:text|mbox).*"):
        raise span.error(f"the variable {term.at} is not among these arguments")
    return term._replace(at=events.scope.read(head.arguments[0]))
