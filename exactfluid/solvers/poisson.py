"""Means of a sequence under a Poisson law, with a proved bound on the terms left out."""

import math
from bisect import bisect_left
from collections.abc import Sequence

from flint import arb, arb_poly, fmpq

_BLOCK = 128
_FAR = 10**15


def poisson_tail_bound(mean: arb, edge: int) -> arb:
    """Bound P(N >= edge) for an edge above the mean, and P(N <= edge) for one below it.

    Both are at most E t^(N − edge) at t = edge / mean, which is e^(edge − mean) (mean / edge)^edge (Chernoff).
    """
    exponent = edge - mean + (edge * (mean / edge).log() if edge else 0)
    return exponent.max(-_FAR).exp().upper()


def mass_from(mean: arb, first: int) -> arb:
    """Bound P(N >= first)."""
    return poisson_tail_bound(mean, first) if mean < first else arb(1)


def mass_below(mean: arb, first: int) -> arb:
    """Bound P(N < first)."""
    if first == 0:
        return arb(0)
    return poisson_tail_bound(mean, first - 1) if mean > first - 1 else arb(1)


def poisson_window(mean: fmpq, bits: int) -> range:
    """The indices outside which the Poisson mass is about 2^-bits. A heuristic: callers bound what is outside."""
    m = max(float(min(mean, fmpq(_FAR))), 1e-300)

    def negligible(n: int) -> bool:
        return n - m + (n * (math.log(m) - math.log(n)) if n else 0) < -bits * math.log(2)

    centre = math.floor(m)
    first = bisect_left(range(centre), True, key=lambda n: not negligible(n))
    return range(first, centre + 2 + bisect_left(range(centre + 1, 3 * centre + 8 * bits), True, key=negligible))


class PoissonMixture:
    """Σ P(N = n) c(n) for integers c(n), which are zero after those given. Use it at one working precision."""

    def __init__(self, sequence: Sequence[int], bits: int) -> None:
        self._sequence, self._bits = sequence, bits
        self._largest = max(map(abs, sequence), default=0)
        self._blocks: dict[int, arb_poly] = {}

    def mean(self, rate: fmpq) -> arb:
        """The sum where N has the positive mean `rate`.

        Only a window of terms is added. The others are at most the largest |c(n)| times their Poisson mass.
        """
        m, window, length = arb(rate), poisson_window(rate, self._bits), len(self._sequence)
        blocks = range(min(window.start, length) // _BLOCK, -(-min(window.stop, length) // _BLOCK))
        first, stop = blocks.start * _BLOCK, blocks.stop * _BLOCK
        if window.start >= length:
            return arb(0, self._largest * mass_below(m, length))
        inside, stride = arb(0), m**_BLOCK
        for block in reversed(blocks):
            inside = inside * stride + self._block(block)(m)
        outside = mass_below(m, first) + (mass_from(m, stop) if stop < length else 0)
        return inside * m**first * (-m).exp() + arb(0, (self._largest * outside).upper())

    def _block(self, block: int) -> arb_poly:
        """The polynomial with the coefficients c(n) / n! of one block."""
        if block not in self._blocks:
            first = block * _BLOCK
            weight, terms = 1 / arb.fac_ui(first), []
            for n, value in enumerate(self._sequence[first : first + _BLOCK], first + 1):
                terms.append(weight * value)
                weight /= n
            self._blocks[block] = arb_poly(terms)
        return self._blocks[block]
