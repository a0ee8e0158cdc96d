"""`check`: a verdict on a formula for a quantity of a model."""

from collections.abc import Hashable, Iterator, Mapping
from dataclasses import replace
from fractions import Fraction
from functools import cache
from itertools import cycle
from typing import Any

import sympy
from flint import arb, ctx, fmpq

from exactfluid.checking.evaluation import Evaluator, Undefined
from exactfluid.checking.identity import is_zero
from exactfluid.checking.reading import read_formula
from exactfluid.checking.sampling import Sample, named, sample_region, simple_near
from exactfluid.checking.tails import Unbounded
from exactfluid.checking.taylor import FEWEST_COEFFICIENTS, poisson_coefficients
from exactfluid.checking.truth import true_value
from exactfluid.checking.verdict import Counterexample, Verdict, as_value, disprove
from exactfluid.exact.errors import InputError, PrecisionError, UnsupportedError
from exactfluid.exact.numbers import is_sympy, read_integer, to_fmpq, to_fraction
from exactfluid.exact.progress import track
from exactfluid.language.region import Region
from exactfluid.language.symbols import Expr, to_sympy
from exactfluid.sources.busy_period import as_busy_period
from exactfluid.symbolic.closed_forms import Request
from exactfluid.symbolic.typeset import printing
from exactfluid.symbolic.workspace import variable
from exactfluid.systems.asking import Where
from exactfluid.systems.buffer import Buffer
from exactfluid.systems.derivation import conditions_of, derive, one_buffer, read_request
from exactfluid.systems.quantities import find_quantity

_BEFORE_PROOF = 4
_COEFFICIENT_POINTS, _MOST_COEFFICIENTS = 6, 24
"""A Poisson series is compared at so many points, and at the last of them that far, if the limit on steps allows."""
_VALUES: dict[str, tuple[str | int, ...]] = {
    "x": ("2", "1/10", "30", "6", "150", "1/1000"),  # in units of 1/θ
    "t": ("2", "1/10", "30", "6", "1/1000"),
    "p": ("1/10", "1/1000", "1/2", "1/1000000"),
    "s": ("1", "1/10", "7/2", "40", "1/1000"),
    "z": ("1/2", "1/10", "9/10", "2/3", "1/1000"),
    "n": (2, 0, 1, *range(3, 20), 24, 29, 36, 47),
    "j": ("1", "2", "4", "3"),
}


def check(
    model: Any,
    quantity: str,
    formula: Any,
    *,
    latex: bool = False,
    let: Mapping[str, Any] | None = None,
    buffer: int | None = None,
    points: int = 24,
    digits: int = 80,
    seed: int = 0,
) -> Verdict:
    """Judge a formula for a quantity of `derive`. It may be plain text, LaTeX (with `latex`) or SymPy.

    `let` defines abbreviations, as in {"rho": "lambda/mu"}. Short of a proof, the formula is compared with certified
    values at `points` seeded points, to at least `digits` digits.

    >>> from exactfluid import load
    >>> check(load("mm1-symbolic"), "empty", "1 - lambda*r/(mu*c)").verdict
    'proved'
    """
    request, content = read_request(quantity), one_buffer(model, buffer)
    if clash := content.symbols.keys() & set(request.variables):
        raise InputError(f"the model has a symbol named {min(clash)}, which is this quantity's variable; rename it")
    names = content.symbols | {letter: variable(letter) for letter in request.variables}
    expression = read_formula(formula, names, latex, let)
    # A formula can hide an error as small as its longest number allows.
    longest = max((max(abs(atom.p), atom.q).bit_length() for atom in expression.atoms(sympy.Rational)), default=0)
    digits = read_integer(digits, "digits", 10, 2000) + min(longest * 3 // 10, 2000)
    trial = _Trial(
        content, request, expression, digits, read_integer(points, "points", 1, 1000), read_integer(seed, "seed", 0)
    )
    conditions = (*map(printing.text, trial.conditions.relations()), *["j >= 1"] * ("j" in request.variables))
    return replace(trial.verdict(), parsed=printing.text(expression), conditions=conditions)


class _Trial:
    """A refutation needs exact values or disjoint enclosures, and a proof an exact identity. All else is less."""

    def __init__(self, content: Buffer, request: Request, expression: Expr, digits: int, count: int, seed: int) -> None:
        self.content, self.request, self.expression, self.digits = content, request, expression, digits
        self.conditions, self._count, self._seed = conditions_of(content), count, seed

    def verdict(self) -> Verdict:
        cases, agreed, failures, unbounded = list(self._cases()), 0, [], False
        for number, (numeric, point) in enumerate(track(cases, "checking"), 1):
            try:
                if counterexample := self._compare(numeric, point):
                    return Verdict(
                        "refuted", "the formula and the certified value differ", counterexample=counterexample
                    )
                agreed += 1
            except Unbounded as reason:
                failures.append(str(reason))
                unbounded = True
            except (Undefined, PrecisionError, UnsupportedError) as reason:
                failures.append(str(reason))
            if len(failures) == _BEFORE_PROOF + 4 * agreed:
                break
            if number == min(_BEFORE_PROOF, len(cases)) and agreed and not unbounded and self._is_proved():
                return Verdict("proved", "it is an exact identity with the derived closed form")
        if unbounded and self.request.name in ("sf", "cdf", "pdf"):
            try:
                return self._by_coefficients(cases)
            except (Unbounded, Undefined, PrecisionError, UnsupportedError) as reason:
                failures.append(str(reason))
        if not agreed or len(failures) > len(cases) // 4:
            return Verdict("undecided", failures[-1] if failures else "no point was found where the model is valid")
        skipped = f"; {len(failures)} more could not be evaluated" if failures else ""
        grounds = f"no proof, but the enclosures overlap at {agreed} point(s) to {self.digits} digits{skipped}"
        return Verdict("agrees", grounds, points=agreed, digits=self.digits)

    def _cases(self) -> Iterator[tuple[Buffer, Sample]]:
        """Numeric models from all over the stable region, each with values of the quantity's variables."""
        content, letters = self.content, self.request.variables
        source = getattr(content, "tandem", content._flow.recurrent.layer).source
        keys = ("count", "servers", "max_customers")
        counts = [getattr(part, key, None) for part in getattr(source, "sources", [source]) for key in keys]
        whole = {free for count in counts if is_sympy(count) for free in getattr(count, "free_symbols", ())}
        symbols = list(content.symbols.values())
        samples = sample_region(symbols, self.conditions.region, self._count, self._seed, whole, self._regime)
        values = {letter: cycle(map(Fraction, _VALUES[letter])) for letter in letters}
        for index, sample in zip(range(self._count if letters else len(samples)), cycle(samples), strict=False):
            try:
                numeric = content.subs(named(sample)) if sample else content
            except InputError:
                continue
            point = sample | {variable(letter): to_fmpq(next(choices)) for letter, choices in values.items()}
            if "x" in letters:
                flow = numeric._flow.recurrent.layer
                x = simple_near(to_fraction(point[variable("x")]) / (flow.poisson_rate if flow.fills else 1))
                point[variable("x")] = to_fmpq(x * (1 if sample else 1 + Fraction(index // 6, 3)))
            elif letters and not sample and index >= len(_VALUES[letters]):
                return
            yield numeric, point

    def _regime(self, point: Sample) -> Hashable:
        """Light, middling or heavy load; and for a busy-period source, with a pole or without."""
        load = Evaluator()(self.conditions.load, point) if self.conditions.load is not None else fmpq(0)
        pole, busy = None, as_busy_period(self.content._flow.recurrent.layer.source)
        if busy is not None:
            beta, a, b, r, c = (
                Evaluator()(to_sympy(value), point)
                for value in (
                    busy.turn_on,
                    busy.arrival,
                    busy.service,
                    busy.rate,
                    self.content._flow.recurrent.layer.constant_drain,
                )
            )
            pole = (a + beta * (r - c) / c) ** 2 > a * b
        return sum(load > fmpq(edge, 100) for edge in (5, 50, 90, 100)), pole

    def _compare(self, numeric: Buffer, point: Sample) -> Counterexample | None:
        request, letters = self.request, self.request.variables
        at = to_fraction(point[variable(letters[0])]) if letters else Fraction(request.number or 0)
        state = int(point[variable("j")]) if "j" in letters else request.number

        @cache
        def truth(digits: int) -> Any:
            return true_value(numeric, find_quantity(request.name), at, digits, Where([state]))

        def sides() -> tuple[Any, Any]:
            claimed = arb.pos_inf() if self.expression == sympy.oo else Evaluator()(self.expression, point)
            return claimed, as_value(truth(ctx.prec // 4))

        return disprove(sides, "==", self.digits, named(point))

    def _is_proved(self) -> bool:
        positives = [*self.conditions.region.conditions, *[1 - variable("z")] * (self.request.variables == "z")]
        for form in (None, *self.request.forms[1:]):
            try:
                derived = derive(self.content, str(self.request), form=form).expr
            except (InputError, PrecisionError):
                continue
            if derived == self.expression or is_zero(self.expression - derived, Region(positives)):
                return True
            if not self.expression.has(sympy.Sum, sympy.Integral):
                break
        return False

    def _by_coefficients(self, cases: list[tuple[Buffer, Sample]]) -> Verdict:
        name, x = self.request.name, variable("x")
        cases = cases[: _COEFFICIENT_POINTS if self.content.symbols else 1]
        counts = [*[FEWEST_COEFFICIENTS] * (len(cases) - 1), _MOST_COEFFICIENTS]
        for (numeric, point), count in zip(cases, counts, strict=True):
            if not numeric._flow.recurrent.layer.fills:
                raise UnsupportedError("the queue never fills, so it has no Poisson series")
            sample, rate = (
                {key: value for key, value in point.items() if key != x},
                to_fmpq(numeric._flow.recurrent.layer.poisson_rate),
            )
            claimed = poisson_coefficients(self.expression, x, sample, rate, count)
            true = numeric.coefficient(range(len(claimed) + 1), self.digits + 20)
            for n, value in enumerate(claimed):

                def sides(n: int = n, value: fmpq = value, true: Any = true, rate: fmpq = rate) -> tuple[Any, Any]:
                    if name == "pdf":
                        return value / rate, as_value(true[n + 1]) - as_value(true[n])
                    return value if name == "cdf" else 1 - value, as_value(true[n])

                what = f"b({n + 1}) - b({n})" if name == "pdf" else f"b({n})"
                if counterexample := disprove(sides, "==", self.digits, named(sample), what):
                    return Verdict(
                        "refuted", "a coefficient of its Poisson series is wrong", counterexample=counterexample
                    )
        reason = (
            f"its first {FEWEST_COEFFICIENTS} Poisson coefficients are right at {len(cases)} point(s), and the first "
            f"{len(claimed)} at one; no tail bound"
        )
        return Verdict("agrees", reason, points=len(cases), digits=self.digits)
