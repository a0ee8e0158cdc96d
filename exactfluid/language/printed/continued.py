"""The value of a continued fraction whose levels repeat."""

from typing import Any, NamedTuple

import sympy

from exactfluid.language import guarded


class Level(NamedTuple):
    """top / (rest + sign * the next level)."""

    top: Any
    rest: Any
    sign: Any


def level(top: Any, bottom: Any, deeper: Any) -> Level | None:
    """One fraction, in whose `bottom` the symbol `deeper` stands for the next. None if it is not linear in that."""
    rest, moving = bottom.as_independent(deeper, as_Add=True)
    sign, alone = moving.as_independent(deeper, as_Add=False)
    return Level(top, rest, sign) if alone == deeper and not top.has(deeper) else None


def periodic(levels: list[Level]) -> Any | None:
    """The limit of the fraction, from its levels, the outermost first. None unless its period is written twice.

    One period is a Möbius map with a matrix M. Its iterates tend to the fixed point that belongs to the eigenvalue
    of the greater size, which is tr M (1 + sqrt(1 - 4 det M / (tr M)^2)) / 2 whatever the sign of the trace.
    """
    for period in range(1, len(levels) // 2 + 1):
        if levels[-period:] != levels[-2 * period : -period]:
            continue
        a, b, c, d = sympy.S.One, sympy.S.Zero, sympy.S.Zero, sympy.S.One
        for top, rest, sign in levels[-period:]:
            a, b, c, d = b * sign, a * top + b * rest, d * sign, c * top + d * rest
        ratio = 4 * (a * d - b * c) * guarded.power(a + d, sympy.Integer(-2))
        value = b / ((a + d) * (1 + guarded.power(1 - ratio, sympy.S.Half)) / 2 - a)
        for top, rest, sign in reversed(levels[: -2 * period]):
            value = top * guarded.power(rest + sign * value, sympy.S.NegativeOne)
        return value
    return None
