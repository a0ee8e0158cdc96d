"""A finite chain between two walls, and the quantities that its fluxes give.

ψ(y) is the row of Laplace transforms, over time, of the net flux up through the level y in each state. The transform of
every quantity here is a sum of terms ψ(y) · column, where the column is made of resolvents (s − A)⁻¹ and constants.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cache, cached_property
from typing import NamedTuple, TypeAlias

from flint import arb, arb_mat, fmpq

from exactfluid.exact.algebra.fields import (
    BALLS,
    RATIONALS,
    Matrix,
    column,
    diagonal,
    identity,
    norm_bound,
    row,
    selection,
    summed,
)
from exactfluid.exact.numbers import to_fmpq
from exactfluid.exact.precision import Value
from exactfluid.flows.flow import Flow
from exactfluid.flows.layer import Layer
from exactfluid.solvers.time.passages import rate_block


@dataclass(frozen=True, eq=False)
class Column:
    """(s − `generator`)⁻¹ · `matrix` · `inner`, without the factors that are None. A generator may lose mass."""

    generator: Matrix | None
    matrix: Matrix
    inner: "Column | None" = None

    @cached_property
    def norm(self) -> tuple[arb, int]:
        """A bound on the product of the constant factors' norms, and the number of resolvents."""
        scale, depth = self.inner.norm if self.inner else (arb(1), 0)
        return (scale * norm_bound(arb_mat(self.matrix))).upper(), depth + (self.generator is not None)


class Term(NamedTuple):
    """ψ(`level`) times a weighted sum of columns. With no level, the law at time 0 takes the place of ψ."""

    level: fmpq | None
    columns: tuple[tuple[fmpq, Column], ...]

    def bound(self, resolvent: arb) -> arb:
        """On the sum of columns, from one on the norm of every resolvent."""
        return sum((abs(weight) * part.norm[0] * resolvent ** part.norm[1] for weight, part in self.columns), arb(0))


Reading: TypeAlias = tuple[Term, ...]


class Request(NamedTuple):
    """A reading at a time. Where it jumps, the fluid that arrives just then counts if its direction is `arrived`."""

    reading: Reading
    time: fmpq
    arrived: tuple[int, ...] = (1, -1)


class Walls:
    """The content between 0 and `top`, from 0 and with the law `first`. The chain cannot leave `states`.

    A wall holds the content until it turns round. But time stops at the top if `exit` is 1, and at the bottom if it is
    −1. A side is 1 for the filling states and the wall that they lead to, and −1 for the draining ones. Vectors list
    the filling states, then the draining and then the resting ones.
    """

    def __init__(
        self, flow: Flow, states: Sequence[int], top: fmpq | None, exit: int, first: Callable[[], Sequence[Value]]
    ) -> None:
        self.flow, self.top, self.exit, self._first = flow, top, exit, first
        self.sides = {side: [j for j in states if flow.layer.signs[j] == side] for side in (1, -1, 0)}
        self.moving = self.sides[1] + self.sides[-1]
        self.states = self.moving + self.sides[0]
        self.drifts = [to_fmpq(flow.layer.listed_drifts[j]) for j in self.moving]
        layers = {flow.layer, flow.floor.layer}
        exits = (-rate for layer in layers for (i, _), rate in layer.chain.entries().items() if i in states)
        self.rate = to_fmpq(Fraction(max(exits, default=0) or 1))
        """λ, the largest exit rate."""
        self._powers: list[Column] = []
        self._resolved = cache(self._resolvent_column)

    def block(self, rows: Sequence[int], columns: Sequence[int], layer: Layer | None = None) -> Matrix:
        """A block of the generator, in rationals."""
        return rate_block(RATIONALS, self.flow, layer or self.flow.layer, rows, columns)

    def first(self, states: Sequence[int]) -> Matrix:
        """The law at time 0 in some states, as a row of balls."""
        law = self._first()
        return row(BALLS, [law[j] for j in states])

    def held(self, side: int) -> list[int]:
        """The states that stay at a wall."""
        return self.sides[side] + self.sides[0]

    def waiting(self, side: int) -> tuple[Matrix, Matrix]:
        """At a wall: the rates among the states that stay, and from them to those that leave."""
        layer = self.flow.layer if side > 0 else self.flow.floor.layer
        held = self.held(side)
        return self.block(held, held, layer), self.block(held, self.sides[-side], layer)

    def keeping(self, drift: fmpq, time: fmpq) -> Value:
        """The probability that the chain has one positive drift from time 0 on."""
        alike = [j for j, own in zip(self.moving, self.drifts, strict=True) if own == drift]
        kept = (arb_mat(self.block(alike, alike)) * arb(time)).exp()
        return summed(self.first(alike) * kept)

    @cached_property
    def exit_density(self) -> Reading:
        """The density of the time at which the content leaves."""
        return self._at_exit(None)

    @cached_property
    def exit_probability(self) -> Reading:
        """Its distribution function."""
        return self._at_exit(self._generator * 0)

    def above(self, x: fmpq, state: int | None) -> Reading:
        """P(Q > x, the state); at the top, the mass there. This S(x) obeys S(x) (s − A) = ψ(x)."""
        return (_term(x, self._resolved(state)),)

    def below(self, x: fmpq, state: int) -> Reading:
        """P(Q <= x, the state). What is empty has been so from the start, or has come down to the floor."""
        zero, whole = fmpq(0), self._resolved(state)
        beyond = () if self.top is not None and x >= self.top else (_term(x, whole, -1),)
        busy = (_term(zero, whole), *beyond) if x else ()
        if state in self.sides[1]:
            return busy
        empty = self._resolved(state, is_empty=True)
        return _term(None, empty), _term(zero, empty, -1), *busy

    def density(self, x: fmpq, state: int | None) -> Reading:
        """The density of Q in a state, or in all: |ψ(x)| over the speed, and from that the time spent resting."""
        slowness = diagonal(RATIONALS, [*(1 / drift for drift in self.drifts), *[0] * len(self.sides[0])])
        seed, resting = self._seed(state), self._keeping_only(self.sides[0])
        rests = Column(resting * self._generator * resting, resting * seed)
        parts = Column(None, slowness * seed), Column(None, slowness * self._generator, rests)
        return (Term(x, tuple((fmpq(1), part) for part in parts[: 1 + bool(self.sides[0])])),)

    def polynomial(self, derivatives: Sequence[fmpq]) -> Reading:
        """E p(Q) for a polynomial with p(0) = 0, from its derivatives at 0, the first one first.

        With R = (s − A)⁻¹ and c_k = (RΘ)^k R 1, integrating S(x) by parts gives
        Σ_k (p^(k)(0) ψ(0) − p^(k)(top) ψ(top)) c_k.
        """
        drifts = diagonal(RATIONALS, [*self.drifts, *[0] * len(self.sides[0])])
        while len(self._powers) < len(derivatives):
            self._powers.append(
                Column(self._generator, drifts, self._powers[-1] if self._powers else self._resolved(None))
            )
            _ = self._powers[-1].norm  # in this order, so that it does not recurse far
        terms = [Term(fmpq(0), tuple(zip(derivatives, self._powers, strict=False)))]
        if self.top is not None:
            shifts = [self.top**i / math.factorial(i) for i in range(len(derivatives))]
            at_top = (
                -sum((a * b for a, b in zip(derivatives[k:], shifts, strict=False)), fmpq(0))
                for k in range(len(derivatives))
            )
            terms.append(Term(self.top, tuple(zip(at_top, self._powers, strict=False))))
        return tuple(terms)

    @cached_property
    def _generator(self) -> Matrix:
        return self.block(self.states, self.states)

    def _at_exit(self, generator: Matrix | None) -> Reading:
        leaving = self._keeping_only(self.sides[self.exit]) * self._seed(None)
        return (_term(self.top if self.exit > 0 else fmpq(0), Column(generator, leaving), self.exit),)

    def _resolvent_column(self, state: int | None, is_empty: bool = False) -> Column:
        kept = self._keeping_only(self.held(-1)) if is_empty else identity(RATIONALS, len(self.states))
        rates = self.block(self.states, self.states, self.flow.floor.layer) if is_empty else self._generator
        return Column(kept * rates * kept, self._seed(state))

    def _seed(self, state: int | None) -> Matrix:
        return column(RATIONALS, [int(state in (None, j)) for j in self.states])

    def _keeping_only(self, states: Sequence[int]) -> Matrix:
        chosen = selection(RATIONALS, states, self.states)
        return chosen.transpose() * chosen


def _term(level: fmpq | None, part: Column, weight: int = 1) -> Term:
    return Term(level, ((fmpq(weight), part),))
