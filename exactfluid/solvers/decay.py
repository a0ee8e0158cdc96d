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

from flint import arb, ctx, fmpq

from exactfluid.exact import limits
from exactfluid.exact.fields import BALLS, RATIONALS, Field, Scalar, divide_right, identity, row, sparse, total
from exactfluid.exact.numbers import to_fmpq
from exactfluid.exact.precision import NeedsPrecision, Value, between, simplest_near, working_precision
from exactfluid.flows.layer import Layer
from exactfluid.flows.variables import Content
from exactfluid.solvers.branch_point import BranchPoint, has_irreducible_phases
from exactfluid.solvers.method import Ask, Method
from exactfluid.solvers.roots import Excess, enclose_root
from exactfluid.solvers.transform import Transform
from exactfluid.sources.infinite_servers import InfiniteServers


class Perron(Method[Content]):
    """The decay rate, from the sign of a leading eigenvalue."""

    name = "perron"
    about = Content
    computes = ("decay",)
    handles = frozenset({"size", "empty_generator"})

    def obstacle(self) -> str | None:
        if self.flow.size is not None or not self.layer.fills:
            return None
        if (
            self.layer.chain.skips_levels
            or max(map(self.layer.chain.width, range(self.layer.chain.head))) > limits.LEVEL_STATES
        ):
            return f"needs moves of one level at most, and levels of at most {limits.LEVEL_STATES} states"
        if self.layer.chain.ends or (
            isinstance(self.layer.chain.tail, InfiniteServers) and self.layer.constant_drain is not None
        ):
            return None
        if not (self.layer.has_one_draining_state and self.layer.chain.repeats):
            found = self.layer.beyond_one_drain or "the tail is unknown"
            return f"needs a finite chain or one draining state, and here {found}"
        if not has_irreducible_phases(self.layer):
            return "needs the phases of the repeating level all to communicate"
        return None

    def cost(self, ask: Ask) -> float:
        return 0.002 + 1e-4 * self.layer.chain.size

    def decay(self) -> Value:
        if self.flow.size is not None or not self.layer.fills:
            return arb.pos_inf()
        return self.work.get("decay", lambda: decay_rate(self.layer))


def decay_rate(layer: Layer) -> Value:
    """Enclose the decay rate of a stable flow that fills; give it exactly where it is a short fraction."""
    bits = ctx.prec
    if layer.chain.repeats and (pole := _clear_pole(layer)) is not None:
        return pole
    with working_precision(2 * bits):
        if layer.chain.repeats:
            branch = BranchPoint(layer)
            excess = transform_excess(layer, BALLS, branch)
            at_branch = excess(branch.safe)
            if at_branch is not None and at_branch < 0:
                return between(branch.safe, branch.enclosure)
            if at_branch is not None and not at_branch > 0:
                raise NeedsPrecision("the pole cannot be told from the branch point")
            return enclose_root(excess, branch.safe, bits)
        if isinstance(servers := layer.chain.tail, InfiniteServers):
            build, above = _infinite_server_excess, -servers.duration.subgenerator[0][0] / servers.rate
        else:  # a filling state's diagonal entry of A + ηΘ is no longer negative at its exit rate over its drift
            build, above = transform_excess, layer.poisson_rate
        root = enclose_root(build(layer, BALLS), to_fmpq(above), bits)
        guess = simplest_near(root, bits)
        with suppress(ZeroDivisionError):  # a pole of y can lie that near the root
            if root.contains(guess) and build(layer, RATIONALS)(guess) == 0:
                return guess
        return root


def _clear_pole(layer: Layer) -> arb | None:
    """The rate where it is well below the branch point, which then need not be known closely."""
    bits = ctx.prec
    with suppress(NeedsPrecision):
        with working_precision(64):
            branch = BranchPoint(layer)
        with working_precision(bits + 64):
            excess, below = transform_excess(layer, BALLS, branch), branch.safe * fmpq(63, 64)
            if (found := excess(below)) is None or found > 0:
                return enclose_root(excess, below, bits)
    return None


def transform_excess(layer: Layer, field: Field, branch: BranchPoint | None = None) -> Excess:
    """The mean drift under y(−η)."""
    transform = Transform(layer, field)

    def excess(eta: fmpq) -> Value | None:
        s = field.number(-eta)
        pinned = transform.pinned(s, branch.rate_matrix(transform.damped(s)) if branch else None)
        entries = [entry for vector in pinned.levels for entry in vector.entries()]
        return pinned.drift / pinned.mass if _is_positive(entries) else None

    return excess


def _infinite_server_excess(layer: Layer, field: Field) -> Excess:
    """The input is compound Poisson in the long run, so the rate solves λ (E e^(ηrS) − 1) = ηc.

    With y = α (−T − ηr I)⁻¹, which is positive exactly while that mean is finite, this is λ r Σ y_j = c. It
    holds however many states drain. Below the root, Π_k E_k[e^(ηrS)]^(n_k) is a Lyapunov function. Above it, those who
    arrive after the time 0 alone make E e^(η · net input) grow without bound, and E e^(ηQ) is at least that.
    """
    source = cast(InfiniteServers, layer.chain.tail)
    duration = source.duration
    size = len(duration.initial)
    entries = {(i, j): -rate for i, rates in enumerate(duration.subgenerator) for j, rate in enumerate(rates)}
    leaving, rate = sparse(field, size, size, entries), field.number(source.rate)

    def excess(eta: fmpq) -> Value | None:
        times = divide_right(row(field, duration.initial), leaving - identity(field, size) * (rate * eta)).entries()
        sent = field.number(source.arrival) * rate * total(field, times)
        return 1 - field.number(cast(Fraction, layer.constant_drain)) / sent if _is_positive(times) else None

    return excess


def _is_positive(entries: list[Scalar]) -> bool:
    if any(entry <= 0 for entry in entries):
        return False
    if not all(entry > 0 for entry in entries):
        raise NeedsPrecision("the sign of an eigenvector cannot be decided")
    return True
