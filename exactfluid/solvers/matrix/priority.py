"""The output of the lowest class at a static-priority node, from two ordinary fluid queues.

This gives γ and ν of Theorems 4.1 and 4.2 in Tzenova, Adan and Kulkarni, *Output Analysis of Multiclass Fluid Models
with Static Priorities*. The class can be served while the higher classes' buffer is empty and their input is below
the drain; call those states active. Its own buffer is then empty exactly when the total is, so the two masses that
the theorem needs are those of the total queue and of the higher classes' queue.
"""

from collections.abc import Sequence
from functools import cached_property

from flint import ctx, fmpq

from exactfluid.exact.fields import row_sums
from exactfluid.exact.numbers import to_fmpq
from exactfluid.exact.precision import Value, working_precision
from exactfluid.flows.flux import Flux
from exactfluid.flows.variables import Content
from exactfluid.solvers import planner
from exactfluid.solvers.matrix.riccati import return_matrix
from exactfluid.sources.on_off import OnOff


class LowestClass:
    """`total` is the content of all classes, and `higher` that of those above. States are in Kronecker order."""

    def __init__(self, source: OnOff, total: Content, higher: Content | None) -> None:
        self._total, self._higher, self._width = total, higher, source._count(None)
        self._waking = source.turn_on * source.count

    @property
    def is_interrupted(self) -> bool:
        """Tell whether the higher classes can take the whole drain."""
        return self._higher is not None and set(self._higher.flow.layer.signs) != {-1}

    def off_fraction_and_cycle_rate(self) -> tuple[Value, Value]:
        """γ, the fraction of time that the output is off, and ν, the rate at which its on periods start."""
        return self._total.flow.work.get("output", self._compute)

    def _compute(self) -> tuple[Value, Value]:
        active = [0] if self._higher is None else self._higher.flow.layer.states_with_sign(-1)
        idle = planner.values(self._total, "empty_masses", [state * self._width for state in active])
        off = _sum(idle)
        starts = off * to_fmpq(self._waking)
        if self._higher is None or not self.is_interrupted:
            return off, starts
        layer, available, quiet = (
            self._higher.flow.layer,
            planner.values(self._higher, "empty_masses", active),
            self.quiet_returns(),
        )
        entries, position = layer.chain.entries(), {state: index for index, state in enumerate(active)}
        # Each interruption ends in an on period, unless the class was idle before it and stays off throughout.
        for (state, target), rate in entries.items():
            if state in position and target not in position:
                starts += (available[position[state]] - idle[position[state]] * quiet[target]) * to_fmpq(rate)
        return 1 - _sum(available) + off, starts

    @cached_property
    def _killed(self) -> Flux:
        assert self._higher is not None
        return Flux(self._higher.flow.layer, killing=self._waking)

    def quiet_returns(self) -> dict[int, Value]:
        """1 − g of Lemma 4.5: the chance that the class does not turn on during an interruption, by its first state."""
        flux = self._killed
        quiet: dict[int, Value] = dict.fromkeys(flux.down, fmpq(1))
        if flux.up:
            with working_precision(ctx.prec + 32):
                quiet |= zip(flux.up, row_sums(return_matrix(flux)), strict=True)
        for state in flux.censored.resting:
            quiet[state] = _sum([quiet[target] * chance for target, chance in flux.censored.landings(state).items()])
        return quiet


def _sum(values: Sequence[Value]) -> Value:
    return sum(values[1:], values[0])
