"""Seeded points that cover a region, in small rationals and the simplest first."""

import random
from collections import defaultdict
from collections.abc import Callable, Collection, Hashable, Iterator, Sequence
from contextlib import suppress
from fractions import Fraction
from itertools import zip_longest

from flint import fmpq

from exactfluid.checking.enclosing.evaluation import Evaluator, Undefined
from exactfluid.exact.numbers import to_fraction
from exactfluid.exact.precision import NeedsPrecision, working_precision
from exactfluid.language.region import Region
from exactfluid.language.symbols import Expr

Sample = dict[Expr, fmpq]
_CANDIDATES = 1500


def sample_region(
    symbols: Sequence[Expr],
    region: Region,
    count: int,
    seed: int,
    whole: Collection[Expr] = (),
    regime: Callable[[Sample], Hashable] = lambda _: None,
) -> list[Sample]:
    """Up to `count` points, taken in turn from each `regime` that the candidates fall in."""
    if not symbols:
        return [{}]
    groups: dict[Hashable, list[Sample]] = defaultdict(list)
    generator = random.Random(seed)
    with working_precision(128):
        for point in _candidates(symbols, region, whole, generator):
            with suppress(Undefined, NeedsPrecision):
                inside = all(Evaluator()(positive, point) > 0 for positive in region.conditions)
                if inside and point not in (group := groups[regime(point)])[-count:] and len(group) < 4 * count:
                    group.append(point)
    # From each regime: its simplest point, then ones from anywhere in it.
    ordered = [
        [min(group, key=_height), *generator.sample(group, len(group))]
        for group in sorted(groups.values(), key=lambda g: min(map(_height, g)))
    ]
    points: list[Sample] = []
    for point in (point for layer in zip_longest(*ordered) for point in layer if point is not None):
        points += [point] * (len(points) < count and point not in points)
    return points


def simple_near(value: Fraction) -> Fraction:
    """A whole number, or one over a whole number, near a positive value."""
    return Fraction(round(value)) if value >= 1 else Fraction(1, round(1 / value))


def _candidates(
    symbols: Sequence[Expr], region: Region, whole: Collection[Expr], generator: random.Random
) -> Iterator[Sample]:
    def rational(attempt: int) -> fmpq:
        """Small whole numbers at first; later fractions, and some values a hundred times larger or smaller."""
        if attempt % 4 == 3:
            return fmpq(generator.randint(2, 6)) ** generator.choice((1, -1)) / generator.choice((1, 1, 2))
        scale = generator.choice((1, 1, 1, 10, 100, fmpq(1, 10), fmpq(1, 100))) if attempt % 3 == 2 else 1
        return fmpq(generator.randint(1, 9), generator.randint(1, 7) if attempt % 3 else 1) * scale

    coordinates = {symbol: region.rewrite(symbol) for symbol in symbols}
    free = sorted(
        {dummy for value in coordinates.values() for dummy in value.free_symbols}, key=lambda dummy: dummy.name
    )
    for attempt in range(_CANDIDATES):
        yield {symbol: fmpq(generator.randint(1, 6)) if symbol in whole else rational(attempt) for symbol in symbols}
        if attempt % 15 == 14:  # through the region's own coordinates, which reach thin regions and their edges
            chosen = {dummy: rational(attempt) for dummy in free}
            point = {symbol: Evaluator()(value, chosen) for symbol, value in coordinates.items()}
            if all(
                isinstance(value, fmpq) and (symbol not in whole or (value.q == 1 and value < 20))
                for symbol, value in point.items()
            ):
                yield point


def _height(point: Sample) -> int:
    return sum(int(value.p + value.q) for value in point.values())


def named(point: Sample) -> dict[str, Fraction]:
    """A point by the names of its symbols."""
    return {symbol.name: to_fraction(value) for symbol, value in point.items()}
