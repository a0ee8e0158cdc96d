"""A finite chain as the matrix methods see it: fluxes up and down through a level.

With the resting states censored, the flux in state j at level x is |θ_j| times its density. Up (+) and down (−),
it changes with x by T = |Θ|⁻¹ A, the generator in units of fluid.
"""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

from flint import fmpq

from exactfluid.exact import limits
from exactfluid.exact.algebra.fields import RATIONALS, Field, Matrix, column, divide_right, identity, inverse, sparse
from exactfluid.exact.algebra.limbs import Limbs
from exactfluid.exact.errors import PrecisionError
from exactfluid.exact.numbers import Parameter, to_fmpq
from exactfluid.flows.censoring import CensoredChain
from exactfluid.flows.layer import Layer


class Flux:
    """The exact blocks of a finite flow. With `killing` every state also dies at that rate."""

    def __init__(self, layer: Layer, killing: Parameter = 0) -> None:
        if layer.chain.size > limits.LEVEL_STATES:
            raise PrecisionError(f"the chain has {layer.chain.size} states; the matrix limit is {limits.LEVEL_STATES}")
        self.layer, self.size, self._killing = layer, layer.chain.size, killing
        self.up, self.down = layer.states_with_sign(1), layer.states_with_sign(-1)
        self.censored = CensoredChain(layer, RATIONALS, killing)
        self._speeds = [abs(to_fmpq(drift)) for drift in layer.listed_drifts]

    @cached_property
    def generator(self) -> Matrix:
        """A, in rationals, with no state censored or killed."""
        return self.layer.listed_generator(RATIONALS)

    def block(self, field: Field, rows: Sequence[int], columns: Sequence[int]) -> Matrix:
        """A block of T."""
        position = {state: index for index, state in enumerate(columns)}
        entries = {
            (index, position[target]): rate / self._speeds[state]
            for index, state in enumerate(rows)
            for target, rate in self.censored.row(state).rates.items()
            if target in position
        }
        return sparse(field, len(rows), len(columns), entries)

    def limbs(self, rows: Sequence[int], columns: Sequence[int]) -> Limbs:
        """A block of T, for products by BLAS."""
        rates = (self._rates[state] for state in rows)
        entries = [[found.get(target, 0) for target in columns] for found in rates]
        return Limbs.of_rationals(entries, [self._speeds[state] for state in rows])

    def durations(self, field: Field, rows: Sequence[int]) -> Matrix:
        """The row sums of `closing`, as a column."""
        return column(field, [sum(self._times(state).values()) / self._speeds[state] for state in rows])

    def closing(self, field: Field, rows: Sequence[int]) -> Matrix:
        """The time in every state, the resting ones included, for each unit of flux in the states `rows`."""
        entries = {
            (index, target): time / self._speeds[state]
            for index, state in enumerate(rows)
            for target, time in self._times(state).items()
        }
        return sparse(field, len(rows), self.size, entries)

    def fastest(self) -> fmpq:
        """The largest rate in T."""
        return self._fastest

    @cached_property
    def _fastest(self) -> fmpq:
        moving = self.up + self.down
        return max(to_fmpq(-self._rates[state].get(state, 0)) / self._speeds[state] for state in moving)

    @cached_property
    def _rates(self) -> Sequence[Mapping[int, Any]]:
        """The censored rows. With nothing to change they are the chain's own, which saves converting them."""
        if self.censored.resting or self._killing:
            return [self.censored.row(state).rates for state in range(self.size)]
        return [row for level in range(self.layer.chain.head) for row in self.layer.chain.rows(level)]

    def _times(self, state: int) -> dict[int, fmpq]:
        return {state: fmpq(1), **(self.censored.row(state).rests if self.censored.resting else {})}

    def wall(self, field: Field, held: Sequence[int], leaving: Sequence[int]) -> tuple[Matrix, Matrix]:
        """At a boundary that holds the fluid in the states `held`: for each unit of flux that arrives, the flux that
        leaves in the states `leaving`, and the time spent there in every state."""
        waiting = -inverse(self.block(field, held, held))
        return waiting * self.block(field, held, leaving), waiting * self.closing(field, held)


def invariant_vector(stochastic: Matrix, field: Field) -> Matrix:
    """The row vector with sum 1 that a stochastic matrix with one closed class leaves unchanged."""
    size = stochastic.nrows()
    ones = sparse(field, size, size, {(i, j): 1 for i in range(size) for j in range(size)})
    return divide_right(
        sparse(field, 1, size, {(0, j): 1 for j in range(size)}), identity(field, size) - stochastic + ones
    )
