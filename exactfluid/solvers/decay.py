"""The decay rate of the tail: the largest η for which E e^(ηQ) is finite.

Pin a draining state and solve y (A + ηΘ) = 0 in the others; then y (A + ηΘ) is η Σ θ_j y_j in the pinned state. If
y is positive, Perron and Frobenius give that the sign of Σ θ_j y_j is the sign of the leading eigenvalue of A + ηΘ,
which is convex in η, zero at 0 and at the decay rate, and negative between. If y is not positive, the other states
alone have a nonnegative leading eigenvalue, so η is too large. Repeating levels enter through R(−η), up to their
branch point, which is the decay rate if Σ θ_j y_j stays negative that far.
"""

from contextlib import suppress
from fractions import Fraction
from typing import cast

from flint import ctx, fmpq

from exactfluid.exact.fields import BALLS, RATIONALS, Field, Scalar, divide_right, identity, row, sparse, total
from exactfluid.exact.numbers import to_fmpq, to_fraction
from exactfluid.exact.precision import NeedsPrecision, Value, between, midpoint, working_precision
from exactfluid.flows.layer import Flow
from exactfluid.solvers.branch_point import BranchPoint
from exactfluid.solvers.roots import Excess, enclose_root
from exactfluid.solvers.transform import Transform
from exactfluid.sources.queues import MarkovianQueue


def decay_rate(flow: Flow) -> Value:
    """Enclose the decay rate of a stable flow that fills; give it exactly where it is a short fraction."""
    bits = ctx.prec
    with working_precision(2 * bits):
        if flow.chain.tail == "repeating":
            branch = BranchPoint(flow)
            excess = transform_excess(flow, BALLS, branch)
            at_branch = excess(branch.safe)
            if at_branch is not None and at_branch < 0:
                return between(branch.safe, branch.enclosure)
            if at_branch is not None and not at_branch > 0:
                raise NeedsPrecision("the pole cannot be told from the branch point")
            return enclose_root(excess, branch.safe, bits)
        build = _infinite_server_excess if flow.chain.tail == "growing" else transform_excess
        # A filling state's diagonal entry of A + ηΘ is no longer negative at its exit rate over its drift.
        root = enclose_root(build(flow, BALLS), to_fmpq(flow.poisson_rate), bits)
        guess = to_fmpq(to_fraction(midpoint(root)).limit_denominator(1 << bits // 3))
        with suppress(ZeroDivisionError):  # a pole of y can lie that near the root
            if root.contains(guess) and build(flow, RATIONALS)(guess) == 0:
                return guess
        return root


def transform_excess(flow: Flow, field: Field, branch: BranchPoint | None = None) -> Excess:
    """The mean drift under y(−η)."""
    transform = Transform(flow, field)

    def excess(eta: fmpq) -> Value | None:
        s = field.number(-eta)
        pinned = transform.pinned(s, branch.rate_matrix(transform.damped(s)) if branch else None)
        entries = [entry for vector in pinned.levels for entry in vector.entries()]
        return pinned.drift / pinned.mass if _is_positive(entries) else None

    return excess


def _infinite_server_excess(flow: Flow, field: Field) -> Excess:
    """The input is compound Poisson in the long run, so the rate solves λ (E e^(ηrS) − 1) = ηc.

    With y = α (−T − ηr I)⁻¹, which is positive exactly while that mean is finite, this is λ r Σ y_j = c.
    """
    source = cast(MarkovianQueue, flow.source)
    duration = source._duration()
    size = len(duration.initial)
    entries = {(i, j): -rate for i, rates in enumerate(duration.subgenerator) for j, rate in enumerate(rates)}
    leaving, rate = sparse(field, size, size, entries), field.number(source.rate)

    def excess(eta: fmpq) -> Value | None:
        times = divide_right(row(field, duration.initial), leaving - identity(field, size) * (rate * eta)).entries()
        sent = field.number(source.arrival) * rate * total(field, times)
        return 1 - field.number(cast(Fraction, flow.constant_drain)) / sent if _is_positive(times) else None

    return excess


def _is_positive(entries: list[Scalar]) -> bool:
    if any(entry <= 0 for entry in entries):
        return False
    if not all(entry > 0 for entry in entries):
        raise NeedsPrecision("the sign of an eigenvector cannot be decided")
    return True
