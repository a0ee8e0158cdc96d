"""The tail whose rates are rational functions of the level, with steps of any length and resets."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from flint import arb

from exactfluid.exact.algebra.fields import Field, Scalar
from exactfluid.exact.errors import InputError, UnstableError, shown
from exactfluid.exact.numbers import Parameter, is_symbolic, to_fmpq
from exactfluid.sources.chains.escape import escape
from exactfluid.sources.chains.levels import Levels, Move, Phase
from exactfluid.sources.chains.lyapunov import stationary_cut
from exactfluid.sources.chains.outside import Growth
from exactfluid.sources.chains.phased import Phased, Term
from exactfluid.sources.chains.ratio import Ratio, first_with_sign
from exactfluid.sources.chains.structure import Kept, only_closed_class
from exactfluid.sources.chains.tails import ByLevel, CutTail


class TailMove(NamedTuple):
    """A move from `phase` to `target` that adds `step` to the level. With None for `step`, it resets the level to 0."""

    phase: Phase
    target: Phase
    step: int | None
    rate: Ratio


@dataclass(frozen=True)
class Varying(CutTail):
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

    @property
    def is_constant(self) -> bool:
        """Tell whether no rate and no input depends on the level."""
        return all(ratio.is_constant for ratio in self._ratios())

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
        if not any(map(is_symbolic, chain.parameters())):
            self._check_recurrence(chain, key)
        return None

    def outside(self, chain: Levels, drains: ByLevel | None = None, *, every_state: bool = False) -> Phased:
        """The later levels of a numeric chain, for the bounds on a cut. `every_state` keeps the transient ones."""
        bottom = chain.level(0).phases
        terms = [
            Term(
                self.phases.index(phase), (bottom if step is None else self.phases).index(to), step, rate.polynomials()
            )
            for phase, to, step, rate in self.moves
        ]
        inputs = [ratio.polynomials() for ratio in self.inputs]
        return Phased(chain, drains or (lambda level: [0] * chain.width(level)), terms, inputs, every_state=every_state)

    def has_input(self, chain: Levels) -> bool:
        return any(ratio.numerator for ratio in self.inputs)

    def mean(self, chain: Levels, field: Field, values: ByLevel) -> Scalar:
        """The stationary mean of values that are at least 0, and repeat from the last listed level on."""
        largest = Growth(arb(to_fmpq(max(values(chain.head - 1)))))
        return self._law(chain, field).mean(values, largest)

    def _check_recurrence(self, chain: Levels, key: str) -> None:
        """Refuse what is shown to have no stationary law, or several. Whatever uses the law proves that it exists."""
        outside = self.outside(chain)
        if cause := escape(outside):
            raise UnstableError(f"the driver is unstable: {cause}", key)
        edges = outside.graph(chain.head)[0]
        if len(only_closed_class(edges, key)) < len(edges):  # the states that are left out must lead to the others
            stationary_cut(self.outside(chain, every_state=True), 0)

    def _ratios(self) -> list[Ratio]:
        return [*(move.rate for move in self.moves), *self.inputs]


def _check_rate(ratio: Ratio, start: int, what: str, key: str) -> None:
    if not ratio.is_symbolic:
        top, bottom = ratio.polynomials()
        if (level := first_with_sign(bottom, start, [0])) is not None:
            raise InputError(f"{what} is undefined at n = {level}", key)
        if (level := first_with_sign(top * bottom, start, [-1])) is not None:
            raise InputError(f"{what} is negative at n = {level}", key)
