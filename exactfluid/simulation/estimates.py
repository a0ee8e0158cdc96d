"""Estimates from a path, with confidence intervals by batch means."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import mpmath
import numpy as np

from exactfluid.exact.errors import PrecisionError
from exactfluid.simulation.paths import Floats, Path

BATCHES = 32
"""The path is cut into this many batches, after one more that is dropped as the warm-up."""
_ROUNDING = 1e-13


class Interval(NamedTuple):
    """An estimate and its confidence interval. Nothing about it is proved.

    The bounds are None where all batches agree, as for an event that never happened: they then measure no error.
    """

    value: float
    lower: float | None
    upper: float | None


class Estimator:
    """Each quantity is a ratio of two sums along the path."""

    def __init__(self, path: Path, size: float, confidence: float) -> None:
        self._path, self._size = path, size
        self._student = _student_quantile(confidence, BATCHES - 1)

    @np.errstate(over="ignore", invalid="ignore")
    def estimate(self, quantity: str, point: float = 0.0, state: int | None = None) -> Interval | None:
        """The quantity, which must be in `RATIOS`; None where the path has too few events for it."""
        top, bottom = RATIOS[quantity](self, point)
        top = top if state is None else top * (self._path.label == state)
        tops, bottoms = (
            np.array([part.sum() for part in np.array_split(terms, BATCHES + 1)[1:]]) for terms in (top, bottom)
        )
        if bottoms.sum() <= 0:
            return None
        value = float(tops.sum() / bottoms.sum())
        spread = float(np.std(tops - value * bottoms, ddof=1) / bottoms.mean())
        if not math.isfinite(spread):
            raise PrecisionError(f"the estimate of {quantity} is beyond the limit of floating point")
        if spread <= _ROUNDING * abs(value):
            return Interval(value, None, None)
        margin = self._student * spread / math.sqrt(BATCHES)
        return Interval(value, value - margin, value + margin)

    def _in_time(self, share: Floats) -> tuple[Floats, Floats]:
        return self._path.duration * share, self._path.duration

    def _above(self, x: float) -> Floats:
        """The share of each piece that is spent above x."""
        low, high = np.minimum(self._path.start, self._path.end), np.maximum(self._path.start, self._path.end)
        return np.where(high > low, np.clip((high - x) / np.where(high > low, high - low, 1), 0, 1), low > x)

    def _power(self, order: float, centre: float = 0.0) -> Floats:
        """The mean of (Q − centre)^order over each piece."""
        first, last, k = self._path.start - centre, self._path.end - centre, int(order)
        return sum((first**i * last ** (k - i) for i in range(k + 1)), np.zeros_like(first)) / (k + 1)

    def _variance(self) -> tuple[Floats, Floats]:
        return self._in_time(self._power(2, float(np.average(self._power(1), weights=self._path.duration))))

    @cached_property
    def _delays(self) -> Floats:
        """Evenly spaced drops wait from when the fluid accepted reaches a total to when the fluid sent does."""
        path = self._path
        clock, accepted, sent = (
            np.cumsum(np.append(0, path.duration * rate)) for rate in (1, path.accepted, path.outflow)
        )
        drops = np.linspace(0, min(accepted[-1], sent[-1]), len(clock))[1:-1]
        waits = np.interp(drops, sent, clock) - np.interp(drops, accepted, clock)
        return np.where(waits > 1e-11 * clock[-1], waits, 0.0)

    def _by_drop(self, values: Floats) -> tuple[Floats, Floats]:
        return values, np.ones_like(values)

    @cached_property
    def _output(self) -> tuple[Floats, Floats, Floats]:
        """For each piece: the time that the output is on, the time that it is off, and whether an on period starts."""
        on = self._path.outflow > 0
        return self._path.duration * on, self._path.duration * ~on, (np.diff(on * 1, prepend=0) == 1) * 1.0


def _student_quantile(confidence: float, freedom: int) -> float:
    context = mpmath.MPContext()

    def excess(t: float) -> float:
        return float(context.betainc(0.5, freedom / 2, 0, t * t / (freedom + t * t), regularized=True)) - confidence

    return float(context.findroot(excess, (0, 50), solver="bisect", verify=False))


RATIOS: dict[str, Callable[[Estimator, float], tuple[Floats, Floats]]] = {
    "sf": lambda e, x: e._in_time(e._above(x)),
    **dict.fromkeys(("cdf", "joint"), lambda e, x: e._in_time(1 - e._above(x))),
    "empty": lambda e, _: e._in_time(1 - e._above(0)),
    "full": lambda e, _: e._in_time(1.0 * (np.minimum(e._path.start, e._path.end) == e._size)),
    "mean": lambda e, _: e._in_time(e._power(1)),
    "moment": lambda e, k: e._in_time(e._power(k)),
    "variance": lambda e, _: e._variance(),
    "load": lambda e, _: (e._path.duration * e._path.offered, e._path.duration * e._path.capacity),
    "loss": lambda e, _: (e._path.duration * (e._path.offered - e._path.accepted), e._path.duration * e._path.offered),
    "delay_sf": lambda e, t: e._by_drop(1.0 * (e._delays > t)),
    "delay_cdf": lambda e, t: e._by_drop(1.0 * (e._delays <= t)),
    "delay_mean": lambda e, _: e._by_drop(e._delays),
    "delay_moment": lambda e, k: e._by_drop(e._delays**k),
    "on_time": lambda e, _: (e._output[0], e._output[2]),
    "off_time": lambda e, _: (e._output[1], e._output[2]),
    "peak_rate": lambda e, _: (e._path.duration * e._path.outflow, e._output[0]),
    "off_fraction": lambda e, _: (e._output[1], e._path.duration),
    "cycle_rate": lambda e, _: (e._output[2], e._path.duration),
}
