"""The tail whose rates are rational functions of the level, with steps of any length and resets."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from exactfluid.exact.errors import InputError, UnsupportedError, shown
from exactfluid.exact.fields import Field, Scalar
from exactfluid.exact.numbers import Parameter
from exactfluid.sources.chains.levels import Levels, Move, Phase
from exactfluid.sources.chains.ratio import Ratio, first_with_sign
from exactfluid.sources.chains.structure import Kept
from exactfluid.sources.chains.tails import Tail


class TailMove(NamedTuple):
    """A move from `phase` to `target` that adds `step` to the level. With None for `step`, it resets the level to 0."""

    phase: Phase
    target: Phase
    step: int | None
    rate: Ratio


@dataclass(frozen=True)
class Varying(Tail):
    """Every level from `head` on has the `phases`, with these `moves`, and one of the `inputs` for each phase.

    The last listed level has the same phases. The chain's own functions describe the listed levels alone, whose
    moves may have any step; a reset from level n is the step −n. Each move must lead to a state, so `head` is at
    least the longest step down.
    """

    phases: Sequence[Phase]
    moves: Sequence[TailMove]
    inputs: Sequence[Ratio]

    @property
    def is_symbolic(self) -> bool:
        """Tell whether a rate or an input has a coefficient that is no number."""
        return any(ratio.is_symbolic for ratio in self._ratios())

    def parameters(self) -> list[Parameter]:
        """Every coefficient of the rates and the inputs."""
        return [term for ratio in self._ratios() for term in ratio.numerator + ratio.denominator]

    def moves_from(self, level: int, phase: Phase) -> Iterator[Move]:
        """The moves from a state beyond the listed levels."""
        for move in self.moves:
            if move.phase == phase:
                yield -level if move.step is None else move.step, move.target, move.rate(level)

    def input_in(self, level: int, phase: Phase) -> Parameter:
        """The input rate in a state beyond the listed levels."""
        return self.inputs[self.phases.index(phase)](level)

    def check(self, chain: Levels, key: str) -> Kept | None:
        if list(chain.level(chain.head - 1).phases) != list(self.phases) or len(self.inputs) != len(self.phases):
            raise InputError("the last listed level needs the phases of the tail, and each of them one input", key)
        for move in self.moves:
            _check_rate(move.rate, chain.head, f"the rate from phase {shown(move.phase)} to {shown(move.target)}", key)
            for level in [0] if move.step is None else range(chain.head + min(move.step, 0), chain.head + 1):
                if move.phase not in self.phases or level < 0 or move.target not in chain.level(level).phases:
                    raise InputError(f"a move to level {level}, phase {shown(move.target)} leads to no state", key)
        for phase, ratio in zip(self.phases, self.inputs, strict=True):
            _check_rate(ratio, chain.head, f"the input in phase {shown(phase)}", key)
        return None

    def has_input(self, chain: Levels) -> bool:
        return any(ratio.numerator for ratio in self.inputs)

    def stationary(self, chain: Levels, field: Field, count: int) -> list[Scalar]:
        raise UnsupportedError("no method gives the stationary law of this chain")

    def mean_rate(self, chain: Levels, field: Field) -> Scalar:
        raise UnsupportedError("no method gives the mean input of this chain")

    def _ratios(self) -> list[Ratio]:
        return [*(move.rate for move in self.moves), *self.inputs]


def _check_rate(ratio: Ratio, start: int, what: str, key: str) -> None:
    if not ratio.is_symbolic:
        top, bottom = ratio.polynomials()
        if (level := first_with_sign(bottom, start, [0])) is not None:
            raise InputError(f"{what} is undefined at n = {level}", key)
        if (level := first_with_sign(top * bottom, start, [-1])) is not None:
            raise InputError(f"{what} is negative at n = {level}", key)
