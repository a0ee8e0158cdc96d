"""The least buffer size that keeps the loss within a target."""

from flint import arb, ctx, fmpq

from exactfluid.exact.errors import InputError, UnsupportedError
from exactfluid.exact.fields import RATIONALS
from exactfluid.exact.numbers import brief, to_fraction
from exactfluid.exact.precision import NeedsPrecision, Value, working_precision
from exactfluid.flows.layer import Flow
from exactfluid.solvers.matrix.finite_buffer import FiniteBuffer
from exactfluid.solvers.roots import enclose_root
from exactfluid.sources.chains.stationary import stationary_mean


def least_size(flow: Flow, target: fmpq) -> Value:
    """Enclose the least size with loss <= target. A larger buffer never loses more, so a bracket proves it."""
    if flow.chain.tail != "none" or flow.while_empty is not None:
        raise UnsupportedError(
            "sizing needs a finite chain with no empty_generator; cut an infinite one with max_customers, or use isf"
        )
    if not flow.fills:
        return fmpq(0)
    mean_input, mean_drain = flow.means()
    excess = stationary_mean(flow.chain, RATIONALS, lambda level: [max(drift, 0) for drift in flow.drifts(level)])
    if target >= excess / mean_input:  # what no buffer at all would lose
        return fmpq(0)
    if target <= (floor := max(1 - mean_drain / mean_input, fmpq(0))):
        raise InputError(f"every finite buffer loses more than {brief(to_fraction(floor))}", "size_for_loss")
    solver, bits = FiniteBuffer(flow), ctx.prec

    def margin(size: fmpq) -> arb:
        """Positive where the loss is below the target, and nearly linear in the size."""
        above_floor = arb(solver.loss(size) - floor)
        if not above_floor > 0:
            raise NeedsPrecision("the loss cannot be told from its limit")
        return (arb(target - floor) / above_floor).log()

    with working_precision(2 * bits):
        enough = 1 / solver.flux.fastest()
        while not margin(enough) > 0:
            enough *= 4
        return enclose_root(margin, enough, bits)
