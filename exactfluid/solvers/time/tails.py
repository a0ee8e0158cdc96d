"""Far tails and quantiles of the laws over time, whose cost grows with the time."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import Any

from flint import arb, ctx, fmpq

from exactfluid.exact.errors import InputError, UnsupportedError
from exactfluid.exact.numbers import to_fmpq
from exactfluid.exact.precision import Answer, NeedsPrecision, Value, midpoint
from exactfluid.flows.variables import Variable
from exactfluid.solvers import planner
from exactfluid.solvers.method import Ask
from exactfluid.solvers.roots import enclose_root

_LONG = 1000
"""Steps of the chain from which a series takes longer than a few moments do."""


def require_leading_zeros(variable: Variable, points: Sequence[fmpq]) -> None:
    """Ask for more precision at once if the tail seems to be below the working precision, so that no series is summed
    in vain, and one that is past a limit is refused before any work. The moments only guess the decay rate."""
    fastest = -to_fmpq(min(variable.flow.layer.chain.entries().values(), default=0))
    if (time := max(points, default=0)) * fastest < _LONG:
        return
    with suppress(UnsupportedError):
        second, third = variable.flow.work.once(
            (variable, "spread"), lambda: planner.values(variable, "moment", [2, 3])
        )
        if 2 * time * second / third > ctx.prec:
            raise NeedsPrecision("so far a tail cannot be told from 0")


def atom_at(variable: Variable, p: fmpq, atoms: Iterable[tuple[fmpq, Value]]) -> Answer | None:
    """The atom that reaches over p, if one does. They come in order, as their places and masses."""
    for place, mass in atoms:
        tail, method = planner.answers(variable, Ask("sf", [place]))[0]
        if tail > p:
            continue
        if tail <= p and (place == 0 or p < tail + mass):
            return Answer(place, method)
        if tail + mass < p:
            break
        raise NeedsPrecision("the tail at an atom cannot be told from the probability asked for")
    return None


def searched(variable: Variable, p: fmpq, first: Value) -> Answer:
    """Enclose the quantile of a variable with P(X > 0) > p, by a bracket that widens from the guess `first`."""
    if p == 0:
        raise InputError("no finite value is exceeded with probability 0; ask for a positive probability", "isf")
    tails: dict[fmpq, Any] = {}

    def excess(x: fmpq) -> arb | None:
        """Linear in x, where the tail is exponential."""
        if x not in tails:
            tails[x] = planner.answers(variable, Ask("sf", [x], calls=12))[0]
        tail = tails[x].value
        if tail > 0:
            found: arb = arb(p / tail).log()
            return found
        if tail < p:
            return None
        raise NeedsPrecision("the tail cannot be told from the probability asked for")

    def is_above(x: fmpq) -> bool:
        if (found := excess(x)) is not None and not (found > 0 or found < 0):
            raise NeedsPrecision("the tail cannot be told from the probability asked for")
        return found is None or found > 0

    low = high = midpoint(arb(first))
    stride = fmpq(17, 16)
    while not is_above(high):
        low, high, stride = high, high * stride, min(stride**2, fmpq(3, 2))
    while low and is_above(low):
        low, high, stride = low / stride if stride < 4 else fmpq(0), low, stride**2
    root = low + enclose_root(lambda x: excess(low + x), high - low, ctx.prec - 36)
    return Answer(root, tails[high].method)
