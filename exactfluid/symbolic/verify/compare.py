"""Compare a formula with certified values, and say how it was verified."""

import random
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import suppress
from functools import cache
from itertools import islice

import sympy
from flint import arb

from exactfluid.exact.certified import Certified
from exactfluid.exact.errors import ExactFluidError, InputError, PrecisionError, UnsupportedError
from exactfluid.exact.precision import NeedsPrecision, raise_precision
from exactfluid.language.region import Region
from exactfluid.language.symbols import Expr
from exactfluid.symbolic.formula import Formula
from exactfluid.symbolic.verify.values import Values

Sample = dict[Expr, Expr]
Truth = Callable[[Sample], tuple[Sample, Certified]]
"""From values of the model's symbols to values of the variables, and the certified value there."""

DIGITS = 10
_SAMPLES, _TRIES = 8, 300


def compared(formula: Formula, symbols: Sequence[Expr], counts: Collection[Expr], truth: Truth) -> str:
    """Where the formula agrees with certified values, in words. It raises an error if they differ.

    The words are empty if no such value can be had, which only a formula with exact algebra behind it survives.
    `counts` are the symbols that are whole numbers.
    """
    agreed = 0
    for sample in islice(_samples(formula, symbols, counts), _SAMPLES if symbols else 1):
        try:
            variables, true = truth(sample)
            agrees = _agrees(formula, sample | variables, true)
        except (InputError, PrecisionError):
            continue
        if agrees is False:
            raise ExactFluidError(f"a derived formula is withheld: it differs from the certified value at {sample}")
        if (agreed := agreed + bool(agrees)) == 2:
            return f"agrees with certified values at two choices of the parameters, to {DIGITS} digits."
    if not agreed and not formula.is_proved:
        raise UnsupportedError("this form is verified against certified values, and none could be had here", "form")
    place = " at one choice of the parameters" * bool(symbols)
    return f"agrees with a certified value{place}, to {DIGITS} digits." * agreed


def _agrees(formula: Formula, point: Sample, true: Certified) -> bool | None:
    def attempt() -> bool | None:
        values = Values(formula.definitions, point)
        if not all(map(values, formula.provided)):
            return None
        if formula.body == sympy.oo or not true.value.is_finite():
            return bool(formula.body == sympy.oo) != true.value.is_finite()
        claimed, expected = values(formula.body if formula.exact is None else formula.exact), arb(str(true.value))
        gap, allowed = abs(claimed - expected), abs(expected) * arb(10) ** -DIGITS + arb(10) ** -60
        if not (gap < allowed or gap > allowed):
            raise NeedsPrecision("the formula cannot be evaluated")
        return bool(gap < allowed)

    return raise_precision(attempt, 256, 2048)


def _samples(formula: Formula, symbols: Sequence[Expr], counts: Collection[Expr]) -> Iterator[Sample]:
    """Seeded values of the model's symbols that meet the conditions on them."""
    chance = random.Random(0)
    conditions = [relation for relation in formula.conditions if relation.free_symbols <= set(symbols)]
    positives = [relation.gts - relation.lts for relation in conditions if relation.rel_op != "!="]

    @cache
    def coordinates(*whole: tuple[Expr, Expr]) -> Sample:
        """The other symbols, in free coordinates of the region that the simpler conditions leave."""
        rest = (positive.xreplace(dict(whole)) for positive in positives)
        region = Region(part for part in rest if part.free_symbols and part.is_polynomial())
        return {free: region.rewrite(free) for free in symbols if free not in counts}

    for attempt in range(_TRIES):
        sample = {free: sympy.Integer(chance.randint(2, 5 + attempt // 20)) for free in sorted(counts, key=str)}
        places = coordinates(*sample.items())
        scales = (1, 1) if attempt < 30 else (1, 8, sympy.Rational(1, 8))
        chosen = {
            free: sympy.Rational(chance.randint(2, 9), chance.randint(2, 9)) * chance.choice(scales)
            for free in sorted({free for place in places.values() for free in place.free_symbols}, key=str)
        }
        sample |= {name: place.xreplace(chosen) for name, place in places.items()}
        with suppress(TypeError):  # a condition that divides by zero has no truth value
            if all(relation.xreplace(sample).doit() == sympy.true for relation in conditions):
                yield sample
