"""`Share`: a buffer that gets what another leaves of a drain, and its random variables.

A priority class is one. So is a later buffer of a tandem: its content is that of a class with a constant input.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Self

from flint import fmpq

from exactfluid.exact.numbers import to_fmpq
from exactfluid.flows.flow import Flow
from exactfluid.flows.variables import Variable


@dataclass(frozen=True, eq=False)
class Share:
    """The content of `total` less that of `higher`, both plain flows on finite chains with no transient states.

    In the state j of `total`, the chain of `higher` is in `places[j]`.
    """

    total: Flow
    higher: Flow
    places: Sequence[int]

    @classmethod
    def of(cls, total: Flow, higher: Flow) -> Self:
        """From two flows whose states are the same, or in Kronecker order with those of `higher` first."""
        width = total.layer.chain.size // higher.layer.chain.size
        total, higher = total.recurrent, higher.recurrent
        places = (higher.number(total.users_number(j) // width) for j in range(total.layer.chain.size))
        return cls(total, higher, [place for place in places if place is not None])

    @cached_property
    def drifts(self) -> list[Fraction]:
        """The drift of the higher content, in each state of the total."""
        return [self.higher.layer.listed_drifts[place] for place in self.places]

    @cached_property
    def own(self) -> list[Fraction]:
        """The buffer's own input, in each state of the total."""
        return [both - other for both, other in zip(self.total.layer.listed_drifts, self.drifts, strict=True)]

    @cached_property
    def mean_input(self) -> fmpq:
        """The mean of `own`."""
        (fed, drained), (fed_above, drained_above) = self.total.layer.means(), self.higher.layer.means()
        mean: fmpq = fed - drained - (fed_above - drained_above)
        return mean


@dataclass(frozen=True)
class OfShare(Variable):
    """A variable of a share. Its `flow` is the total, which holds the cache and decides stability."""

    share: Share


@dataclass(frozen=True)
class SharedContent(OfShare):
    """The stationary content of a lower class or a later buffer."""

    title = "the content of a lower class or a later buffer"


@dataclass(frozen=True)
class ClassDelay(OfShare):
    """The time that a drop of a lower class waits: first in, first out within its class."""

    title = "the delay of a lower class"


@dataclass(frozen=True)
class TandemDelay(OfShare):
    """The time that a drop waits in a later buffer of a tandem, whose drain is that of the total."""

    title = "the delay in a later buffer"

    @property
    def drain(self) -> fmpq:
        """The buffer's drain."""
        return to_fmpq(self.flow.layer.drain)
