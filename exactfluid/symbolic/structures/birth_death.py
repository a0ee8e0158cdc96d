"""Birth and death chains: on-off sources, infinitely many servers, and the busy-period source."""

from collections.abc import Sequence
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

import sympy

from exactfluid.exact.numbers import Parameter
from exactfluid.flows.layer import Layer
from exactfluid.language.parameters import sign
from exactfluid.language.symbols import Expr, to_sympy
from exactfluid.sources.infinite_servers import InfiniteServers
from exactfluid.sources.on_off import OnOff
from exactfluid.sources.superposition import Superposition


class Row(NamedTuple):
    """A state's rates up and down, and its drift."""

    up: Parameter
    down: Parameter
    drift: Parameter


class BusySource(NamedTuple):
    """State 0 has the drift −`drain` and is left at the rate `turn_on`. The others are those of an M/M/1 queue."""

    turn_on: Expr
    arrival: Expr
    service: Expr
    rate: Expr
    drain: Expr

    def row(self, j: Expr) -> Row:
        """State j >= 1."""
        return Row(self.arrival, self.service, self.rate - self.drain)


class Population(NamedTuple):
    """`count` independent on-off sources, with the drift j·`rate` − `drain` while j are on.

    With an infinite count, sources arrive at the rate `turn_on` in all. State j is the one with j sources on if
    `numbering` is 1, and with j off if it is −1; if it is 0, the states tell the sources apart.
    """

    count: Expr
    turn_on: Expr
    turn_off: Expr
    rate: Expr
    drain: Expr
    numbering: int = 1

    def row(self, j: Expr) -> Row:
        """The state with j sources on."""
        up = self.turn_on * (1 if self.count == sympy.oo else self.count - j)
        return Row(up, j * self.turn_off, j * self.rate - self.drain)

    def sources_on(self, state: Parameter) -> Expr:
        """The number of sources that are on in a state; also the state in which so many are on."""
        return to_sympy(state) if self.numbering == 1 else self.count - state

    def as_busy_source(self) -> BusySource:
        """The source that gives the buffer the same busy periods, where one source alone is at least the drain."""
        return BusySource(self.row(0).up, self.row(1).up, self.turn_off, self.rate, self.drain)


def rows(layer: Layer) -> list[Row] | None:
    """The states of a birth and death chain that ends or repeats, up to the first that repeats."""
    if not layer.has_chain or not (layer.chain.ends or layer.chain.repeats):
        return None
    chain, entries = layer.chain, layer.chain.entries()
    if any(abs(i - j) > 1 for i, j in entries) or (chain.repeats and chain.size != chain.head):
        return None
    found = [
        Row(entries.get((j, j + 1), Fraction(0)), entries.get((j, j - 1), Fraction(0)), drift)
        for j, drift in enumerate(layer.listed_drifts)
    ]
    while chain.repeats and len(found) > 2 and are_equal(found[-2], found[-1]):
        found.pop()
    return found


def busy_source(layer: Layer) -> BusySource | None:
    """The layer as a busy-period source, of which M/M/1 is the case `turn_on` = `arrival`."""
    found = rows(layer)
    if found is None or not layer.chain.repeats or len(found) != 2 or layer.signs[:2] != [-1, 1]:
        return None
    (turn_on, _, idle), (arrival, service, busy) = found
    return BusySource(*map(to_sympy, (turn_on, arrival, service, busy - idle, -idle)))


def population(layer: Layer) -> Population | None:
    """The layer as alike on-off sources, of which any two-state chain is one and M/M/∞ is infinitely many."""
    source, drain = layer.source, layer.constant_drain
    if not layer.has_chain:
        if not isinstance(source, OnOff) or len(source._duration().initial) > 1:
            return None
        values = (source.count, source.turn_on, -source._duration().subgenerator[0][0], source.rate, drain)
        return Population(*map(to_sympy, values))
    if isinstance(tail := layer.chain.tail, InfiniteServers) and len(tail.duration.initial) == 1:
        service = -tail.duration.subgenerator[0][0]
        return Population(sympy.oo, to_sympy(tail.arrival), to_sympy(service), to_sympy(tail.rate), to_sympy(drain))
    if (groups := populations(layer)) and all(are_equal(one[1:4], other[1:4]) for one, other in pairwise(groups)):
        return groups[0]._replace(count=sum(group.count for group in groups), numbering=0)
    return _alike(layer, 1 if layer.signs[0] <= layer.signs[-1] else -1)


def populations(layer: Layer) -> list[Population] | None:
    """The independent parts of a superposition, if each is a group of alike sources that send nothing while off."""
    if not isinstance(layer.source, Superposition) or layer.constant_drain is None:
        return None
    groups = []
    for source in layer.source.sources:
        part = Layer(source, layer.constant_drain)
        group = _alike(part, 1 if part.listed_rates[0] == 0 else -1)
        if group is None or group.drain != to_sympy(layer.constant_drain):
            return None
        groups.append(group)
    return groups


def two_states(layer: Layer) -> Population | None:
    """The layer as one source, if it has one state that fills and one that drains."""
    is_pair = layer.has_chain and layer.chain.ends and sorted(layer.signs) == [-1, 1]
    return population(layer) if is_pair else None


def are_equal(left: Sequence[Parameter], right: Sequence[Parameter]) -> bool:
    """Tell whether two lists of parameters are identical, term by term."""
    return all(one == other or sign(one - other) == 0 for one, other in zip(left, right, strict=True))


def _alike(layer: Layer, numbering: int) -> Population | None:
    found = rows(layer)
    if found is None or not layer.chain.ends or len(found) < 2:
        return None
    found = found if numbering == 1 else [Row(row.down, row.up, row.drift) for row in reversed(found)]
    count, on, off = len(found) - 1, found[-2].up, found[1].down
    rate, drain = found[1].drift - found[0].drift, -found[0].drift
    if not all(are_equal(row, ((count - j) * on, j * off, j * rate - drain)) for j, row in enumerate(found)):
        return None
    return Population(sympy.Integer(count), to_sympy(on), to_sympy(off), to_sympy(rate), to_sympy(drain), numbering)
