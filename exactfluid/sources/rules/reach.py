"""The states that rules reach from level 0 in the first phase, and the check of every rate in each of them."""

import heapq
import itertools
from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import cached_property
from typing import TypeAlias

from exactfluid.exact import limits
from exactfluid.exact.errors import InputError, UnsupportedError, shown, under_key
from exactfluid.exact.numbers import Parameter, brief, number_text
from exactfluid.language.parameters import sign
from exactfluid.sources.rules.statements import LastForm, MoveRule, Rule

State: TypeAlias = tuple[int, str]
"""A level n and the name of a phase."""


class Reach:
    """Which phases each level has. `period` is 0 for a finite chain.

    From the level `settled` on, every rule has its last form, so which moves happen no longer depends on n. The phases
    that are reached then repeat, from some level on, with some period. A search up to a height proposes both. They are
    accepted once no move leads out of the set of states that they describe, which takes finitely many checks. So no
    state is ever missed. Every rate has one sign from `settled` on, so the search has also checked it at all n.
    """

    def __init__(self, phases: Sequence[str], moves: Sequence[MoveRule], inputs: Sequence[Rule]) -> None:
        self.phases, self.moves, self.inputs = phases, moves, inputs
        self._rules = {f"moves[{i}]": rule for i, rule in enumerate(moves)} | {
            f"inputs[{i}]": rule for i, rule in enumerate(inputs)
        }
        self._of_phase = {
            phase: [key for key, rule in self._rules.items() if rule.phases is None or phase in rule.phases]
            for phase in phases
        }
        self._rates: dict[tuple[str, int], Parameter | None] = {}
        self._forms: dict[str, LastForm] = {}
        self._open: UnsupportedError | None = None
        self._used: set[str] = set()
        for key, rule in self._rules.items():
            try:
                with under_key(key):
                    self._forms[key] = rule.last_form
            except UnsupportedError as error:
                if error.key.endswith("step"):
                    raise
                self._open = self._open or error  # no matter, if the chain turns out to be finite
        self.settled = max((form.start for form in self._forms.values()), default=0)
        self.longest = max((abs(move.step) for move in moves), default=0)
        self.period = 0
        self._levels: list[tuple[str, ...]] = []
        self._search()

    @property
    def known(self) -> int:
        """The number of levels of a finite chain. In any other, the last `period` of this many levels repeat."""
        return len(self._levels)

    def at(self, level: int) -> tuple[str, ...]:
        """The phases of a level, in the order of their names in `phases`."""
        if level < self.known:
            return self._levels[level]
        return self._levels[self.known - 1 - (self.known - 1 - level) % self.period] if self.period else ()

    def first(self, count: int) -> list[State]:
        """The first `count` states, by level and then by phase."""
        levels = itertools.count() if self.period else range(self.known)
        return list(itertools.islice(((n, phase) for n in levels for phase in self.at(n)), count))

    def leaving(self, state: State) -> Iterator[tuple[MoveRule, State, Parameter]]:
        """The moves out of a state, each with its target and its rate."""
        for key in self._of_phase[state[1]]:
            rule = self._rules[key]
            if isinstance(rule, MoveRule) and rule.target(*state) != state and (rate := self._rate(key, state)):
                yield rule, rule.target(*state), rate

    def input(self, state: State) -> Parameter:
        """The input rate of a state."""
        keys = (key for key in self._of_phase[state[1]] if not isinstance(self._rules[key], MoveRule))
        return sum((self._rate(key, state) or 0 for key in keys), Fraction(0))

    def lasting(self, phase: str) -> list[Rule]:
        """The rules that have a positive rate in a phase at all high levels."""
        return [self._rules[key] for key in self._of_phase[phase] if self._forms[key].sign > 0]

    @cached_property
    def idle(self) -> list[str]:
        """The keys of the rules that change nothing in any state, but for those whose rate is given as 0."""
        return [key for key, rule in self._rules.items() if key not in self._used and rule.rate != 0]

    def name(self, state: State) -> str:
        """A state, for a message."""
        return f"n = {state[0]}" + f" in phase {shown(state[1])}" * (len(self.phases) > 1)

    def _rate(self, key: str, state: State) -> Parameter | None:
        if (key, state[0]) not in self._rates:
            try:
                with under_key(key):
                    rate = self._rules[key].at(state[0])
            except ZeroDivisionError:
                raise InputError(f"it divides by zero at {self.name(state)}", f"{key}.rate") from None
            form = self._forms.get(key)
            if rate is not None and (sign(rate) == -1 or (form and form.sign < 0 and state[0] >= form.start)):
                cause = f"the rate is negative at {self.name(state)}, where it is {number_text(rate)}"
                raise InputError(f"{cause}; limit the rule with `when`, or write max(..., 0)", f"{key}.rate")
            self._rates[key, state[0]] = rate
        return self._rates[key, state[0]]

    def _targets(self, state: State) -> Iterator[State]:
        """Check each rule in a state, and give the states that follow it."""
        for key in self._of_phase[state[1]]:
            rule, form = self._rules[key], self._forms.get(key)
            target = rule.target(*state) if isinstance(rule, MoveRule) else None
            is_known = form is not None and state[0] >= form.start and form.sign >= 0
            if target != state and (form.sign if form and is_known else self._rate(key, state)):
                self._used.add(key)
                if target is not None:
                    yield target

    def _search(self) -> None:
        seen, waiting = {(0, self.phases[0])}, [(0, self.phases[0])]
        margin, early = 16 * max(self.longest, 1), 0
        is_hopeless = self.settled > limits.STATES and any(rule.is_symbolic for rule in self._rules.values())
        most = limits.SYMBOLIC_RULE_STATES if is_hopeless else limits.STATES  # symbols make each state slow
        while True:
            while waiting and waiting[0][0] <= self.settled + margin:
                state = heapq.heappop(waiting)
                early += state[0] < self.settled
                if early > most or len(seen) > limits.RULE_VISITS:
                    raise self._too_many(most)
                for target in set(self._targets(state)) - seen:
                    seen.add(target)
                    heapq.heappush(waiting, target)
            if waiting and self._open:
                raise self._open
            height = self.settled + margin // 2 if waiting else max(seen)[0] + 1
            if height > limits.RULE_VISITS:
                raise self._too_many(most)
            self._levels = [tuple(name for name in self.phases if (n, name) in seen) for n in range(height)]
            if not waiting or self._finds_period(margin // 4):
                return
            margin *= 2

    def _finds_period(self, span: int) -> bool:
        """Continue the levels with the least period that the last `span` of them show, if that set is closed."""
        last = self._levels[-span:]
        first = next((index for index, phases in enumerate(last) if phases), span)
        periods = (p for p in range(1, min(span // 2 + 1, span - first)) if last[first + p] == last[first])
        self.period = next((p for p in periods if last[p:] == last[:-p]), 0)
        states = ((n, phase) for n in range(self.known + self.longest + self.period) for phase in self.at(n))
        if self.period and all(phase in self.at(n) for state in states for n, phase in self._targets(state)):
            return True
        self.period = 0
        return False

    def _too_many(self, most: int) -> InputError:
        key, form = max(self._forms.items(), key=lambda item: (item[1].sign < 0, item[1].start))
        level = brief(Fraction(form.start), 15)
        if form.sign < 0 and form.start > 0:
            return InputError(
                f"the rate is negative at all n >= {level}, and the chain has more than the limit of "
                f"{most} states below that",
                f"{key}.rate",
            )
        if self.settled * len(self.phases) <= limits.STATES:
            return InputError(f"the rules reach no pattern within {limits.RULE_VISITS:,} states", "moves")
        return InputError(
            f"this rule changes its form at n = {level}, and the chain has more than the limit of {most} "
            "states below that",
            key,
        )
