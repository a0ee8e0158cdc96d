"""The output of the lowest class at a static-priority node, from two ordinary fluid queues.

For on-off classes this gives γ and ν of Theorems 4.1 and 4.2 in Tzenova, Adan and Kulkarni, *Output Analysis of
Multiclass Fluid Models with Static Priorities*. The class can be served while the higher classes' buffer is empty and
their input is below the drain; call those states active. Its own buffer is then empty exactly when the total is, so the
two masses that the theorem needs are those of the total queue and of the higher classes' queue.
"""

from collections.abc import Iterable

from flint import ctx, fmpq

from exactfluid.exact.algebra.fields import RATIONALS, row_sums, sparse
from exactfluid.exact.numbers import to_fmpq
from exactfluid.exact.precision import Value, working_precision
from exactfluid.flows.shares import Share
from exactfluid.flows.variables import Content
from exactfluid.solvers import planner
from exactfluid.solvers.classes.killed import first_passages


class LowestClass:
    """The output is on in an active state, unless the class is *idle*: silent, with nothing waiting."""

    def __init__(self, share: Share) -> None:
        self._share, self._entries = share, share.total.layer.chain.entries()
        self._silent = {state: i for i, state in enumerate(j for j, rate in enumerate(share.own) if not rate)}

    @property
    def is_interrupted(self) -> bool:
        """Tell whether the higher classes can take the whole drain."""
        return max(self._share.drifts) >= 0

    def off_fraction_and_cycle_rate(self) -> tuple[Value, Value]:
        """γ, the fraction of time that the output is off, and ν, the rate at which its on periods start."""
        return self._share.total.work.get(("output", self._share), self._compute)

    def _compute(self) -> tuple[Value, Value]:
        share, silent = self._share, self._silent
        active = [j for j, drift in enumerate(share.drifts) if drift < 0]
        needed = active if self.is_interrupted else list(silent)
        masses = planner.values(Content(share.total), "empty_masses", needed) if needed else []
        empty = dict(zip(needed, masses, strict=True))
        off = _sum(mass for j, mass in empty.items() if j in silent)
        leaving = [(i, j, to_fmpq(rate)) for (i, j), rate in self._entries.items() if i in empty]
        starts = _sum(empty[i] * rate for i, j, rate in leaving if i in silent and share.own[j] * share.drifts[j] < 0)
        if not self.is_interrupted:
            return off, starts
        available, quiet = self._available(active), self.quiet_returns()
        # Each interruption ends in an on period, unless nothing waited before it and the class is silent throughout.
        starts += _sum(
            (available[i] - (empty[i] * quiet[silent[j]] if j in silent else 0)) * rate
            for i, j, rate in leaving
            if share.drifts[j] >= 0
        )
        return 1 - _sum(available.values()) + off, starts

    def _available(self, active: list[int]) -> dict[int, Value]:
        """P(no higher content, state). Given the higher chain's state, the class's own is independent of that."""
        share = self._share
        laws = (flow.layer.source._stationary(RATIONALS, flow.layer.chain.size) for flow in (share.total, share.higher))
        own, other = laws
        masses = planner.values(Content(share.higher), "empty_masses", [share.places[j] for j in active])
        return {j: mass * (own[j] / other[share.places[j]]) for j, mass in zip(active, masses, strict=True)}

    def quiet_returns(self) -> list[Value]:
        """1 − g of Lemma 4.5: the chance that the class stays silent through an interruption, by its first state.

        The silent states are counted alone. For an on-off class they are therefore those of the higher classes.
        """
        silent = self._silent
        entries = {
            (silent[i], silent[j]): rate for (i, j), rate in self._entries.items() if i in silent and j in silent
        }
        generator, drifts = (
            sparse(RATIONALS, len(silent), len(silent), entries),
            [self._share.drifts[j] for j in silent],
        )
        if not drifts or min(drifts) >= 0:
            return [fmpq(0)] * len(drifts)
        if max(drifts) <= 0:
            return row_sums(first_passages(generator, drifts, RATIONALS))
        with working_precision(ctx.prec + 32):
            return row_sums(first_passages(generator, drifts))


def _sum(values: Iterable[Value]) -> Value:
    return sum(values, fmpq(0))
