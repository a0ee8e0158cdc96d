"""Forecast how many functions of x an expansion on a cut needs, and refuse one that would not fit."""

import math
from typing import NamedTuple

from flint import fmpq

from exactfluid.exact import limits
from exactfluid.exact.errors import PrecisionError
from exactfluid.exact.precision import log2_estimate
from exactfluid.solvers.method import roughly
from exactfluid.sources.chains.lyapunov import Law

_NARROWEST = 4.5
"""The least ratio of the rates of the exponentials."""


class Effort(NamedTuple):
    """About `terms` functions follow a solution whose rates in x go from `low` to `high`."""

    terms: int
    low: float
    high: float


def forecast(law: Law, gap: float, size: fmpq | None, bits: int) -> Effort:
    """The effort on the law's cut, where the slowest rate is `gap` or the buffer has a size. A deeper cut needs more.

    Raises:
        PrecisionError: It is beyond a limit.
    """
    cut = law.cut
    moving = cut.states_with_sign(1) + ([] if size is None else cut.states_with_sign(-1))
    rates = {i: 2 * roughly(cut.exits[i] / abs(cut.drifts[i])) for i in moving}
    if size is None:
        low, high = gap / 1.5, 1.5 * max(*rates.values(), 2 * gap)
        if high > low * limits.CUT_STIFFNESS:
            raise PrecisionError(
                f"the cut chain changes {high / low:.0e} times faster in x in some state than its tail must be "
                f"followed, as a drift is tiny or a point is far out; the limit is {limits.CUT_STIFFNESS:.0e}"
            )
        terms = _exponentials(bits, high / low)
    else:  # the bits count from the mass of the states that fill, and a state that is seldom visited needs fewer
        low, high = 0.0, max(rates.values())
        total = bits - max(log2_estimate(law.masses[i]) for i in cut.states_with_sign(1))
        needs = (rate * _nats(total + log2_estimate(law.masses[i])) for i, rate in rates.items())
        terms = _polynomials(total, max(0.0, *needs) * roughly(size))
    check_work(cut.inside, terms, size, bits)
    return Effort(terms, low, high)


def check_precision(size: fmpq | None, bits: int) -> None:
    """Refuse so many bits that no cut would fit."""
    check_work(1, _exponentials(bits, _NARROWEST) if size is None else _polynomials(bits, 0), size, bits)


def check_work(states: int, terms: int, size: fmpq | None, bits: int) -> None:
    """Refuse an expansion of so many states and terms, if it is beyond a limit."""
    if terms > (most := limits.CUT_TERMS if size is None else limits.CUT_POLYNOMIALS):
        raise PrecisionError(
            f"the cut chain needs at least {terms:.4g} functions of x for {bits:.6g} bits, and the limit is {most:,}; "
            f"fewer digits{'' if size is None else ' or a smaller size'} need fewer"
        )
    if states * terms * bits > limits.CUT_WORK:
        raise PrecisionError(
            f"the cut chain needs at least {states:,} states and {terms:,} functions of x, for {bits:,} bits; the "
            f"limit on their product is {limits.CUT_WORK:.0e}"
        )


def _nats(bits: float) -> float:
    return (bits + 12) * math.log(2)


def _exponentials(bits: int, ratio: float) -> int:
    return math.ceil(2 * _nats(bits) * math.log(2 * ratio) / math.pi**2)


def _polynomials(bits: float, need: float) -> int:
    """The coefficients of e^(−ax) on [0, B] fall as e^(−k² / (aB)). `need` is aB times the nats that are wanted."""
    return math.ceil(math.sqrt(need) + _nats(bits) / 6)
