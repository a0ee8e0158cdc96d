"""Taylor coefficients at s = 0 of rational functions of s and of roots of quadratics, in an exact field."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import reduce
from typing import Any, NamedTuple

from exactfluid.exact.algebra.fields import Scalar, total
from exactfluid.language.rational_functions import RationalFunctions
from exactfluid.language.symbols import Expr


class Root(NamedTuple):
    """The simple root y(s) of `square`·y² − (`middle` + `slope`·s) y + `constant` = 0 that is `start` at s = 0."""

    square: Expr
    middle: Expr
    slope: Expr
    constant: Expr
    start: Expr


def moments_of(transform: Expr, s: Expr, roots: Mapping[Expr, Root], order: int) -> list[Expr]:
    """E Y^k up to `order`, where E e^(−sY) is proportional to `transform`, a rational function of s and `roots`."""
    field = RationalFunctions([transform, s, *roots, *(part for root in roots.values() for part in root)])
    series = {name: _root_series(field, root, order) for name, root in roots.items()}
    series[s] = [field.number(int(k == 1)) for k in range(order + 1)]
    value = field.number(transform)
    top, bottom = (_composed(field, side, series, order) for side in (value.numerator, value.denominator))
    quotient: list[Scalar] = []
    for k in range(order + 1):
        quotient.append((top[k] - total(field, (quotient[i] * bottom[k - i] for i in range(k)))) / bottom[0])
    return [field.expression(term / quotient[0] * ((-1) ** k * math.factorial(k))) for k, term in enumerate(quotient)]


def _root_series(field: RationalFunctions, root: Root, order: int) -> list[Scalar]:
    square, middle, slope, _, start = map(field.number, root)
    terms = [start]
    for k in range(1, order + 1):
        known = square * total(field, (terms[i] * terms[k - i] for i in range(1, k))) - slope * terms[-1]
        terms.append(known / (middle - 2 * square * start))
    return terms


def _composed(
    field: RationalFunctions, polynomial: Any, series: Mapping[Expr, list[Scalar]], order: int
) -> list[Scalar]:
    """A polynomial with a series in place of some generators."""
    places = [field.generators.index(name) for name in series]
    groups: dict[tuple[int, ...], dict[tuple[int, ...], Any]] = defaultdict(dict)
    for powers, coefficient in polynomial.terms():
        rest = tuple(0 if place in places else power for place, power in enumerate(powers))
        groups[tuple(int(powers[place]) for place in places)][rest] = coefficient

    def times(left: Sequence[Scalar], right: Sequence[Scalar]) -> list[Scalar]:
        return [total(field, (left[i] * right[k - i] for i in range(k + 1))) for k in range(order + 1)]

    result = [field.number(0)] * (order + 1)
    for powers, terms in groups.items():
        factors = [each for each, power in zip(series.values(), powers, strict=True) for _ in range(power)]
        constant: list[Scalar] = [field.number(1) * field.ring.from_dict(terms), *[field.number(0)] * order]
        result = [old + new for old, new in zip(result, reduce(times, factors, constant), strict=True)]
    return result
