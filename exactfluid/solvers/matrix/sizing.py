"""The least buffer size that keeps the loss within a target."""

from collections.abc import Sequence

from flint import arb, ctx, fmpq

from exactfluid.exact.errors import InputError
from exactfluid.exact.fields import RATIONALS
from exactfluid.exact.numbers import brief, to_fraction
from exactfluid.exact.precision import NeedsPrecision, Value, working_precision
from exactfluid.solvers.matrix.base import FiniteChain
from exactfluid.solvers.matrix.finite_buffer import bounded_law, spare_bits
from exactfluid.solvers.roots import enclose_root


class Sizing(FiniteChain):
    """A larger buffer never loses more, so a bracket proves the least size. The flow's own size plays no part."""

    computes = ("size_for_loss",)
    handles = frozenset({"size"})

    def obstacle(self) -> str | None:
        return None if self.layer.chain.ends else "needs a finite chain (cut this one with max_customers, or use isf)"

    def size_for_loss(self, targets: Sequence[fmpq]) -> list[Value]:
        return [self._least_size(target) if self.flow.fills else fmpq(0) for target in targets]

    def _least_size(self, target: fmpq) -> Value:
        layer, bits = self.layer, ctx.prec
        mean_input, mean_drain = layer.means()
        excess = layer.chain.mean(RATIONALS, lambda level: [max(drift, 0) for drift in layer.drifts(level)])
        if target >= excess / mean_input:  # what no buffer at all would lose
            return fmpq(0)
        if target <= (floor := max(1 - mean_drain / mean_input, fmpq(0))):
            raise InputError(f"every finite buffer loses more than {brief(to_fraction(floor))}", "size_for_loss")

        def margin(size: fmpq) -> arb:
            """Positive where the loss is below the target, and nearly linear in the size."""
            with working_precision(ctx.prec + spare_bits(self, size)):
                law = bounded_law(self, size)
                above_floor: arb = law.overflow / law.input - floor
            if not above_floor > 0:
                raise NeedsPrecision("the loss cannot be told from its limit")
            return (arb(target - floor) / above_floor).log()

        with working_precision(2 * bits):
            enough = 1 / self.flux.fastest()
            while not margin(enough) > 0:
                enough *= 4
            return enclose_root(margin, enough, bits)
