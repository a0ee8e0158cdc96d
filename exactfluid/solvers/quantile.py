"""The least x with P(Q > x) <= p, for any solver."""

from flint import arb, ctx, fmpq

from exactfluid.exact.numbers import to_fmpq
from exactfluid.exact.precision import NeedsPrecision, Value, between, midpoint
from exactfluid.solvers.base import Solver


def upper_quantile(solver: Solver, p: fmpq) -> Value:
    """Enclose the quantile for a positive p, or for any p in a finite buffer.

    The tail does not increase, so sf(low) > p > sf(high) proves that it lies between. Newton's iteration on
    log sf only proposes the two ends.
    """
    at_zero = 1 - solver.empty()
    if p == 1 or at_zero <= p:
        return fmpq(0)
    if not at_zero > p:
        raise NeedsPrecision("P(Q > 0) cannot be told from the probability asked for")
    size = None if solver.flow.size is None else to_fmpq(solver.flow.size)
    if size is not None and not solver.full() < p:
        if p == 0 or solver.full() >= p:
            return size
        near = size * (1 - fmpq(2) ** -(ctx.prec // 2))
        if solver.sf([near])[0] > p:
            return between(near, size)
        raise NeedsPrecision("P(Q = size) cannot be told from the probability asked for")
    x, reach = _search(solver, p, at_zero, size)
    if reach < x:
        above, below = solver.sf([x - reach, x + reach])
        if above > p > below:
            return between(x - reach, x + reach)
    raise NeedsPrecision("the quantile cannot be enclosed")


def _search(solver: Solver, p: fmpq, at_zero: Value, high: fmpq | None) -> tuple[fmpq, fmpq]:
    """A point near the quantile and a guess at its distance. Each step stays inside the bracket found so far."""
    low = fmpq(0)
    x = midpoint(arb(at_zero / p).log().min(1) * at_zero / arb(solver.pdf_at_zero()))
    x = x if high is None else min(x, high / 2)
    for _ in range(2 * ctx.prec):
        if not x > 0:
            break
        tail, density = arb(solver.sf([x])[0]), arb(solver.pdf([x])[0])
        step = (tail / p).log() * tail / density
        if step.is_finite() and (step.contains(0) or abs(step) < arb(x) * arb(2) ** -ctx.prec):
            return x, midpoint(4 * step.abs_upper() + arb(x) * arb(2) ** (4 - ctx.prec))
        if not (tail > p or tail < p):
            break
        low, high = (x, high) if tail > p else (low, x)
        proposal = midpoint(arb(x + midpoint(step))) if step.is_finite() else low
        if high is None:
            x = min(proposal, 16 * x) if proposal > low else 2 * x
        else:
            x = proposal if low < proposal < high else (low + high) / 2
    raise NeedsPrecision("the quantile cannot be located")
