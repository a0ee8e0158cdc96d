"""The stationary law under thresholds and noise.

Each layer is a slab, and the top one of an infinite buffer only returns fluid, by Ψ. The chain that is seen at the
boundaries gives the masses there and the fluxes into each slab. Only the places and copies that recur take part, so
every other probability is exactly zero.
"""

from collections.abc import Sequence
from contextlib import AbstractContextManager
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple

from flint import arb, arb_mat, fmpq

from exactfluid.exact import limits
from exactfluid.exact.algebra.fields import BALLS, Matrix, column, summed
from exactfluid.exact.errors import PrecisionError, UnsupportedError
from exactfluid.exact.numbers import Parameter, to_fmpq
from exactfluid.exact.precision import Answer, Value
from exactfluid.flows.flow import Flow
from exactfluid.flows.variables import Content
from exactfluid.solvers.layers.atoms import quantiles_with_atoms
from exactfluid.solvers.layers.boundaries import Moves, stationary_measure
from exactfluid.solvers.layers.decay import decay_rate
from exactfluid.solvers.layers.top import Unbounded
from exactfluid.solvers.matrix.base import FiniteChain
from exactfluid.solvers.matrix.finite_buffer import spare_bits
from exactfluid.solvers.matrix.piecewise import Law, Piece, Piecewise
from exactfluid.solvers.matrix.riccati import return_matrix
from exactfluid.solvers.matrix.slab import Stack
from exactfluid.solvers.matrix.stretch import Halved, Stretch
from exactfluid.solvers.method import Ask
from exactfluid.sources.chain import END_THE_CHAIN


class _Inside(NamedTuple):
    """A layer that recurs: a `solver` for its flux, and the copies in it, those that fill and those that drain."""

    solver: FiniteChain
    thickness: fmpq | None
    copies: list[int]
    up: list[int]
    down: list[int]


class Stacked(Piecewise):
    """A finite chain with thresholds, noise or both."""

    computes = (*Piecewise.computes, "mass", "densities_at_zero", "densities_at_size", "isf", "decay")
    handles = frozenset({"size", "empty_generator", "above", "noise"})

    def obstacle(self) -> str | None:
        return None if self.flow.is_layered else "needs thresholds or noise"

    def compute(self, ask: Ask) -> Sequence[Any]:
        if not self.layer.chain.ends:
            raise UnsupportedError(f"thresholds and noise need a finite chain; {END_THE_CHAIN}")
        if (states := len(self.flow.places.copies)) > limits.LEVEL_STATES:
            twice = ", with each noisy one counted twice" * (self.flow.noise is not None)
            raise PrecisionError(f"the chain has {states} states{twice}; the matrix limit is {limits.LEVEL_STATES}")
        return super().compute(ask)

    def cost(self, ask: Ask) -> float:
        """The lowest layer alone says little: it may have no state that moves."""
        return 1e-4 * min(self.layer.chain.size, 1000) ** 2 * len(self.flow.layers)

    def solved(self) -> AbstractContextManager[Law]:
        changing = (inside for inside in self._insides.values() if inside.solver.flux.fastest())
        spare = (spare_bits(inside.solver, inside.thickness or fmpq(1)) for inside in changing)
        return self.work.at("stacked law", lambda: _Assembly(self.flow, self._insides).law(), max(spare, default=0))

    def densities_at_zero(self, states: Sequence[int]) -> Sequence[Value]:
        return self.joint_pdf([fmpq(0)], states)[0]

    def densities_at_size(self, states: Sequence[int]) -> Sequence[Value]:
        return self.joint_pdf([self.variable.upper or fmpq(0)], states)[0]

    def decay(self) -> Value:
        return self.work.get("decay", lambda: decay_rate(self.flow))

    def isf(self, targets: Sequence[fmpq]) -> list[Answer]:
        levels = [to_fmpq(layer.bottom) for layer in self.flow.layers[1:]]
        return quantiles_with_atoms(self.variable, targets, levels, self.mass(levels))

    @cached_property
    def _insides(self) -> dict[int, _Inside]:
        places, found = self.flow.places, {}
        for index in (place // 2 for place in places.recurrent if place % 2):
            solver, copies = FiniteChain(Content(Flow.of(places.inside(index)))), places.recurrent[2 * index + 1]
            ends = list(map(to_fmpq, places.levels[index : index + 2]))
            up, down = ([copies[i] for i in states] for states in (solver.flux.up, solver.flux.down))
            found[index] = _Inside(solver, ends[1] - ends[0] if len(ends) > 1 else None, copies, up, down)
        return found


class _Assembly:
    """The slabs and the boundaries at one precision."""

    def __init__(self, flow: Flow, insides: dict[int, _Inside]) -> None:
        self._flow, self._places, self._insides = flow, flow.places, insides
        self._positions = {
            place // 2: {copy: position for position, copy in enumerate(copies)}
            for place, copies in self._places.recurrent.items()
            if not place % 2
        }
        self._stacks: dict[int, Stack] = {}
        self._psi: Matrix = None
        for index, (solver, thickness, _, up, down) in insides.items():
            if thickness is not None:
                self._stacks[index] = Stack(solver.flux, thickness)
            else:
                self._psi = return_matrix(solver.flux) if len(down) > 1 else column(BALLS, [1] * len(up))
        measure = stationary_measure([self._moves(boundary) for boundary in self._positions])
        self._measure = dict(zip(self._positions, measure, strict=True))

    def law(self) -> Law:
        """Fluid overflows at its drift while it stays at the ceiling, and under noise at σ² f / 2 there."""
        pieces = [self._layer(p // 2) if p % 2 else self._boundary(p // 2) for p in self._places.recurrent]
        overflow, index = arb(0), len(self._flow.layers) - 1
        for piece in pieces[-2:] if index + 1 in self._positions else ():
            if piece.stretch is None:
                overflow += summed(piece.masses * column(BALLS, [self._flow.layers[-1].drift(j) for j in piece.states]))
            else:
                spread = [self._flow.variance(index, j) / 2 for j in piece.states]
                overflow += summed(piece.stretch.last * column(BALLS, spread))
        return Law(pieces, overflow)

    def _moves(self, boundary: int) -> Moves:
        """A filling copy that leaves a boundary enters the slab above, and a draining one the slab below."""
        here, places = self._positions[boundary], self._places
        blocks = {step: arb_mat(len(here), len(self._positions.get(boundary + step, ()))) for step in (-1, 0, 1)}

        def enter(heading: int, step: int, rows: list[int], columns: list[int], chances: Matrix) -> None:
            targets = [self._positions[boundary + step][copy] for copy in columns]
            for copy, entries in zip(rows, chances.tolist(), strict=True):
                if copy in here and places.heading(boundary, copy) == heading:
                    for target, chance in zip(targets, entries, strict=True):
                        blocks[step][here[copy], target] = chance

        if upper := self._insides.get(boundary):
            stack = self._stacks.get(boundary)
            enter(1, 0, upper.up, upper.down, stack.whole.returns if stack else self._psi)
            if stack:
                enter(1, 1, upper.up, upper.up, stack.whole.rises)
        if lower := self._insides.get(boundary - 1):
            enter(-1, 0, lower.down, lower.up, self._stacks[boundary - 1].whole.rebounds)
            enter(-1, -1, lower.down, lower.down, self._stacks[boundary - 1].whole.falls)
        for copy in (copy for copy in here if not places.heading(boundary, copy)):
            for target, rate in places.staying(boundary, copy).items():
                blocks[0][here[copy], here[target]] = BALLS.number(rate)
        return Moves(*blocks.values())

    def _picked(self, boundary: int, copies: Sequence[int], heading: int) -> Matrix:
        """The measure of some copies at a boundary, and zero for those that are not there with this heading."""
        here, measure = self._positions[boundary], self._measure[boundary]
        is_there = (copy in here and self._places.heading(boundary, copy) == heading for copy in copies)
        return arb_mat([[measure[0, here[copy]] if found else 0 for copy, found in zip(copies, is_there, strict=True)]])

    def _boundary(self, boundary: int) -> Piece:
        places, copies = self._places, list(self._positions[boundary])
        states, masses = [places.copies[copy].state for copy in copies], self._picked(boundary, copies, 0)
        for position in (position for position, copy in enumerate(copies) if places.copies[copy].side):
            masses[0, position] = 0
        return Piece(to_fmpq(places.levels[boundary]), masses, states, [self._input(boundary, j) for j in states])

    def _input(self, boundary: int, state: int) -> Parameter:
        """While the content stays at a threshold, the two layers act in the shares at which their drifts cancel."""
        sides = self._flow.layers[max(boundary - 1, 0) : boundary + 1]
        places = (layer.chain.locate(state) for layer in sides)
        rates = [layer.chain.level(level).rates[phase] for layer, (level, phase) in zip(sides, places, strict=True)]
        below, above = sides[0].listed_drifts[state], sides[-1].listed_drifts[state]
        share = Fraction(above) / (above - below) if above < 0 <= below else 0
        return share * rates[0] + (1 - share) * rates[-1]

    def _layer(self, index: int) -> Piece:
        inside, layer = self._insides[index], self._flow.layers[index]
        rising = self._picked(index, inside.up, 1)
        stretch: Stretch
        if stack := self._stacks.get(index):
            stretch = Halved(stack, rising, self._picked(index + 1, inside.down, -1), is_plain=False)
        else:
            stretch = Unbounded(inside.solver.flux, self._psi, rising)
        states, rates = [self._places.copies[copy].state for copy in inside.copies], layer.listed_rates
        return Piece(to_fmpq(layer.bottom), stretch.inside, states, [rates[j] for j in states], stretch)
