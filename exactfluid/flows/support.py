"""Where a buffer that starts empty can be at a positive time. It decides which probabilities are exactly zero.

Every set here holds all that can happen, and in a finite chain nothing more.
"""

import math
from collections.abc import Iterable
from fractions import Fraction
from functools import cached_property
from typing import TypeAlias

from exactfluid.exact.numbers import to_fmpq
from exactfluid.flows.flow import Flow
from exactfluid.flows.layer import Layer
from exactfluid.sources.chain import Chain
from exactfluid.sources.chains.crowd import Crowd
from exactfluid.sources.chains.ratio import first_with_sign
from exactfluid.sources.chains.structure import reachable, reverse
from exactfluid.sources.chains.varying import Varying
from exactfluid.sources.infinite_servers import InfiniteServers

Drift: TypeAlias = Fraction | float
"""A float is only ever infinity."""


class Beyond:
    """What is known of the levels after the listed ones."""

    def __init__(self, layer: Layer) -> None:
        self._layer, self._chain, self._tail = layer, layer.chain, layer.chain.tail

    @cached_property
    def drifts(self) -> set[Fraction] | None:
        """Their drifts, where each phase keeps one; otherwise None."""
        chain, tail = self._chain, self._tail
        if chain.ends:
            return set()
        is_flat = isinstance(tail, Varying) and all(ratio.is_constant for ratio in tail.inputs)
        is_silent = isinstance(tail, InfiniteServers) and tail.rate == 0
        return set(self._layer.drifts(chain.head)) if chain.repeats or is_flat or is_silent else None

    @property
    def is_uniform(self) -> bool:
        """Tell whether the first of them has all their drifts and all their exit rates."""
        tail = self._tail
        if isinstance(tail, Varying):
            return self.drifts is not None and all(move.rate.is_constant for move in tail.moves)
        return self._chain.ends or self._chain.repeats

    @cached_property
    def fills(self) -> bool:
        """Tell whether all their states are known to fill."""
        return self.may_have(Fraction(0), (-1, 0)) is False

    def may_have(self, drift: Fraction, signs: tuple[int, ...] = (0,)) -> bool | None:
        """Tell whether one of them has this drift, or one that differs from it by those signs. None if unknown."""
        tail, head = self._tail, self._chain.head
        if self.drifts is not None:
            return any((own > drift) - (own < drift) in signs for own in self.drifts)
        if isinstance(tail, InfiniteServers):
            customers = (drift + self._layer.drains(head)[0]) / tail.rate
            is_met = customers >= head and customers.denominator == 1
            return 1 in signs or (0 in signs and is_met) or (-1 in signs and customers > head)
        if isinstance(tail, Crowd):
            return self._crowd_may_have(tail, drift + self._layer.drains(head)[0], signs)
        if not isinstance(tail, Varying):
            return None
        inputs = zip((ratio.polynomials() for ratio in tail.inputs), self._layer.drains(head), strict=True)
        gaps = ((top - bottom * to_fmpq(drift + drain)) * bottom for (top, bottom), drain in inputs)
        return any(first_with_sign(gap, head, signs) is not None for gap in gaps)

    def _crowd_may_have(self, crowd: Crowd, sent: Fraction, signs: tuple[int, ...]) -> bool | None:
        """Their inputs are at least that of so many of the slowest customers, and are whole multiples of a fraction."""
        rates = [stream.rate for stream in crowd.streams]
        finest = math.lcm(*(rate.denominator for rate in (*rates, *(r for own in crowd.beside for r in own.rates()))))
        least = self._chain.head * min(rates)
        possible = {1: True, 0: sent >= least and (sent * finest).denominator == 1, -1: sent > least}
        return None if any(possible[side] for side in signs) else False


class Support:
    """The graph of pairs (state, is the buffer busy), from the state `start` or from the stationary law.

    Node 2j is state j with an empty buffer, and node 2j + 1 with a positive content. In an infinite chain, the states
    up to `last` are kept apart, and a few more nodes stand for all later levels together.
    """

    def __init__(self, flow: Flow, start: int | None, last: int = 0) -> None:
        layer, chain = flow.layer, flow.layer.chain
        levels = chain.head if chain.ends else max(chain.head, chain.locate(max(last, start or 0))[0]) + 2
        size, beyond = chain.offset(levels), Beyond(layer)
        later: Iterable[Drift] = beyond.drifts or ()
        if beyond.drifts is None:
            is_growing = beyond.fills and isinstance(chain.tail, InfiniteServers)
            later = [*(layer.drifts(levels)[:1] if is_growing else map(Fraction, (-1, 0))), math.inf]
        self._drifts: list[Drift] = [*(drift for level in range(levels) for drift in layer.drifts(level)), *later]
        outside = range(size, len(self._drifts))
        is_near = chain.repeats or isinstance(chain.tail, InfiniteServers)
        returns = range(chain.offset(levels - 1) if is_near else 0, len(self._drifts))

        def targets(moving: Layer) -> list[Iterable[int]]:
            rows = (row for level in range(levels) for row in moving.chain.rows(level))
            inside = [{k for j in row for k in ([j] if j < size else outside)} - {i} for i, row in enumerate(rows)]
            return [*inside, *[returns] * len(outside)]

        self._edges: list[list[int]] = []
        for state, (idle, busy) in enumerate(zip(targets(flow.floor.layer), targets(layer), strict=True)):
            self._edges.append([self._from_empty(target) for target in idle])
            self._edges.append([2 * target + 1 for target in busy] + [2 * state] * (self._drifts[state] < 0))
        first = [*_recurrent(chain, size), *outside] if start is None else [start]
        self._size, self._starts = size, {self._from_empty(state) for state in first}
        self._nodes = reachable(self._starts, self._edges)
        self._turned = [[node for node in nodes if node in self._nodes] for nodes in reverse(self._edges)]
        self._spans: dict[int | None, tuple[Drift, Drift] | None] = {}

    @cached_property
    def states(self) -> list[int]:
        """The states that can be reached."""
        return sorted({node // 2 for node in self._nodes})

    @property
    def is_top_sure(self) -> bool:
        """Tell whether the largest drift of the span is reached without passing through the later levels."""
        inside = [[node for node in nodes if node < 2 * self._size] for nodes in self._edges]
        sure = reachable((node for node in self._starts if node < 2 * self._size), inside)
        top = max(Fraction(0), *(self._drifts[node // 2] for node in self._nodes))
        return top == max([Fraction(0), *(self._drifts[node // 2] for node in sure)])

    def can_be_empty(self, state: int | None) -> bool:
        """Tell whether the buffer can be empty in a state; with None, in any."""
        return any(node % 2 == 0 for node in self._ends(state))

    def span(self, state: int | None) -> tuple[Drift, Drift] | None:
        """The least and the largest that Q(t) / t can be near, in a state or in any. None if it cannot be reached."""
        if state not in self._spans:
            self._spans[state] = self._span(state)
        return self._spans[state]

    def _span(self, state: int | None) -> tuple[Drift, Drift] | None:
        if not (ends := self._ends(state)):
            return None
        lowest = min(self._drifts[node // 2] for node in reachable(ends, self._turned))
        rising = reachable(ends, [nodes if node % 2 else () for node, nodes in enumerate(self._turned)])
        return max(lowest, Fraction(0)), max(Fraction(0), *(self._drifts[node // 2] for node in rising))

    def has_atom(self, drift: Drift, state: int | None) -> bool:
        """Tell whether the chain can keep a positive drift from the start on, and end in the state."""
        return bool(self._ends(state) & self._keeping(drift, self._starts))

    def is_dense(self, share: Drift, state: int | None, from_below: bool) -> bool:
        """Tell whether the density of Q(t) / t can be positive at a point, as a limit from one side."""
        low, high = self.span(state) or (0, 0)
        is_edge = low < high and share == (high if from_below else low)
        return low < share < high or (is_edge and self._has_density_at(share, state))

    def is_dense_at_size(self, share: Drift, state: int) -> bool:
        """Tell whether the density can be positive just below a size of `share` · t.

        A state drains there only from a mass at the size, and rests there only after one that has a density.
        """

        def with_rests(nodes: set[int]) -> set[int]:
            return nodes | self._keeping(Fraction(0), busy & self._after(nodes))

        busy = {node for node in self._nodes if node % 2}
        filling = {
            node for node in busy if self._drifts[node // 2] > 0 and (self.span(node // 2) or (0, 0))[1] >= share
        }
        draining = {node for node in busy & self._after(with_rests(filling)) if self._drifts[node // 2] < 0}
        return 2 * state + 1 in with_rests(filling | draining)

    def _has_density_at(self, edge: Drift, state: int | None) -> bool:
        """Tell whether the density can have a positive limit at an end of the span.

        It has where a path gets there with just one short sojourn: two of them have a probability of second order.
        """
        if edge > 0:
            late = self._after(self._keeping(edge, self._starts))
            short = {node for node in late | self._starts if self._drifts[node // 2] != edge}
            return bool(self._ends(state) & ((short & late) | self._keeping(edge, self._after(short))))
        busy = {node for node in self._nodes if node % 2}
        low = {node for node in busy if self._drifts[node // 2] < 0}
        low |= busy & self._after(self._nodes - busy)
        resting = self._keeping(Fraction(0), busy & self._after(low | (busy & self._starts)))
        return bool(self._ends(state) & (low | resting))

    def _from_empty(self, state: int) -> int:
        return 2 * state + (self._drifts[state] > 0)

    def _ends(self, state: int | None) -> set[int]:
        return self._nodes if state is None else self._nodes & {2 * state, 2 * state + 1}

    def _after(self, nodes: set[int]) -> set[int]:
        return {target for node in nodes for target in self._edges[node]}

    def _keeping(self, drift: Drift, first: set[int]) -> set[int]:
        """The nodes that are reached from `first` by paths with this drift throughout."""
        alike = {node for node in self._nodes if self._drifts[node // 2] == drift}
        return reachable(first & alike, {node: alike.intersection(self._edges[node]) for node in alike})


def _recurrent(chain: Chain, size: int) -> list[int]:
    """Those of the first states that have a positive stationary probability."""
    if isinstance(chain.tail, Crowd | Varying):
        outside = chain.tail.outside(chain)
        return [state for state in range(size) if outside.is_live(*chain.locate(state))]
    return [state for state in range(size) if chain.recurrent_number(state) is not None]


def support(flow: Flow, start: int | None, last: int = 0) -> Support:
    """The support, built once."""
    return flow.work.once(("support", start, 0 if flow.layer.chain.ends else last), lambda: Support(flow, start, last))
