"""Hypothesis strategies for stable models."""

from fractions import Fraction

from hypothesis import assume
from hypothesis import strategies as st

import exactfluid as ef

rates = st.builds(Fraction, st.integers(1, 12), st.sampled_from([1, 2, 3, 5]))
loads = st.builds(Fraction, st.integers(1, 9), st.just(10))
points = st.builds(Fraction, st.integers(1, 30), st.sampled_from([3, 4, 10]))


@st.composite
def generators(draw, smallest=2, largest=5):
    """An irreducible generator: a cycle through all states, and other moves at random."""
    size = draw(st.integers(smallest, largest))
    rows = [[draw(rates | st.just(0)) for _ in range(size)] for _ in range(size)]
    for state, row in enumerate(rows):
        row[(state + 1) % size], row[state] = draw(rates), 0
        row[state] = -sum(row)
    return rows


@st.composite
def finite_queues(draw, one_draining=False):
    """A finite chain with drains by state and often some zero drifts, in any order."""
    generator = draw(generators())
    others = st.sampled_from([1, 1, 0] if one_draining else [1, -1, 0])
    signs = draw(st.permutations([-1, 1, *(draw(others) for _ in generator[2:])]))
    sizes = [draw(rates) for _ in signs]
    law = [p.exact for p in ef.Markov(generator, [0] * len(signs)).stationary()]
    up, down = (sum(p * d for p, d, s in zip(law, sizes, signs, strict=True) if s == side) for side in (1, -1))
    scale = up / down / draw(loads)
    common = [draw(rates | st.just(0)) for _ in signs]
    inputs = [c + d * (s == 1) for c, d, s in zip(common, sizes, signs, strict=True)]
    drains = [c + d * scale * (s == -1) for c, d, s in zip(common, sizes, signs, strict=True)]
    return ef.FluidQueue(ef.Markov(generator, inputs), drains)


@st.composite
def phase_types(draw):
    size = draw(st.integers(1, 2))
    rows = [[draw(rates | st.just(0)) for _ in range(size)] for _ in range(size)]
    for phase, row in enumerate(rows):
        row[phase] -= sum(row) + draw(rates)
    first = draw(loads) if size > 1 else 1
    return ef.PhaseType([first, 1 - first][:size], rows)


@st.composite
def busy_period_queues(draw):
    arrival, drain = draw(rates), draw(rates)
    service, rate = arrival + draw(rates), drain * (1 + draw(rates))
    on = draw(loads) * drain / rate
    return ef.FluidQueue(ef.BusyPeriod((service - arrival) * on / (1 - on), arrival, service, rate), drain)


@st.composite
def server_queues(draw, servers=(1, 2, 3, "inf")):
    """M/M/K and M/PH/K with infinite room; one busy server matches or exceeds the drain."""
    count, service = draw(st.sampled_from(servers)), draw(phase_types())
    rate = draw(st.sampled_from([Fraction(3, 2), 2, 5] if count == 1 else [1, Fraction(3, 2), 2]))
    busy = 1 - ef.OnOff(1, on_time=service, rate=1).stationary()[0].exact
    arrival = draw(loads) / rate * (1 - busy) / busy
    if len(service.initial) == 1:
        return ef.FluidQueue(ef.MMK(arrival, -service.subgenerator[0][0], rate, count), 1)
    return ef.FluidQueue(ef.MPHK(arrival, service, rate, count), 1)


one_draining_queues = finite_queues(one_draining=True) | busy_period_queues() | server_queues()


@st.composite
def shared_chains(draw):
    """Two classes on one chain, often with zero inputs and with the higher class at exactly the drain of 4."""
    generator = draw(generators(3, 5))
    higher = draw(st.permutations([0, 6, *(draw(st.sampled_from([0, 1, 4, 4, 5])) for _ in generator[2:])]))
    own = [draw(st.sampled_from([0, 0, 1, 2, 3])) for _ in generator]
    source = ef.Markov(generator, [higher, own])
    assume(any(own) and sum(p.exact * r for p, r in zip(source.stationary(), source.rates, strict=True)) < 3.8)
    return ef.PriorityNode(source, 4)
