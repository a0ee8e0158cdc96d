"""Forecast the work of a method over time, and refuse what would pass the limit. Nothing here affects a value."""

import math

from flint import ctx, fmpq

from exactfluid.exact import limits
from exactfluid.exact.errors import PrecisionError
from exactfluid.exact.numbers import brief, to_fmpq, to_fraction
from exactfluid.exact.precision import log2_estimate
from exactfluid.flows.layer import Layer

TOO_LONG = 1000.0
"""The cost of a series that is past the limit on work. It is tried last, and then says why it stops."""


def seconds_for(products: float, bits: int) -> float:
    """About how long so many products take, as a method's cost."""
    return min(products * max(bits / 256, 1) * 1e-7, TOO_LONG)


def check_work(products: float, bits: int, time: fmpq, instead: str) -> None:
    """Refuse a series that would pass the limit on work."""
    if (work := products * max(bits / 256, 1)) > limits.TIME_WORK:
        raise PrecisionError(
            f"at the time {brief(to_fraction(time))} the series needs about {work:.1e} products or more; the limit is "
            f"{limits.TIME_WORK:.0e}. {instead}"
        )


def doublings_for(layer: Layer, thickness: fmpq) -> int:
    """About how often a thin slab must be doubled."""
    fastest = max(
        (
            to_fmpq(abs(rate / drift))
            for (i, j), rate in layer.chain.entries().items()
            if i == j and (drift := layer.listed_drifts[i])
        ),
        default=fmpq(1),
    )
    return math.ceil(max(0, log2_estimate(8 * fastest * thickness)))


def jet_seconds(states: int, order: int, products: float) -> float:
    """About how long so many products of series take."""
    return products * (order + 1) * (order + 2) / 2 * (2e-6 + 2e-8 * states**3) * float(max(ctx.prec / 140, 1) ** 1.5)
