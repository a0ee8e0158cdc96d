"""What follows a chain's listed levels. Each kind of tail carries the bounds' hypotheses, and checks them."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import ClassVar, TypeAlias

from flint import arb, ctx

from exactfluid.exact import limits
from exactfluid.exact.algebra.fields import BALLS, RATIONALS, Field, Scalar
from exactfluid.exact.errors import InputError, UnstableError, UnsupportedError
from exactfluid.exact.numbers import Parameter, brief, is_symbolic, to_fraction
from exactfluid.exact.precision import log2_estimate
from exactfluid.sources.chains.levels import Levels
from exactfluid.sources.chains.lyapunov import Law, stationary_cut
from exactfluid.sources.chains.outside import Outside
from exactfluid.sources.chains.repeating import has_rational_passage
from exactfluid.sources.chains.stationary import stationary_law, stationary_mean
from exactfluid.sources.chains.structure import Kept, recurrent_phases, repeating_loads

ByLevel: TypeAlias = Callable[[int], Sequence[Parameter]]
"""A value for each phase of each level."""


class Tail(ABC):
    """A kind of continuation. A method names the kinds that its bound holds for, so a new kind starts with none."""

    ends: ClassVar[bool] = False
    repeats: ClassVar[bool] = False
    is_no_worse: ClassVar[bool] = False
    """If all of the last listed level fills, then no later state has a smaller drift or a larger exit rate ÷ drift."""

    @abstractmethod
    def check(self, chain: Levels, key: str) -> Kept | None:
        """Prove the tail's hypotheses, and that there is one stationary law. Give its support; None for all states."""

    def is_rational(self, chain: Levels) -> bool:
        """Tell whether the stationary law is a rational function of the parameters."""
        return False

    def has_input(self, chain: Levels) -> bool:
        """Tell whether a later level may fill although no listed one does."""
        return not (self.ends or self.repeats)

    @abstractmethod
    def stationary(self, chain: Levels, field: Field, count: int) -> list[Scalar]:
        """The first `count` stationary probabilities of an irreducible chain."""

    @abstractmethod
    def mean_rate(self, chain: Levels, field: Field) -> Scalar:
        """The stationary mean input rate of an irreducible chain."""


class CutTail(Tail):
    """A tail whose rates are known at every level. The stationary law comes from a cut, with a bound on the rest."""

    @abstractmethod
    def outside(self, chain: Levels, drains: ByLevel | None = None) -> Outside:
        """The later levels of a numeric chain, for the bounds on a cut. By default nothing is drained."""

    def stationary(self, chain: Levels, field: Field, count: int) -> list[Scalar]:
        outside, last = self._numeric(chain, field), chain.locate(count - 1)[0]
        law = stationary_cut(outside, ctx.prec, last + 1)
        wanted = [law.cut.index.get(state) for state in range(count)]
        sizes = [log2_estimate(law.masses[i].mid()) for i in wanted if i is not None]
        if (zeros := -min([0, *filter(math.isfinite, sizes)])) > 16:  # the bound is absolute
            law = stationary_cut(outside, ctx.prec + min(zeros, limits.EXTRA_BITS), law.cut.levels)
        return [arb(0) if i is None else law.masses[i] for i in wanted]

    def mean_rate(self, chain: Levels, field: Field) -> Scalar:
        law = self._law(chain, field)
        return law.mean(lambda level: chain.level(level).rates, law.cut.outside.growth("input", law.cut.levels))

    def _law(self, chain: Levels, field: Field) -> Law:
        outside = self._numeric(chain, field)
        return chain.work.get("law", lambda: stationary_cut(outside, ctx.prec), 16)

    def _numeric(self, chain: Levels, field: Field) -> Outside:
        if field is not BALLS:
            raise UnsupportedError("this chain's stationary law has no closed form; give its symbols values")
        return chain.work.once("outside", lambda: self.outside(chain))


class ListedTail(Tail):
    """A tail that the listed levels describe in full, so that block elimination gives the stationary law."""

    is_no_worse = True

    def stationary(self, chain: Levels, field: Field, count: int) -> list[Scalar]:
        return stationary_law(chain, field, count)

    def mean_rate(self, chain: Levels, field: Field) -> Scalar:
        return stationary_mean(chain, field, lambda level: chain.level(level).rates)


@dataclass(frozen=True)
class Finite(ListedTail):
    """Nothing follows."""

    ends = True

    def check(self, chain: Levels, key: str) -> Kept | None:
        return recurrent_phases(chain, key)

    def is_rational(self, chain: Levels) -> bool:
        return True


@dataclass(frozen=True)
class Repeating(ListedTail):
    """The last listed level follows for ever, and drifts down. `load` words its load for a message.

    The functions that describe the chain are not used for later levels. With `probed` they are tried at a few of
    them, to catch a `head` that is too short. With symbols, the downward drift is among a formula's conditions.
    """

    load: str = "mean rate up over mean rate down in the repeating level"
    probed: bool = False
    repeats = True

    def check(self, chain: Levels, key: str) -> Kept | None:
        if chain.head < 2 or chain.width(chain.head - 1) != chain.width(chain.head - 2):
            cause = "the last level repeats, so the level before it needs as many phases; list one more level"
            raise InputError(cause, key)
        if chain.skips_levels:
            raise InputError("in a chain that repeats a step is -1, 0 or 1; write this one as `Rules`", key)
        near = range(1, 1 + max(4, 256 // chain.width(chain.head - 1) ** 2))
        steps = [*near, *(base**power for base in (3, 10) for power in range(1, 14))] if self.probed else []
        for later in (chain.head - 1 + step for step in steps):
            with suppress(LookupError):  # functions that stop at the listed levels say nothing else
                if not chain.continues(later):
                    raise InputError(f"level {later} differs from level {chain.head - 1}, which is said to repeat", key)
        kept, last = recurrent_phases(chain, key), chain.level(chain.head - 1)
        if not any(is_symbolic(rate) for block in (last.down, last.local, last.up) for rate in block.values()):
            for load in map(to_fraction, repeating_loads(chain, RATIONALS)):
                if load >= 1:
                    cause = f"the driver is unstable: its load ({self.load}) is {brief(load)}, not below 1"
                    raise UnstableError(cause, key)
        return kept

    def is_rational(self, chain: Levels) -> bool:
        return has_rational_passage(chain)
