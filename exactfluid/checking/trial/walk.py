"""Move a point of small rationals until some expressions have the signs that are wanted. All of this is search."""

import operator
import random
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import lru_cache, reduce
from typing import NamedTuple

import sympy
from flint import acb, arb, fmpq

from exactfluid.checking.enclosing.evaluation import Evaluator, Undefined, symbols_in
from exactfluid.checking.enclosing.tails import Unbounded
from exactfluid.checking.sampling import Sample
from exactfluid.exact.errors import PrecisionError
from exactfluid.exact.precision import NeedsPrecision, midpoint, working_precision
from exactfluid.language.symbols import Expr

FAILURES = (Undefined, Unbounded, NeedsPrecision, PrecisionError, ZeroDivisionError)
"""The ways in which an expression may fail to have a value."""

_SIGNS = {">": (1,), ">=": (0, 1), "<": (-1,), "<=": (-1, 0), "==": (0,), "!=": (-1, 1)}
_FACTORS = (2, 5, 20, 200, 10**4, 10**8)
_MOVES = 8


class Guard(NamedTuple):
    """An expression, and the signs that it may have."""

    value: Expr
    signs: tuple[int, ...] = (1,)

    @classmethod
    def of(cls, relation: Expr) -> "Guard":
        """From a SymPy relation."""
        return cls(relation.lhs - relation.rhs, _SIGNS[relation.rel_op])

    def holds(self, point: Sample) -> bool:
        """Tell whether the sign is proved to be a wanted one."""
        return sign_at(self.value, point) in self.signs

    @property
    def positive(self) -> Expr | None:
        """What is positive wherever the guard holds, but for its edge; None if it is on both sides, or on neither."""
        return sum(self.signs) * self.value if sum(self.signs) else None


def value_at(expression: Expr, point: Sample) -> fmpq | arb | None:
    """A real value, or None where there is none."""
    try:
        if (rational := _as_rational_function(expression)) is not None:
            return rational(point)
        with working_precision(128):
            value = Evaluator()(expression, point)
    except FAILURES:
        return None
    return (value.real if value.imag.contains(0) else None) if isinstance(value, acb) else value


@lru_cache(maxsize=4000)
def _as_rational_function(node: Expr) -> Callable[[Sample], fmpq] | None:
    """A quick way to evaluate most guards, which a search asks for thousands of times."""
    if node.is_Symbol:
        return operator.itemgetter(node)
    if node.is_Rational:
        number = fmpq(node.p, node.q)
        return lambda _: number
    if node.is_Pow and node.exp.is_Integer and abs(node.exp) <= 4 and not node.base.has(sympy.Pow):
        base, power = _as_rational_function(node.base), int(node.exp)
        return None if base is None else lambda point: base(point) ** power if power > 0 else 1 / base(point) ** -power
    parts = list(filter(None, map(_as_rational_function, node.args))) if node.is_Add or node.is_Mul else []
    if not parts or len(parts) < len(node.args):
        return None
    combine = operator.add if node.is_Add else operator.mul
    return lambda point: reduce(combine, [part(point) for part in parts])


def sign_at(expression: Expr, point: Sample) -> int | None:
    """A proved sign, or None."""
    value = value_at(expression, point)
    return None if value is None else 1 if value > 0 else -1 if value < 0 else 0 if value == 0 else None


class Walker:
    """`whole` has the least and the greatest value of each symbol that is a whole number. The others are positive.

    With `mild`, the values that are drawn stay within a factor of ten from 1.
    """

    def __init__(self, whole: Mapping[Expr, tuple[int, int]], seed: int, mild: bool = False) -> None:
        self.whole, self.random, self._mild = whole, random.Random(seed), mild

    def draw(self, symbols: Sequence[Expr], attempt: int) -> Sample:
        """Small whole numbers at first; later fractions, larger counts, and some values a hundred times off."""
        pick, point = self.random, {}
        for symbol in symbols:
            if symbol in self.whole:
                point[symbol] = fmpq(pick.randint(1, 16 if attempt % 3 == 2 and not self._mild else 6))
                continue
            scale = (
                pick.choice((1, 1, 1, 10, 100, fmpq(1, 10), fmpq(1, 100))) if attempt % 4 == 3 and not self._mild else 1
            )
            point[symbol] = fmpq(pick.randint(1, 9), pick.randint(1, 7) if attempt % 4 else 1) * scale
        return point

    def reach(
        self, point: Sample, guards: Sequence[Guard], first: Sequence[Expr] = (), close: bool = False
    ) -> Sample | None:
        """A point near this one where all the guards hold. The symbols in `first` move if they can.

        With `close`, the last guard holds only just.
        """
        held = [guard.holds(point) for guard in guards]
        for move in range(_MOVES):
            if all(held):
                return point
            broken = guards[held.index(False)]
            free = sorted(symbols_in(broken.value), key=lambda symbol: symbol.name)
            self.random.shuffle(free)
            free.sort(key=lambda symbol: move < 2 and symbol not in first)
            kept = [guard for guard, holds in zip(guards, held, strict=True) if holds]
            moves = (self.cross(point, broken, symbol, kept, close and broken is guards[-1]) for symbol in free)
            if (found := next(filter(None, moves), None)) is None:
                return None
            point, held = found, [guard.holds(found) for guard in guards]
        return point if all(held) else None

    def cross(
        self, point: Sample, guard: Guard, symbol: Expr, kept: Sequence[Guard] = (), close: bool = False
    ) -> Sample | None:
        """Move one symbol until a guard holds, and if possible no further than keeps the others."""
        if guard.signs == (0,):
            return self._solve(point, guard, symbol)
        bad = point[symbol]
        good = next((value for value in self._ladder(symbol, bad) if guard.holds({**point, symbol: value})), None)
        if good is None:
            return None
        far, kept = good, [other for other in kept if symbol in symbols_in(other.value)]
        for _ in range(14):
            is_near = not close or abs(good - bad) * 64 < abs(good)
            if is_near and all(other.holds({**point, symbol: good}) for other in kept):
                return {**point, symbol: good}
            if (middle := self._between(symbol, bad, good)) is None:
                break
            bad, good = (bad, middle) if guard.holds({**point, symbol: middle}) else (middle, good)
        return {**point, symbol: good if close else far}

    def rational(self, point: Sample, radicands: Sequence[Expr]) -> Sample:
        """Nudge the point so that some square roots become rational, where each is of a polynomial a² y² + b y + c.

        Its root is a y + w at y = (w² − c) / (b − 2 a w), for any rational w.
        """
        fixed = set(self.whole)
        for radicand in radicands:
            root, free = value_at(sympy.sqrt(radicand), point), sorted(set(symbols_in(radicand)) - fixed, key=str)
            fixed |= set(free)
            for symbol in self.random.sample(free, len(free)) if isinstance(root, arb) else ():
                c, one, two = (value_at(radicand, {**point, symbol: fmpq(y)}) for y in range(3))
                if not (isinstance(c, fmpq) and isinstance(one, fmpq) and isinstance(two, fmpq) and root is not None):
                    continue
                square = (two - 2 * one + c) / 2
                a, b = fmpq(abs(square.p).isqrt(), square.q.isqrt()), one - c - square
                gap = midpoint(root) - a * point[symbol]
                w = simplest(abs(gap) * fmpq(15, 16), abs(gap) * fmpq(17, 16)) * (1 if gap > 0 else -1)
                moved = {**point, symbol: fmpq(0) if b == 2 * a * w else (w * w - c) / (b - 2 * a * w)}
                if moved[symbol] > 0 and isinstance(value_at(sympy.sqrt(radicand), moved), fmpq):
                    point = moved
                    break
        return point

    def _ladder(self, symbol: Expr, value: fmpq) -> Iterator[fmpq]:
        if symbol in self.whole:
            least, most = self.whole[symbol]
            for step in (1, 2, 4, 8, 16, 64, 256, 1024, most):
                yield from (fmpq(min(max(int(value) + side * step, least), most)) for side in (1, -1))
            return
        for factor in _FACTORS:
            yield from (value * factor, value / factor)

    def _between(self, symbol: Expr, a: fmpq, b: fmpq) -> fmpq | None:
        low, high = sorted((a, b))
        if symbol in self.whole:
            return fmpq(int(low + high) // 2) if high - low > 1 else None
        if high > 8 * low:
            return low * (high / low).floor().isqrt()
        return simplest((2 * low + high) / 3, (low + 2 * high) / 3)

    def _solve(self, point: Sample, guard: Guard, symbol: Expr) -> Sample | None:
        """A zero by the secant rule, which is exact for a numerator that is linear; or by trying whole numbers."""
        top = sympy.numer(sympy.together(guard.value))
        one, two = (value_at(top, {**point, symbol: fmpq(y)}) for y in (1, 2))
        least, most = self.whole.get(symbol, (0, 0))
        values = [fmpq(y) for y in range(least, min(most, 64) + 1)] if most else []
        if isinstance(one, fmpq) and isinstance(two, fmpq) and one != two:
            zero = 1 - one / (two - one)
            values += [zero] * (zero.q == 1 and least <= zero <= most if most else zero > 0)
        return next((found for value in values if guard.holds(found := {**point, symbol: value})), None)


def simplest(low: fmpq, high: fmpq) -> fmpq:
    """The rational of least height between two positive ones."""
    if low.ceil() <= high:
        return fmpq(low.ceil())
    whole = low.floor()
    return whole + 1 / simplest(1 / (high - whole), 1 / (low - whole))
