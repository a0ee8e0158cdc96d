"""Choose how many levels of an infinite chain to keep, within the limits on work."""

import math
from collections.abc import Callable
from copy import copy
from typing import TypeVar

from flint import ctx

from exactfluid.exact import limits
from exactfluid.exact.errors import ExactFluidError, PrecisionError, UnsupportedError
from exactfluid.exact.precision import working_precision
from exactfluid.sources.chains.cut import Cut
from exactfluid.sources.chains.outside import Outside

_Found = TypeVar("_Found")
NO_GEOMETRIC_TAIL = UnsupportedError(
    "no bound on a cut of this chain can be proved: no function h(phase)·z^n with z > 1 was found that falls on "
    "average in all high levels. The chain may be transient or null, or its stationary law may have a tail that is "
    "heavier than geometric; a chain that ends works",
    "source",
)


def deepen(
    outside: Outside,
    attempt: Callable[[Cut], tuple[_Found, float] | ExactFluidError],
    bits: float,
    least: int,
    limit: int,
    *,
    passes: int,
) -> _Found:
    """Move the cut up from `least` levels until `attempt` gives a result that it expects to be good to `bits` bits.

    Where it has none it gives an error, which is raised if the cut cannot move on. It has at most `limit` states, and
    fewer where so many eliminations as the `passes` of one attempt would take too long.
    """
    chain = outside.chain
    widens = chain.width(chain.head + 1) > chain.width(chain.head)
    levels, previous = max(least, chain.head + 7 + outside.longest_fall, int(bits) // 16), None
    spare = 0
    products = limits.CUT_PRODUCTS / passes / (ctx.prec / 64) ** 1.6

    def within(wanted: int) -> int:
        """The most levels, up to those, that fit."""
        work = 0
        for level in range(wanted):
            work += chain.width(level) ** 3 + 20
            if work > products or chain.offset(level + 1) > limit:
                return level
        return wanted

    def refusal(most: int) -> PrecisionError:
        why = "" if chain.offset(most + 1) > limit else f", which is for their levels and for {ctx.prec:,} bits"
        states = chain.offset(most) if why else limit
        return PrecisionError(f"the cut of the infinite chain needs more than the limit of {states:,} states{why}")

    if (most := within(levels)) < levels:
        raise refusal(most)
    Cut(outside, chain.head + 1)  # it checks the range of the numbers, before floating point sees them
    while True:
        with working_precision(ctx.prec + spare):
            found = NO_GEOMETRIC_TAIL if outside.steepest(levels) is None else attempt(Cut(outside, levels))
        step = max(levels - chain.head, levels // 4) // (2 if widens else 1)
        if isinstance(found, tuple):
            if found[1] >= bits:
                return found[0]
            if previous is not None and found[1] < previous[1] + 1:  # rounding may be the cause
                spare += 32 + int(min(bits - found[1], ctx.prec + spare))
            elif previous is not None:
                needed = (bits - found[1]) * (levels - previous[0]) / (found[1] - previous[1])
                is_steady = widens or (outside.is_constant and previous[1] > 0)
                if is_steady and (most := within(fewest := levels + int(min(needed * 0.6, limit)))) < fewest:
                    raise refusal(most)  # do not climb to the limit in vain
                step = math.ceil(min(1.06 * needed + 1, step * (1 if widens else 4)))
            previous = levels, found[1]
        else:
            spare += 32
        if (deeper := within(levels + step)) == levels:
            raise refusal(levels) if isinstance(found, tuple) else copy(found)
        levels = deeper
