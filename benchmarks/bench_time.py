"""A busy period against mpmath's de Hoog inversion of its transform, and how the content at a time grows with t."""

from fractions import Fraction
from typing import Any

import mpmath
from flint import acb, acb_mat, arb, ctx

import exactfluid as ef
from benchmarks.harness import Outcome, faster, register, require, timed, within

GENERATOR = [
    [-5, 1, 1, 1, 1, 1],
    [2, -6, 1, 1, 1, 1],
    [1, 2, -5, 1, 0, 1],
    [3, 1, 1, -7, 1, 1],
    [1, 3, 0, 1, -6, 1],
    [2, 1, 2, 1, 1, -7],
]
INPUTS, DRAIN = [0, 1, 2, 4, 5, 7], 3
"""The first three states drain, and the others fill."""


def six_states() -> ef.FluidQueue:
    return ef.FluidQueue(ef.Markov(GENERATOR, INPUTS), DRAIN)


def tail_transform(first: list[Any]) -> Any:
    """The Laplace transform of P(B > t). Ψ(s) comes from FLINT's eigenvectors, many times faster than mpmath's."""

    def transform(s: Any) -> Any:
        with ctx.workprec(mpmath.mp.prec):
            point = acb(arb(mpmath.re(s)), arb(mpmath.im(s)))
            slope = acb_mat(
                [[(point * (i == j) - GENERATOR[i][j]) / (INPUTS[i] - DRAIN) for j in range(6)] for i in range(6)]
            )
            values, vectors = slope.eig(right=True, algorithm="approx")
            falling = [k for k, value in enumerate(values) if value.real < 0]
            down, up = (acb_mat([[vectors[i, k] for k in falling] for i in rows]) for rows in (range(3), range(3, 6)))
            returns = (up * down.solve(acb_mat([[1]] * 3), algorithm="approx")).entries()
        sums = (mpmath.mpc(mpmath.mpf(value.real.mid()), mpmath.mpf(value.imag.mid())) for value in returns)
        return (1 - mpmath.fdot(first, sums)) / s

    return transform


def against_de_hoog() -> Outcome:
    work, times = "Busy period, 6 states: 100 points, 30 digits", [Fraction(k, 5) for k in range(1, 101)]
    ours, values = timed(lambda: six_states().busy_sf(times, 30))
    with mpmath.workdps(60):
        masses = [mpmath.mpf(mass) for mass in six_states().joint(0, 60, states=range(3))]
        starts = [mpmath.fdot(masses, [GENERATOR[i][j] for i in range(3)]) for j in range(3, 6)]
        transform = tail_transform([rate / sum(starts) for rate in starts])
    with mpmath.workdps(30):
        points = [mpmath.mpf(t.numerator) / t.denominator for t in times]
        theirs, peer = timed(lambda: [mpmath.invertlaplace(transform, t, method="dehoog") for t in points])
        worst = max(abs(other / mpmath.mpf(value) - 1) for value, other in zip(values, peer, strict=True))
        require(worst < mpmath.mpf(10) ** -25, work)
    return faster(work, ours, "mpmath de Hoog", theirs, 10)


def at_ten_times() -> Outcome:
    short, long = (timed(lambda t=t: six_states().at(t).sf(1))[0] for t in (5, 50))
    return within("Content at t = 50, 6 states: 30 digits", long, "at t = 5", short, 100)


register("time-busy-period", against_de_hoog)
register("time-transient", at_ten_times)
