"""Σ c_k I_k(y) at many points, as one power series in y.

Let p_n be the law of a simple random walk after n steps. Then I_k(y) = Σ p_n(k) y^n / n!, so e^(−y) Σ c_k I_k(y) is the
mean of d(n) = Σ c_k p_n(k) under a Poisson law, and |d(n)| <= max |c_k|. Lengths here are multiples of `BLOCK`.
"""

import math
from collections.abc import Sequence
from functools import cache

from flint import arb, arb_mat, arb_poly, ctx, fmpz_mat, fmpz_poly

from exactfluid.exact.precision import log2_estimate
from exactfluid.solvers.poisson import BLOCK

_STEPS = BLOCK // 2


def by_blocks(coefficients: Sequence[arb], rest: arb, length: int) -> list[arb]:
    """d(n) from the first K of the c_k. Later ones are at most `rest`, and P(walk >= K) <= e^(−K² / 2n) (Hoeffding).

    The mean of c from each starting place moves on a block of steps at a time. The places near 0 give those between.
    """
    size = len(coefficients)
    values, origin, rows = arb_poly(list(coefficients)), 0, []
    stride = arb_poly((fmpz_poly([1, 0, 1]) ** _STEPS).coeffs()) * arb(2) ** -_STEPS
    for done in range(0, length, _STEPS):
        near = values.left_shift(_STEPS).right_shift(origin).truncate(2 * _STEPS).coeffs()
        rows.append(near + [0] * (2 * _STEPS - len(near)))
        if remaining := length - done - _STEPS:  # places farther from 0 than that play no part
            values, origin = values * stride, origin + _STEPS
            values, origin = (
                values.truncate(origin + remaining).right_shift(max(origin - remaining, 0)),
                min(origin, remaining),
            )
    error = arb(0, (rest * (arb(-size * size) / (2 * length)).exp()).upper())
    return [value + error for value in (arb_mat(rows) * arb_mat(_first_steps()) * arb(2) ** -_STEPS).entries()]


@cache
def _first_steps() -> fmpz_mat:
    """2^_STEPS · p_n(j), with a row for each j from −_STEPS on, and a column for each n below _STEPS."""
    return fmpz_mat(
        [
            [math.comb(n, (n + j) // 2) << _STEPS - n if abs(j) <= n and (n + j) % 2 == 0 else 0 for n in range(_STEPS)]
            for j in range(-_STEPS, _STEPS)
        ]
    )


def by_poles(leading: Sequence[arb], geometric: Sequence[tuple[arb, arb]], length: int, bits: int) -> list[arb]:
    """d(n) for c_k = `leading`[k] + Σ weight · τ^k with every |τ| < 1, by a recurrence for each τ.

    For c_k = τ^k, one step of the walk gives d(n + 1) = v d(n) + (p_n(1) − p_n(0) / τ) / 2, with v = (τ + 1/τ) / 2.
    """
    starts = [start_of(ratio, length, bits) for _, ratio in geometric]
    centre = _walk(0, max([length, *starts]) + 2)
    columns = [_geometric(*term, centre, length, start) for term, start in zip(geometric, starts, strict=True)]
    means = columns.pop()[:length] if columns else [arb(0)] * length
    for column in columns:
        means = [total + term for total, term in zip(means, column, strict=False)]
    for k, value in enumerate(leading[:length]):
        for n, chance in zip(range(k, length, 2), _walk(k, length) if k else centre, strict=False):
            means[n] += value * chance
    return means


def start_of(ratio: arb, length: int, bits: int) -> int:
    """0 to run the recurrence upwards, where it loses few bits. Otherwise the index to run it down from.

    Downwards it gains log2 |v| bits a step, even from a start that is unknown.
    """
    loss = max(log2_estimate((ratio + 1 / ratio) / 2), 1e-9)
    return 0 if loss * length <= ctx.prec - bits else length + 2 + math.ceil(bits / loss)


def _walk(k: int, length: int) -> list[arb]:
    """p_n(k) for n = k, k + 2, ... below `length`."""
    chances = [arb(2) ** -k]
    for n in range(k, length - 2, 2):
        chances.append(chances[-1] * ((n + 1) * (n + 2)) / ((n + 2 + k) * (n + 2 - k)))
    return chances


def _geometric(weight: arb, ratio: arb, centre: list[arb], length: int, start: int) -> list[arb]:
    """d(n) for c_k = weight · ratio^k. `centre` has p_0(0), p_2(0), ..., and p_n(1) = p_(n+1)(0) for an odd n."""
    even, odd, speed = -weight / (2 * ratio), weight / 2, (ratio + 1 / ratio) / 2
    if not start:
        values = [weight]
        for half in range(length // 2):
            values.append(speed * values[-1] + even * centre[half])
            values.append(speed * values[-1] + odd * centre[half + 1])
        return values
    slowing, value, values = 1 / speed, arb(0, weight.abs_upper()), []
    for half in range(start // 2 - 1, -1, -1):
        values.append(value := (value - odd * centre[half + 1]) * slowing)
        values.append(value := (value - even * centre[half]) * slowing)
    return values[::-1]
