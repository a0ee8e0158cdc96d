"""Probabilities, expectations and variances on a left side, as expressions in quantities of the table."""

import re
from typing import Any

import sympy

from exactfluid.checking.statements.subject import Subject, Term, own_flow
from exactfluid.language.printed.conditions import COMMA
from exactfluid.language.printed.definitions import Scope, read_head
from exactfluid.language.printed.products import VARIABLE
from exactfluid.language.printed.spans import AND, RELATION, Span
from exactfluid.language.printed.spelling import Anything, argument, sole_name, word
from exactfluid.language.symbols import Expr, to_sympy
from exactfluid.systems.quantities import QUANTITIES

_LAWS = {"Q": "content", "D": "delay", "B": "busy_period"}
_WORDS = {"content": "content", "delay": "delay", "busy_period": "busy period", "overflow": "time to overflow"}
_TURNED = str.maketrans("<>≤≥", "><≥≤")


class Events:
    """`terms` gathers a symbol for each quantity that is met. `in_the_limit` lets Q(t) stand for the stationary Q."""

    def __init__(self, subject: Subject, scope: Scope) -> None:
        self.subject, self.scope, self.in_the_limit = subject, scope, False
        self.terms: dict[Term, Expr] = {}
        self.notes: list[str] = []
        self.times: set[str] = set()  # the letters that were taken as a time that tends to infinity
        self._letters: dict[str, Span] = {}
        self._law, self._level = subject.law, self._own_level

    def symbol(self, term: Term) -> Expr:
        """The symbol that stands for a term."""
        return self.terms.setdefault(term, sympy.Dummy(term.name))

    def rename(self, span: Span, wanted: Expr) -> None:
        """Let a new letter be a variable's name, as u in P(Q > u)."""
        names, found = self.scope.names, sole_name(span)
        if found is None or found.among(names) or wanted not in self.subject.variables or wanted.name not in names:
            return
        names[found.name] = names.pop(wanted.name)
        if names.get(VARIABLE) == wanted.name:
            names[VARIABLE] = found.name
        self.notes.append(f"{found.name} was taken as the variable {wanted.name}")

    def check_letters(self) -> None:
        """One random variable is the quantity's own, unless it has another's letter. Several need the usual ones."""
        letters, law = self._letters, self.subject.law
        for letter, span in letters.items():
            if (letter not in _LAWS or "_" in span.shown) and len(letters) == 1:
                self.notes.append(f"{span.shown} was taken as the {_WORDS[law]}")
            if len(letters) > 1 and letter not in _LAWS:
                raise span.error("of several random variables, the content must be Q, the delay D and a busy period B")
            if len(letters) == 1 and _LAWS.get(letter, law) != law:
                own = next((usual for usual, each in _LAWS.items() if each == law), "T")
                other = _WORDS[_LAWS[letter]]
                raise span.error(
                    f"{letter} is the {other}, which is not the quantity asked for; ask for that, or write {own}"
                )

    def probability(self, inner: Span) -> Expr:
        """P(a < Q <= b), P(X = j, Q <= x) or P(Q > x | Q > 0)."""
        stated, *given = inner.split(r"\|")
        items = stated.split(rf"{COMMA}|{AND}|\\cap\b")
        if len(items) == 2 and not given:
            return self._joint(*items)
        if len(items) > 1:
            raise inner.error("this event is not understood; write P(X = j, Q <= x)")
        ends = self._ends(stated)
        if "=" in ends:
            whole, at_zero = self._mass(ends["="], stated, always=True), ends["="] == 0
        else:
            whole, at_zero = (
                self._between(ends, stated),
                ">" not in ends and ends.get("≥", 0) == 0 and ends.get("<") != 0,
            )
        return self._given(whole, sympy.Integer(at_zero), given)

    def expectation(self, inner: Span) -> Expr:
        """E[Q], E[Q^k] or E[e^{-sQ}], perhaps given Q > 0."""
        stated, *given = inner.split(r"\|")
        stated = stated.unbracketed()
        if stated.has(COMMA):
            raise stated.error("`solve` has no expectation on an event; for one state, check P(X = j, Q <= x)")
        if raised := stated.match(r"(?:\\mathrm\s*\{\s*e\s*\}|\{\\rm e\}|e)\s*\^(.*)|\\?exp(.*)"):
            point = self._transform_point(stated.cut(*raised.span(raised.lastindex or 0)).unbracketed())
            return self._given(self._member("transform", point), sympy.S.One, given)
        order = sympy.S.One
        if caret := next(stated.outside(r"\^|\*\*"), None):
            script, end = argument(stated, caret.end())
            self.rename(script, self.subject.order)
            order = self.scope.read(script)
            if not (
                order.is_integer and (order.free_symbols == {self.subject.order} or (order.is_Integer and order > 0))
            ):
                raise script.error("the order of a moment must be a whole number; for every order, ask for moment:n")
            stated = stated.respelled(re.escape(stated.text[caret.start() : end]), "")
        self.variable(stated)
        asked = self.subject.term.quantity.member == "moment"
        return self._given(self._member("moment", order) if order != 1 or asked else self._member("mean"), 0, given)

    def variance(self, inner: Span) -> Expr:
        """Var(Q)."""
        self.variable(inner)
        return self._member("variance")

    @property
    def _own_level(self) -> Expr | None:
        term = self.subject.term
        return term.level if term.quantity.needs_level else term.at if term.quantity.law == "overflow" else None

    def _member(self, member: str, at: Expr | None = None, state: Expr | None = None) -> Expr:
        quantity = next(each for each in QUANTITIES.values() if (each.law, each.member) == (self._law, member))
        if quantity.law == "overflow" and not quantity.needs_level:
            return self.symbol(Term(quantity.name, self._level))
        return self.symbol(Term(quantity.name, at, state, self._level if quantity.needs_level else None))

    def _given(self, whole: Expr, at_zero: Any, given: list[Span]) -> Expr:
        if not given:
            return whole
        if len(given) > 1 or given[0].has(COMMA) or self._ends(given[0], renames=False) != {">": 0}:
            raise given[0].error("the only condition that is understood is Q > 0; a first state is given by --start")
        empty = self._below(sympy.S.Zero)
        return (whole - at_zero * empty) / (1 - empty)

    def variable(self, span: Span) -> None:
        """Take a stretch as the random variable, with the time, the level or the number of a buffer that it shows."""
        head, subject = read_head(span.unbracketed()), self.subject
        if head is None or head.spelled.among(self.scope.names):
            raise span.error("expected a random variable, such as Q, with a name that nothing else has")
        letter, subscript = head.spelled.base, head.spelled.subscript
        self._letters.setdefault(letter, span)
        self._law, self._level = _LAWS.get(letter, subject.law), self._own_level
        if head.spelled.primes:
            raise span.error("a prime on a random variable is not understood")
        for script in [*head.arguments, *([] if subscript is None else [subscript])]:
            if word(script) == "inf" or (script is subscript and len(word(script)) > 1 and word(script).isalpha()):
                continue
            if self._law == "overflow":
                self.rename(script, self._level)
                self._level = self.scope.read(script)
            elif script is subscript and word(script).isdigit():
                if int(word(script)) != getattr(subject.part, "number", 1):
                    raise script.error("this is not the buffer or class that was picked; use --buffer or --class")
            elif subject.time is not None and not self.in_the_limit:
                self.rename(script, subject.time)
                if self.scope.read(script) != subject.time:
                    raise script.error("this is not the time that --time gives")
            elif not self.in_the_limit or subject.time is not None:
                raise script.error("for the content at a time, add --time t; for the stationary one, write Q")
            else:
                self.times.add(word(script))

    def _ends(self, stated: Span, renames: bool = True) -> dict[str, Expr]:
        """The bounds of an event, by the sign that has the random variable on its left."""
        stated = stated.unbracketed()
        signs, sides = [sign[0] for sign in stated.outside(RELATION)], stated.split(RELATION)
        place = 1 if len(sides) == 3 or (len(sides) == 2 and self._rank(sides[1]) > self._rank(sides[0])) else 0
        self.variable(sides[place])
        ends = {}
        for number, sign in enumerate(signs):
            side = sides[0] if number < place else sides[number + 1]
            if renames and self.subject.term.quantity.argument in ("X", "T") and self._level != self.subject.term.at:
                self.rename(side, self.subject.term.at)
            ends[sign.translate(_TURNED) if number < place else sign] = self.scope.read(side)
        kinds = sorted("=" if sign == "=" else "<" if sign in "<≤" else ">" if sign in ">≥" else "?" for sign in ends)
        if len(ends) != len(signs) or kinds not in (["="], ["<"], [">"], ["<", ">"]):
            raise stated.error("this event is not understood; write one such as Q > x, Q = 0 or a < Q <= b")
        return ends

    def _rank(self, side: Span) -> int:
        head = read_head(side)
        return 0 if head is None or head.spelled.among(self.scope.names) else 1 + head.spelled.base[0].isupper()

    def _below(self, at: Expr) -> Expr:
        return self._member("empty") if at == 0 and self._law == "content" else self._member("cdf", at)

    def _mass(self, at: Expr, place: Span, always: bool = False) -> Expr:
        """P(Q = at). Inside its support, a plain stationary content has no atom."""
        if at == 0:
            return self._below(at)
        flow = own_flow(self.subject.part)
        if self._law == "content" and flow.size is not None and at == to_sympy(flow.size):
            return self._member("full")
        is_plain = self._law != "content" or (self.subject.time is None and "above" not in flow.features)
        if is_plain and at in self.subject.variables and not always:
            return sympy.S.Zero
        if self._law != "content":
            raise place.error("write this event with > or <=")
        return self._member("mass", at)

    def _between(self, ends: dict[str, Expr], place: Span) -> Expr:
        low, high = ends.get(">", ends.get("≥")), ends.get("<", ends.get("≤"))
        if high is None or high == sympy.oo:
            value = 1 if low is None else 1 - self._below(low) if low == 0 else self._member("sf", low)
        else:
            value = self._below(high) - (0 if low is None else self._below(low))
            value -= self._mass(high, place) if "<" in ends else 0
        return sympy.Add(value, self._mass(low, place) if "≥" in ends else 0)

    def _joint(self, first: Span, second: Span) -> Expr:
        is_state = [bool(item.has("=")) and not item.match(r"Q\b.*") for item in (first, second)]
        if all(is_state):
            is_state = [not first.match(r".*=\s*0"), True]
        state, content = (first, second) if is_state[0] else (second, first)
        ends, sides, own = self._ends(content), state.split("="), self.subject.term.state
        at = ends.get(
            "≤",
            ends.get("=") if ends.get("=") == 0 else ends.get("<") if ends.get("<") in self.subject.variables else None,
        )
        if len(sides) != 2 or len(ends) > 1 or at is None or self._law != "content" or self._rank(sides[0]) == 0:
            raise first.error("this event is not understood; write P(X = j, Q <= x)")
        self.rename(sides[1], own)
        number = self.scope.read(sides[1])
        if own is not None and own.is_Integer and number != own:
            raise sides[1].error(
                f"the quantity is for state {own}; states count from 0, so write {own} here, or a name"
            )
        return self._member("joint", at, number)

    def _transform_point(self, exponent: Span) -> Expr:
        """The s of -sQ. The random variable comes last."""
        found = exponent.match(
            r"(-.*?)\*?\s*((?:\\[A-Za-z]+|[A-Za-z])\s*(?:_\s*(?:\{[^{}]*\}|\\?\w+))?(?:\([^()]*\))?)"
        )
        if found is None:
            raise exponent.error("write a transform as E[e^{-sQ}]")
        self.variable(exponent.cut(*found.span(2)))
        factor = exponent.cut(found.start(1) + 1, found.end(1))
        if sole_name(factor, Anything()) and self.subject.term.quantity.argument == "S":
            self.rename(factor, self.subject.term.at)
        if factor.has("[-+]"):
            raise exponent.error("write a transform as E[e^{-sQ}]")
        return self.scope.read(factor) if factor else sympy.S.One
