"""The data of a figure: a quantity against its point, or against a parameter with its jumps found."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from decimal import Decimal, localcontext
from fractions import Fraction
from functools import cache
from itertools import pairwise
from typing import Any, NamedTuple

from exactfluid.exact.errors import InputError, UnstableError
from exactfluid.exact.numbers import decimal_context
from exactfluid.exact.progress import track
from exactfluid.files.writing.results import Row
from exactfluid.systems.parts import Place, parts

_NEAR = Fraction(1, 10**9)
_AROUND = (-32, -2, 0, 2, 32)
_LEVELS = 30
_VISIBLE = Decimal("1e-4")


class Vertex(NamedTuple):
    """A point of a curve. A y of None is a gap. At a jump, `end` says whether the value is attained."""

    x: Fraction
    y: Decimal | None
    end: str = ""


Curves = dict[tuple[Place, Fraction | None], list[Vertex]]
"""By buffer, class or state, and by the quantity's point where that is not the horizontal axis."""


def against_point(solve: Callable[[list[Fraction]], list[Row]], points: list[Fraction], ends: list[Fraction]) -> Curves:
    """One curve for each place. It may jump at `ends`: where the buffer is empty or full, and at other atoms."""
    ties = [end for end in ends if min(points) < end <= max(points)]
    step = (max(points) - min(points)) * _NEAR**2
    grid, values = sorted({*points, *ties}), {}
    for row in solve(sorted({*grid, *(tie + k * step for tie in ties for k in _AROUND)})):
        values[row.place, row.at] = row.result.value
    curves: Curves = {(place, None): [] for place, _ in values}
    for (place, _), curve in curves.items():
        for x in grid:
            around = [values[place, x + k * step] for k in _AROUND] if x in ties else []
            curve += _jump(x, around) or [Vertex(x, values[place, x])]
    return curves


def against_time(solve: Callable[[list[Fraction]], list[Row]], times: list[Fraction], ends: list[Fraction]) -> Curves:
    """One curve for each place and point, from the rows at some times. It may jump at the times `ends`."""

    def by_time(chosen: list[Fraction]) -> list[Row]:
        return [
            replace(
                row, at=dict(row.place)["time"], place=(*(at for at in row.place if at[0] != "time"), ("at", row.at))
            )
            for row in solve(chosen)
        ]

    return {(place[:-1], place[-1][1]): curve for (place, _), curve in against_point(by_time, times, ends).items()}


def positive_drifts(system: Any) -> set[Fraction]:
    """The rates at which the first buffer can rise from time 0 on, in the lowest levels of an infinite chain."""
    try:
        layer = parts(system)[0][1]._random("at", Fraction(0)).flow.layer
    except InputError:
        return set()
    levels = range(layer.chain.head + _LEVELS * (not layer.chain.ends))
    return {drift for level in levels for drift in layer.drifts(level) if drift > 0}


def against_parameter(
    build: Callable[[Fraction], Any], solve: Callable[[Any], list[Row]], values: list[Fraction]
) -> Curves:
    """One curve for each place and point. Unstable values leave a gap.

    A quantity can jump only where a drift changes sign, so those places are located, and the curve is cut there if its
    two sides differ visibly.
    """

    @cache
    def signs(x: Fraction) -> object:
        try:
            buffers = [getattr(part, "total", part) for _, part in parts(build(x))]
        except InputError as error:  # between the values asked for, as when a count is not whole, any error is a gap
            if x in values and not isinstance(error, UnstableError):
                raise
            return None
        return [layer.signs for buffer in buffers for layer in buffer._flow.layers]

    @cache
    def at(x: Fraction) -> dict[tuple[Place, Fraction | None], Decimal]:
        return {} if signs(x) is None else {(row.place, row.at): row.result.value for row in solve(build(x))}

    grid = sorted(set(values))
    step = (grid[-1] - grid[0]) * _NEAR
    ties = {tie for low, high in pairwise(grid) for tie in _sign_changes(signs, low, high, step)}
    found = {x: at(x) for x in track(sorted({*grid, *ties}), "points")}
    curves: Curves = {key: [] for values_at in found.values() for key in values_at}
    if not curves:
        raise InputError("the model is unstable at every value", "vary")
    for key, curve in curves.items():
        for x, values_at in found.items():
            around = [at(x + k * step).get(key) for k in _AROUND] if x in ties else []
            curve += _jump(x, [y for y in around if y is not None]) or [Vertex(x, values_at.get(key))]
    return curves


def _jump(x: Fraction, around: list[Decimal]) -> list[Vertex]:
    """The two ends of a jump, if there is one, from the values at x and at a near and a far point on each side.

    However small the values are, a jump keeps its height as the sides close in, and a steep slope does not. A side
    that grows without bound has no end to draw.
    """
    if len(around) < 5:
        return []
    far_left, left, value, right, far_right = around
    with localcontext(decimal_context(20)):
        if not all(y.is_finite() for y in around) or abs(left) > 2 * abs(far_left) or abs(right) > 2 * abs(far_right):
            return [Vertex(x, None)]
        if not _differ(left, right) or (far_left != far_right and 2 * abs(right - left) < abs(far_right - far_left)):
            return []
        before, after = (
            Vertex(x, side, "closed" if side == value or 10 * abs(value - side) < abs(right - left) else "open")
            for side in (left, right)
        )
    return [before, Vertex(x, None), after]


def _differ(first: Decimal, second: Decimal) -> bool:
    return first != second and not (first.is_normal() and abs(second / first - 1) < _VISIBLE)


def _sign_changes(
    signs: Callable[[Fraction], object], low: Fraction, high: Fraction, step: Fraction
) -> Iterator[Fraction]:
    """Where the signs change between two stable values, by bisection, as the simplest fraction nearby."""
    left, right = signs(low), signs(high)
    if left == right or left is None or right is None:
        return
    middle = (low + high) / 2
    if high - low <= step:
        simplest = (middle.limit_denominator(2**bits) for bits in range(middle.denominator.bit_length() + 1))
        yield next(guess for guess in simplest if abs(guess - middle) <= step)
    else:
        yield from _sign_changes(signs, low, middle, step)
        yield from _sign_changes(signs, middle, high, step)
