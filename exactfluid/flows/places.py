"""Where the content of a finite chain can be, under thresholds and noise, and where it keeps returning.

A *boundary* is the floor, a threshold or the ceiling. A *place* is a boundary or the inside of a layer: boundary b is
the place 2b, and the layer above it 2b + 1.

Noise is removed first. A noisy state becomes two *copies*, one that fills and one that drains at the speed p σ², and
that turn into each other at the rates p (p σ² ∓ θ) − q / 2, where q is its exit rate. For any *pace* p that makes those
positive, the copies' densities add up to exactly the stationary density under noise (docs/bounds.md).
"""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from itertools import islice
from typing import NamedTuple, TypeAlias

from exactfluid.exact.errors import InputError
from exactfluid.exact.numbers import brief
from exactfluid.flows.layer import Layer
from exactfluid.sources.chains.structure import closed_classes
from exactfluid.sources.rewired import Passing

Row: TypeAlias = dict[int, Fraction]
"""The rates from a copy to the others."""


class Copy(NamedTuple):
    """A `state` of the source. `side` is 1 or −1 for the two copies of a noisy one, and otherwise 0."""

    state: int
    side: int


class Places:
    """The graph of the moves between places, and its one closed class. `variances` are by layer and state."""

    def __init__(
        self, layers: Sequence[Layer], floor: Layer, size: Fraction | None, variances: Sequence[Sequence[Fraction]]
    ) -> None:
        self._layers, self._variances = layers, variances
        self.levels: list[Fraction] = [layer.bottom for layer in layers] + ([] if size is None else [size])
        self.copies = [Copy(j, side) for j, noise in enumerate(variances[0]) for side in ((1, -1) if noise else (0,))]
        self._numbers: dict[int, list[int]] = {}
        for number, copy in enumerate(self.copies):
            self._numbers.setdefault(copy.state, []).append(number)
        generators = [off_diagonal(layer) for layer in layers]
        self.paces = {j: self._pace(j, generators) for j, noise in enumerate(variances[0]) if noise}
        self.drifts = [[self._drift(k, copy) for copy in self.copies] for k in range(len(layers))]
        self._rows = [self._copied(k, rows) for k, rows in enumerate(generators)]
        self._floor = self._rows[0] if floor is layers[0] else self._copied(0, off_diagonal(floor))
        count, closed = len(self.copies), self._closed_class()
        self.recurrent: dict[int, list[int]] = {}
        """For each place that the content keeps returning to, from the bottom up: the copies in which it does."""
        for node in sorted(closed):
            self.recurrent.setdefault(node // count, []).append(node % count)

    def heading(self, boundary: int, copy: int) -> int:
        """From a boundary the content rises (1) if the layer above fills, falls (−1) if both drain, or else stays."""
        is_ceiling = boundary == len(self._layers)
        if not is_ceiling and self.drifts[boundary][copy] > 0:
            return 1
        return -1 if boundary and all(drifts[copy] < 0 for drifts in self.drifts[boundary - 1 : boundary + 1]) else 0

    def staying(self, boundary: int, copy: int) -> Row:
        """The moves of a copy that stays at a boundary. A noisy one only turns round there, which takes no time."""
        if side := self.copies[copy].side:
            return {copy + side: Fraction(1)}
        return (self._rows[min(boundary, len(self._layers) - 1)] if boundary else self._floor)[copy]

    def inside(self, index: int) -> Layer:
        """A layer without noise, on the copies that recur in it. Some of them fill and some drain."""
        kept, rows, zero = self.recurrent[2 * index + 1], self._rows[index], Fraction(0)
        generator = tuple(tuple(-sum(rows[i].values()) if i == j else rows[i].get(j, zero) for j in kept) for i in kept)
        inputs, drains = (tuple(max(side * self.drifts[index][i], zero) for i in kept) for side in (1, -1))
        return Layer(Passing(generator, inputs), [drains])

    def _pace(self, state: int, generators: Sequence[Sequence[Row]]) -> Fraction:
        """A power of two that is at least 2 |θ| / σ² and 2 √q / σ in every layer, so the copies' rates are positive."""
        powers = []
        for layer, rows, variances in zip(self._layers, generators, self._variances, strict=True):
            if drift := abs(layer.listed_drifts[state]):
                powers.append(_power_above(drift / variances[state]))
            if rows[state]:
                powers.append((_power_above(sum(rows[state].values()) / variances[state]) + 1) // 2)
        return Fraction(2) ** (max(powers, default=0) + 1)

    def _drift(self, index: int, copy: Copy) -> Fraction:
        if copy.side:
            return copy.side * self.paces[copy.state] * self._variances[index][copy.state]
        return Fraction(self._layers[index].listed_drifts[copy.state])

    def _copied(self, index: int, rows: Sequence[Row]) -> list[Row]:
        """A generator on the copies. A move into a noisy state is shared equally between its two."""
        copied = []
        for number, (state, side) in enumerate(self.copies):
            row = {
                target: rate / 2 if j in self.paces else rate
                for j, rate in rows[state].items()
                for target in self._numbers[j]
            }
            if side:
                excess = side * (self.drifts[index][number] - self._layers[index].listed_drifts[state])
                row[number + side] = self.paces[state] * excess - sum(rows[state].values(), Fraction(0)) / 2
            copied.append(row)
        return copied

    def _moves(self, place: int, copy: int) -> list[int]:
        """Inside a layer, a path can make any jumps quickly and then keep one state until it reaches a boundary."""
        index, count = place // 2, len(self.copies)
        if place % 2:
            drift = self.drifts[index][copy]
            others, heading = self._rows[index][copy], (drift > 0) - (drift < 0)
        else:
            others = {} if (heading := self.heading(index, copy)) else self.staying(index, copy)
        leaves = heading != 0 and place + heading < len(self.levels) + len(self._layers)
        return [place * count + other for other in others] + [(place + heading) * count + copy] * leaves

    def _closed_class(self) -> set[int]:
        places, count = len(self.levels) + len(self._layers), len(self.copies)
        edges = [self._moves(place, copy) for place in range(places) for copy in range(count)]
        closed, *others = classes = list(islice(closed_classes(edges), 2))
        if others or all(node // count % 2 for node in closed):
            fates = ", or ".join(self._described(nodes) for nodes in sorted(classes, key=min))
            key = "above" if len(self._layers) > 1 else "noise"
            raise InputError(f"the queue has no unique stationary law: it may stay for ever {fates}", key)
        return closed

    def _described(self, nodes: set[int]) -> str:
        (low, copy), high = divmod(min(nodes), len(self.copies)), max(nodes) // len(self.copies)
        bottom, ends = brief(self.levels[low // 2]), [brief(level) for level in self.levels[(high + 1) // 2 :]]
        if low == high and not low % 2:
            return f"at {bottom} (as in state {self.copies[copy].state})"
        span = f"between {bottom} and {ends[0]}" if ends else f"above {bottom}"
        return f"at any one level {span}, where state {self.copies[copy].state} rests" if low % 2 else span


def off_diagonal(layer: Layer) -> list[Row]:
    """The rates from each state of a finite chain to the others."""
    rows: list[Mapping[int, Fraction]] = [row for level in range(layer.chain.head) for row in layer.chain.rows(level)]
    return [{j: Fraction(rate) for j, rate in row.items() if j != i and rate} for i, row in enumerate(rows)]


def _power_above(value: Fraction) -> int:
    """An exponent e with value < 2^e."""
    return value.numerator.bit_length() - value.denominator.bit_length() + 1
