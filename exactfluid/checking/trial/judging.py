"""Try a statement in each regime, and say in one line where it holds and where it fails."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import sympy

from exactfluid.checking.proofs.proof import Deferred
from exactfluid.checking.statements.statement import Statement
from exactfluid.checking.statements.subject import own_flow
from exactfluid.checking.trial.comparing import Comparer
from exactfluid.checking.trial.coverage import Coverage
from exactfluid.checking.trial.hints import hints
from exactfluid.checking.trial.points import Sampler
from exactfluid.checking.trial.regime import Regime
from exactfluid.checking.trial.space import Space
from exactfluid.checking.trial.walk import Guard
from exactfluid.checking.verdict import Verdict
from exactfluid.exact import limits
from exactfluid.exact.errors import InputError, PrecisionError
from exactfluid.language.printed.nodes import rows_of
from exactfluid.language.region import Region
from exactfluid.language.symbols import Expr
from exactfluid.symbolic.conditions import as_inequality
from exactfluid.symbolic.notation import variable
from exactfluid.symbolic.typeset import printing

_ORDER = ("proved", "agrees", "undecided", "refuted")
_FEWEST_POINTS, _MOST_PROOFS, _MOST_NAMED = 8, 12, 3
_LONGEST_LOAD, _DEAR_SHARE, _FEWEST_DIGITS = 10, 4, 12
_VERBS = {"proved": "it is proved", "agrees": "it agrees", "undecided": "it is undecided", "refuted": "it fails"}


def judge(statement: Statement, count: int, digits: int, seed: int) -> Verdict:
    """With a range of the parameters, the worst verdict of the regimes in it; with none, the best of them all."""
    try:
        return _Judge(statement, seed).verdict(count, digits)
    except PrecisionError as reason:
        return Verdict("undecided", str(reason))


class _Judge:
    def __init__(self, statement: Statement, seed: int) -> None:
        subject, j = statement.subject, variable("j")
        self._statement, self._space, self._seed = statement, Space(subject), seed
        self._is_ranged = any(not relation.has(*subject.variables) for relation in statement.ranges)
        self._ranges = [*statement.ranges, *(() if self._is_ranged else self._space.usual)]
        for first in (j, subject.order):
            if first in subject.variables and not any(relation.has(first) for relation in self._ranges):
                self._ranges.append(sympy.Ge(first, 1, evaluate=False))
        whole = [*self._space.counts, *statement.whole]
        whole += [free for free, kind in subject.variables.items() if kind in "nj"]
        sides = [side for equation in statement.equations for side in equation[:2]]
        self._coverage = Coverage(sides, [*subject.symbols, *subject.variables], whole, self._space.thresholds)
        self._comparer = Comparer(statement, min(self._coverage.horizon(), limits.SAMPLED_INDEX))
        self._found: set[tuple[int, ...]] = set()

    def verdict(self, count: int, digits: int) -> Verdict:
        regimes = self._regimes(self._ranges)
        self._try(regimes, count, digits)
        judged = [
            each
            for each in regimes
            if each.verdict is not None and (0 not in each.signs or (not each.verdict and each.verdict.counterexample))
        ]
        judged = judged or [each for each in regimes if each.verdict is not None]
        if not any(each.is_covered for each in judged):
            raise InputError(_verdict(judged[0]).reason)
        # Where `solve` lacks the quantity, a range is left undecided, but a refutation elsewhere is not outranked.
        counted = [each for each in judged if each.is_covered or self._is_ranged]
        ranked = sorted(counted, key=lambda each: _ORDER.index(_verdict(each).verdict))
        word = _verdict(ranked[-1 if self._is_ranged else 0]).verdict
        alike = [each for each in judged if _verdict(each).verdict == word]
        holding = [each for each in judged if each.verdict] if self._is_ranged and word == "agrees" else alike
        found, conditions = _verdict(alike[0]), self._conditions(holding, judged)
        if word == "agrees" and len(alike) > 1:
            points, least = (
                sum(_verdict(each).points or 0 for each in alike),
                min(_verdict(each).digits or 0 for each in alike),
            )
            found = replace(
                found,
                points=points,
                digits=least,
                reason=f"no proof, but the enclosures overlap at {points} point(s) "
                f"in {len(alike)} regimes, to {least} digits",
            )
        shown = [_verdict(each) for each in (alike if word == "proved" else alike[:1])]
        lead = f"for {', '.join(conditions)}, " if conditions and (word != "refuted" or self._is_ranged) else ""
        others = [
            f"{_VERBS[kind]} for {self._where(group)}"
            for kind in _ORDER
            if (group := [each for each in judged if _verdict(each).verdict == kind and each not in holding])
        ]
        return replace(
            found,
            reason="; ".join([lead + found.reason, *others]),
            conditions=tuple(conditions),
            steps=Deferred(lambda: (step for each in shown for step in each.steps)),
            regimes=tuple({"conditions": self._own(each), "verdict": _verdict(each).verdict} for each in judged),
            hints=tuple(self._hints(alike, regimes)) if word == "refuted" else (),
            notes=tuple(self._unjudged(holding)) if found else (),
        )

    def _regimes(self, ranges: Sequence[Expr]) -> list[Regime]:
        """Those in which the buffer can fill, or else those in which it is always empty."""
        sampler = Sampler(
            self._statement, self._space, [*map(Guard.of, ranges), *map(Guard, self._space.rates)], self._seed
        )
        patterns = sampler.regimes()
        self._found |= patterns.keys()
        for sampler.idle in (False, True):
            tried = (signs for signs, point in patterns.items() if sampler.idle or self._space.may_fill(point))
            regimes = [Regime(self._comparer, sampler, self._coverage, signs, patterns[signs]) for signs in tried]
            if regimes := [regime for regime in regimes if regime.cases(1)]:
                return sorted(
                    regimes,
                    key=lambda each: (
                        0 in each.signs,
                        len(own_flow(each.cases(1)[0].model).layer.states_with_sign(-1)),
                    ),
                )
        if not self._statement.subject.symbols and sampler.refusal:
            raise InputError(sampler.refusal)
        cause = f" (at the last one tried, {sampler.refusal})" if sampler.refusal else ""
        raise PrecisionError(f"no point was found{' in the range' * bool(ranges)} where the model is valid{cause}")

    def _try(self, regimes: list[Regime], count: int, digits: int) -> None:
        def is_over() -> bool:
            return self._is_ranged and any(each.verdict is not None and each.verdict.counterexample for each in regimes)

        for regime in regimes:
            regime.glance()
        for regime in [each for each in regimes if each.verdict is None][:_MOST_PROOFS]:
            if not is_over():
                regime.prove()
        left = [each for each in regimes if each.verdict is None]
        for regime in left:
            share = len(left) * (_DEAR_SHARE if regime.is_dear else 1)
            wanted = max(digits // _DEAR_SHARE, min(digits, _FEWEST_DIGITS)) if regime.is_dear else digits
            if not is_over():
                points = max(-(-count // share), min(count, _FEWEST_POINTS))
                regime.examine(points, wanted + self._coverage.longest())
        for regime in regimes:
            regime.look_outside()

    def _unjudged(self, holding: list[Regime]) -> Iterator[str]:
        """A note on each of the formula's cases that lies outside the verdict's conditions."""
        for node, row, guards in self._coverage.stated_cases():
            if all(regime.leaves_out(guards) for regime in holding):
                case = printing.text(rows_of(node)[row][1])
                yield f"its case {case} lies outside these conditions, and was not judged"

    def _conditions(self, chosen: list[Regime], judged: list[Regime]) -> list[str]:
        """Where the verdict holds: the regimes, the user's range, stability and the support."""
        space, statement = self._space, self._statement
        stated = [*statement.fixed, *(each for each in self._ranges if not self._is_trivial(each))]
        if len(chosen) == len(judged):
            own = [side * drift for place, drift in enumerate(space.drifts) if (side := _common(chosen, place))]
        else:
            own = self._essential(chosen[0]) if len(chosen) == 1 else []
        known = [guard.positive for guard in map(Guard.of, self._ranges) if guard.positive is not None]
        rest = [*space.rates, *own, *(guard.value for guard in (*space.stable, *space.support))]
        shown = [
            *stated,
            *(self._inequality(value) for value in Region([*known, *rest]).conditions if value not in known),
        ]
        several = [f"({self._where(chosen)})"] * (1 < len(chosen) < len(judged))
        inside = ["a point inside the support"] * any(each.left_support for each in chosen)
        stable = ["load < 1"] * (space.load is None and space.must_be_stable)
        return [*several, *map(printing.text, shown), *stable, *inside]

    def _is_trivial(self, relation: Expr) -> bool:
        positive = Guard.of(relation).positive
        return positive is not None and bool(positive.is_positive)

    def _inequality(self, positive: Expr) -> Expr:
        load = self._space.load
        if load is not None and positive == 1 - load and sympy.count_ops(load) > _LONGEST_LOAD:
            return sympy.Lt(sympy.Symbol("load"), 1, evaluate=False)
        return (
            sympy.Lt(load, 1, evaluate=False) if load is not None and positive == 1 - load else as_inequality(positive)
        )

    def _essential(self, regime: Regime) -> list[Expr]:
        """The drifts that bound a regime."""
        pairs = list(enumerate(zip(self._space.drifts, regime.signs, strict=True)))
        turned = {
            place
            for place, (_, side) in pairs
            if (*regime.signs[:place], -side, *regime.signs[place + 1 :]) in self._found
        }
        ordered = [
            side * drift for place, (drift, side) in sorted(pairs, key=lambda pair: pair[0] not in turned) if side
        ]
        return Region(ordered).conditions

    def _own(self, regime: Regime) -> list[str]:
        zeros = [
            f"{printing.text(drift)} = 0"
            for drift, side in zip(self._space.drifts, regime.signs, strict=True)
            if not side
        ]
        return zeros or [printing.text(as_inequality(each)) for each in self._essential(regime)]

    def _where(self, group: list[Regime]) -> str:
        named = [" and ".join(self._own(each)) for each in group[:_MOST_NAMED]]
        return ", or ".join([*named, *[f"{len(group) - _MOST_NAMED} more regime(s)"] * (len(group) > _MOST_NAMED)])

    def _hints(self, refuted: list[Regime], regimes: list[Regime]) -> list[str]:
        found = next(filter(None, map(hints, refuted[:4])), [])
        open_ones = [each for each in regimes if each.verdict is None]
        if self._is_ranged and self._space.drifts:
            seen = {each.signs for each in regimes}
            others = [
                each
                for each in self._regimes([r for r in self._ranges if r.has(*self._statement.subject.variables)])
                if each.signs not in seen
            ][:_MOST_PROOFS]
            for regime in others:
                regime.glance()
            open_ones += [each for each in others if each.verdict is None]
        if holding := [each for each in open_ones if each.has_passed and 0 not in each.signs]:
            found.append(f"it is right at the few points tried with {self._where(holding)}")
        return found


def _verdict(regime: Regime) -> Verdict:
    assert regime.verdict is not None
    return regime.verdict


def _common(regimes: list[Regime], place: int) -> int:
    sides = {regime.signs[place] for regime in regimes}
    return sides.pop() if len(sides) == 1 else 0
