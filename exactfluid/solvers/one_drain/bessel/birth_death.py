"""The transform of a birth-death chain whose lowest state drains, in polynomials of w. See `SinglePhaseTail`.

From the last listed state down, the equation of state j gives y_(j−1). Each y_j is a polynomial over a power of w, so
no quotient is reduced until the end.
"""

from flint import fmpq_poly

from exactfluid.exact.algebra.quotients import RationalFunction
from exactfluid.exact.numbers import to_fmpq
from exactfluid.flows.layer import Layer


class BirthDeathTail:
    """E e^(−sQ) and its parts by state, as functions of w."""

    def __init__(self, layer: Layer) -> None:
        levels = [layer.chain.level(index) for index in range(layer.chain.head)]
        self.up, self.down, self.drift = levels[-1].up[0, 0], levels[-1].down[0, 0], layer.listed_drifts[-1]
        a, b, sigma = map(to_fmpq, (self.up, self.down, self.drift))
        w, drifts, last = fmpq_poly([0, 1]), list(map(to_fmpq, layer.listed_drifts)), len(levels) - 1
        s_times_w = (1 - w) * (b - a * w) / sigma
        self.s, self._ratio = RationalFunction(s_times_w, w), RationalFunction(a * w, w**0 * b)
        self._bessel_factor = RationalFunction(b - a * w * w, sigma * w)
        listed, from_above = [w**last * (b - a * w)], w**last * (b - a * w) * a * w
        for j in range(last, 0, -1):
            leaving = listed[-1] * -to_fmpq(levels[j].local[0, 0]) + (listed[-1] * s_times_w).right_shift(1) * drifts[j]
            lower = (leaving - from_above) / to_fmpq(levels[j - 1].up[0, 0])
            from_above = listed[-1] * to_fmpq(levels[j].down[0, 0])
            listed.append(lower)
        self._listed = listed[::-1]
        summed = [*self._listed[:-1], w**last * b]
        mean_input, mean_drain = layer.means()
        self._divisor = sum(y * drift for y, drift in zip(summed, drifts, strict=True)) / (mean_input - mean_drain)
        self.content = RationalFunction(sum(summed), self._divisor)

    def in_state(self, state: int) -> RationalFunction:
        """E[e^(−sQ); X = state]."""
        listed = min(state, len(self._listed) - 1)
        return RationalFunction(self._listed[listed], self._divisor) * self._ratio ** (state - listed)

    def bessel_coefficients(self, laplace: RationalFunction) -> RationalFunction:
        """As in `SinglePhaseTail`."""
        return laplace * self._bessel_factor
