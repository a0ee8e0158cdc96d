"""The decay rate of the tail under thresholds and noise. Only the top layer sets it."""

from flint import arb, ctx, fmpq

from exactfluid.exact.algebra.fields import BALLS, diagonal, divide_right, row, sparse, summed
from exactfluid.exact.numbers import to_fmpq
from exactfluid.exact.precision import Value, working_precision
from exactfluid.flows.flow import Flow
from exactfluid.solvers.roots import enclose_root, is_positive


def decay_rate(flow: Flow) -> Value:
    """The largest η with M = A + ηΘ + η²S/2 stable, on the states that recur in the top layer.

    M has no negative entry off its diagonal, so it is stable exactly if y M = −1 has a positive solution. That needs no
    irreducibility. Its leading eigenvalue is convex in η, and negative just above 0, so the stable η are an interval.
    """
    index, places, top = len(flow.layers) - 1, flow.places, flow.layers[-1]
    if flow.size is not None or 2 * index + 1 not in places.recurrent:
        return arb.pos_inf()
    states = sorted({places.copies[copy].state for copy in places.recurrent[2 * index + 1]})
    position, entries, bits = {state: i for i, state in enumerate(states)}, top.chain.entries(), ctx.prec
    rates = {(position[i], position[j]): rate for (i, j), rate in entries.items() if i in position and j in position}
    # From any of these on, a diagonal entry of M is not negative.
    bounds = [-entries[j, j] / drift for j in states if (drift := top.listed_drifts[j]) > 0]
    bounds += [2 * places.paces[j] for j in states if j in places.paces]
    with working_precision(2 * bits):
        generator, ones = sparse(BALLS, len(states), len(states), rates), row(BALLS, [1] * len(states))
        drifts = diagonal(BALLS, [top.listed_drifts[j] for j in states])
        spread = diagonal(BALLS, [flow.variance(index, j) / 2 for j in states])

        def excess(eta: fmpq) -> Value | None:
            if eta == 0:
                return fmpq(-1)
            times = divide_right(-ones, generator + drifts * arb(eta) + spread * arb(eta**2))
            value: arb = -1 / (summed(times) * eta)
            return value if is_positive(times.entries()) or value > 0 else None

        return enclose_root(excess, to_fmpq(min(bounds)), bits)
