"""`Flow`: the layers of a buffer and its boundaries. It is all that a method sees of a model."""

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple, Self

from flint import arb, fmpq

from exactfluid.exact.cache import Work
from exactfluid.exact.errors import UnstableError, UnsupportedError
from exactfluid.exact.numbers import Parameter, brief
from exactfluid.exact.precision import Value, certify_one, decide_sign
from exactfluid.flows.layer import Layer
from exactfluid.flows.mean_drift import surely_drains
from exactfluid.flows.places import Places
from exactfluid.sources.base import Source
from exactfluid.sources.rewired import Passing, Recurrent, dense_rows


class Boundary(NamedTuple):
    """A wall at `level`. While the content stays there, the chain moves as in `layer`."""

    level: Parameter
    layer: Layer


@dataclass(frozen=True, eq=False)
class Flow:
    """`layers` from the bottom up, on the same states, between a `floor` and, in a finite buffer, a `ceiling`.

    `noise` is the variance of a Brownian term in each layer: one for all states, or a tuple by state.
    """

    layers: tuple[Layer, ...]
    floor: Boundary
    ceiling: Boundary | None = None
    noise: tuple[Any, ...] | None = None

    @classmethod
    def of(
        cls,
        *layers: Layer,
        size: Parameter = None,
        while_empty: Layer | None = None,
        noise: tuple[Any, ...] | None = None,
    ) -> Self:
        """Put walls round some layers. By default the chain moves at a wall as it does beside it."""
        ceiling = None if size is None else Boundary(size, layers[-1])
        return cls(layers, Boundary(Fraction(0), while_empty or layers[0]), ceiling, noise)

    @classmethod
    def plain(cls, source: Source, drain: Any) -> Self:
        """One layer in an infinite buffer."""
        return cls.of(Layer(source, drain))

    @property
    def layer(self) -> Layer:
        """The lowest layer, which is the only one unless `features` has "above"."""
        return self.layers[0]

    @property
    def size(self) -> Parameter | None:
        """The level of the ceiling."""
        return None if self.ceiling is None else self.ceiling.level

    @cached_property
    def features(self) -> frozenset[str]:
        """The keys of a model file that set this flow apart from a plain one. A method names those that it handles."""
        present = {
            "size": self.ceiling is not None,
            "empty_generator": self.floor.layer is not self.layer,
            "above": len(self.layers) > 1,
            "noise": self.noise is not None,
        }
        return frozenset(key for key, found in present.items() if found)

    @cached_property
    def work(self) -> Work:
        """What has been computed for this flow."""
        return Work()

    @property
    def fills(self) -> bool:
        """Tell whether the content can leave 0."""
        return self.layer.fills or self.noise is not None

    @property
    def is_layered(self) -> bool:
        """Tell whether there are thresholds or noise, so that the lowest layer's drifts are not the whole model."""
        return len(self.layers) > 1 or self.noise is not None

    def variance(self, index: int, state: int) -> Parameter:
        """The variance of the noise in one layer and state."""
        given = Fraction(0) if self.noise is None else self.noise[index]
        return given[state] if isinstance(given, tuple) else given

    @cached_property
    def places(self) -> Places:
        """Where the content keeps returning, for a finite chain. It refuses a flow with no unique stationary law."""
        states = range(self.layer.chain.size)
        variances = [[self.variance(index, state) for state in states] for index in range(len(self.layers))]
        return Places(self.layers, self.floor.layer, self.size, variances)

    def parameters(self) -> list[Parameter]:
        """Everything that a field for this flow must hold."""
        own = [value for layer in self.layers for value in (layer.bottom, *layer.parameters())]
        own += [value for given in self.noise or () for value in (given if isinstance(given, tuple) else [given])]
        return own if self.size is None else [self.size, *own]

    @cached_property
    def recurrent(self) -> "Flow":
        """The flow without its transient states, which have no part in a stationary law. See also `places`."""
        layer = self.layer
        if not layer.has_chain or self.is_layered or (chain := layer.chain).is_irreducible:
            return self
        source, drains = Recurrent(layer.source), chain.on_recurrent(layer.drains)
        drain = layer.constant_drain or [drains(level) for level in range(chain.recurrent.head)]
        kept = Layer(source, drain)
        return Flow.of(kept, size=self.size, while_empty=self._recurrent_floor(kept))

    def number(self, state: int) -> int | None:
        """The number here of a state of the user's source; None for one that `recurrent` has left out."""
        source = self.layer.source
        return source.source._checked.recurrent_number(state) if isinstance(source, Recurrent) else state

    def users_number(self, state: int) -> int:
        """The number of a state in the user's source."""
        source = self.layer.source
        return source.source._checked.own_number(state) if isinstance(source, Recurrent) else state

    def require_stable(self, what: str = "queue") -> None:
        """Refuse an infinite buffer that fills, unless the load of its top layer is proved to be below 1.

        Refuse also thresholds under which the stationary law depends on the start.
        """
        if cause := self._instability:
            whose, key = ("the load of its top layer", "above") if len(self.layers) > 1 else ("its load", "drain")
            raise UnstableError(f"the {what} is unstable: {whose} (mean input over mean drain) is {cause}", key)
        if self.is_layered and self.layer.chain.ends:
            _ = self.places

    @cached_property
    def _instability(self) -> str | None:
        top = self.layers[-1]
        if self.ceiling is not None or not (top.fills or self.noise) or surely_drains(top):
            return None
        if top.has_rational_means and top.means()[1] == 0:
            return "infinite, as no recurrent state has a drain"

        def margin() -> Value:
            """1 − load, where a ball that is within 2^−1000 of zero counts as zero."""
            found: Value = 1 - top.load()
            return fmpq(0) if isinstance(found, arb) and found.contains(0) and found.rad() < arb(2) ** -1000 else found

        if decide_sign(margin, "the stability of the queue") > 0:
            return None
        load = certify_one(top.load, 6)
        verdict = "not below 1" if load.exact or 1 not in load else "and not proved to be below 1"
        return f"{brief(load.exact or Fraction(load.value))}, {verdict}"

    def _recurrent_floor(self, kept: Layer) -> Layer | None:
        if "empty_generator" not in self.features:
            return None
        rows, states = (
            dense_rows(self.floor.layer.chain),
            [self.layer.chain.own_number(j) for j in range(kept.chain.size)],
        )
        outside = set(range(len(rows))) - set(states)
        if not kept.fills or any(rows[i][j] != 0 for i in states if self.layer.signs[i] < 1 for j in outside):
            raise UnsupportedError("this leads to states that are transient under the source", "empty_generator")
        floor = Passing(tuple(tuple(rows[i][j] for j in states) for i in states), tuple(kept.listed_rates))
        return Layer(floor, kept.constant_drain or [kept.listed_drains])
