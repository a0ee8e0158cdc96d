"""What the matrix methods for the content share: the fluxes, the boundary at 0, and spare precision."""

import math
from functools import cached_property

from flint import fmpq

from exactfluid.exact.algebra.fields import Field, Matrix
from exactfluid.exact.numbers import to_fmpq
from exactfluid.exact.precision import log2_estimate
from exactfluid.flows.flux import Flux
from exactfluid.flows.variables import Content
from exactfluid.solvers.method import Ask, Method


class FiniteChain(Method[Content]):
    """A finite chain in which some state fills and some drains."""

    name = "matrix"
    about = Content

    def obstacle(self) -> str | None:
        if not self.layer.chain.ends:
            return "needs a finite chain"
        return None if {1, -1} <= set(self.layer.signs) else "needs a state that fills and one that drains"

    def cost(self, ask: Ask) -> float:
        states = min(self.layer.chain.size, 1000)
        if states > 16:
            return 1e-4 * states**2
        stiffness = max(self.spare_bits - 64, 0)
        return 0.002 + 3e-8 * states**3 * stiffness * math.sqrt(1 + stiffness / 200) ** 3

    @property
    def flux(self) -> Flux:
        """The chain in units of fluid."""
        return self.work.once(("flux", self.layer), lambda: Flux(self.layer))

    @property
    def floor_flux(self) -> Flux:
        """The same for the chain that holds at 0."""
        held = self.flow.floor.layer
        return self.work.once(("flux", held), lambda: Flux(held))

    def floor(self, field: Field) -> tuple[Matrix, Matrix]:
        """For each unit of flux that reaches 0: the flux that leaves it, and the time spent there by state."""
        return self.floor_flux.wall(field, self.flux.down, self.flux.up)

    @cached_property
    def spare_bits(self) -> int:
        """A guess at what doubling loses: a few bits a step, and more steps when the load is near 1 or rates differ."""
        chain = self.layer.chain
        rates = (rate for level in range(chain.head) for rate in chain.level(level).local.values())
        slowness = max((rate.denominator.bit_length() - rate.numerator.bit_length() for rate in rates), default=0)
        scale = self.flux.fastest() * to_fmpq(max(map(abs, self.layer.listed_drifts))) * fmpq(2) ** slowness
        return (
            16
            + (self.flux.size // 8 if len(chain.level(0).local) < 8 * chain.size else 8)
            + 2 * math.ceil(max(log2_estimate(scale), 0))
        )
