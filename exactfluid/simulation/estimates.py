"""Estimates from a path, with confidence intervals by batch means."""

import math
from collections.abc import Callable
from typing import NamedTuple

import mpmath
import numpy as np

from exactfluid.exact.errors import PrecisionError
from exactfluid.simulation.paths import Floats, Path
from exactfluid.simulation.samples import SAMPLES, Sample
from exactfluid.systems.quantities import Quantity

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
        self._samples: dict[str, Sample] = {}
        self._student = _student_quantile(confidence, BATCHES - 1)

    @np.errstate(over="ignore", invalid="ignore")
    def estimate(self, quantity: Quantity, point: float = 0.0, state: int | None = None) -> Interval | None:
        """A quantity that `can_estimate` allows; None where the path has too few events for it."""
        top, bottom = self._terms(quantity, point)
        top = top if state is None else top * (self._path.label == state)
        tops, bottoms = (
            np.array([part.sum() for part in np.array_split(terms, BATCHES + 1)[1:]]) for terms in (top, bottom)
        )
        if bottoms.sum() <= 0:
            return None
        value = float(tops.sum() / bottoms.sum())
        spread = float(np.std(tops - value * bottoms, ddof=1) / bottoms.mean())
        if not math.isfinite(spread):
            raise PrecisionError(f"the estimate of {quantity.name} is beyond the limit of floating point")
        if spread <= _ROUNDING * abs(value):
            return Interval(value, None, None)
        margin = self._student * spread / math.sqrt(BATCHES)
        return Interval(value, value - margin, value + margin)

    def _terms(self, quantity: Quantity, point: float) -> tuple[Floats, Floats]:
        if quantity.estimate:
            return quantity.estimate(self._path, point)
        if quantity.name in _OF_A_PATH:
            return _OF_A_PATH[quantity.name](self._path, self._size)
        if (law := str(quantity.law)) not in self._samples:
            self._samples[law] = SAMPLES[law](self._path)
        sample = self._samples[law]
        return sample.weight * _OF_A_SAMPLE[quantity.member](sample, point), sample.weight


def can_estimate(quantity: Quantity) -> bool:
    """Tell whether a sample path gives a quantity."""
    is_member = quantity.law in SAMPLES and quantity.member in _OF_A_SAMPLE
    return is_member or quantity.name in _OF_A_PATH or quantity.estimate is not None


def _student_quantile(confidence: float, freedom: int) -> float:
    context = mpmath.MPContext()

    def excess(t: float) -> float:
        return float(context.betainc(0.5, freedom / 2, 0, t * t / (freedom + t * t), regularized=True)) - confidence

    return float(context.findroot(excess, (0, 50), solver="bisect", verify=False))


def _time_on(path: Path) -> Floats:
    return path.duration * (path.outflow > 0)


def _switches_on(path: Path) -> Floats:
    return np.where(np.diff((path.outflow > 0) * 1, prepend=0) == 1, 1.0, 0.0)


_OF_A_SAMPLE: dict[str, Callable[[Sample, float], Floats]] = {
    "sf": Sample.above,
    **dict.fromkeys(("cdf", "joint"), lambda sample, x: 1 - sample.above(x)),
    "empty": lambda sample, _: 1 - sample.above(0),
    "mean": lambda sample, _: sample.power(1),
    "moment": Sample.power,
    "variance": lambda sample, _: sample.power(2, sample.centre()),
    "transform": Sample.damped,
}
"""For the members of any distribution: the mean over each piece of its sample."""
_OF_A_PATH: dict[str, Callable[[Path, float], tuple[Floats, Floats]]] = {
    "full": lambda path, size: (path.duration * (np.minimum(path.start, path.end) == size), path.duration),
    "load": lambda path, _: (path.duration * path.offered, path.duration * path.capacity),
    "loss": lambda path, _: (path.duration * (path.offered - path.accepted), path.duration * path.offered),
    "on_time": lambda path, _: (_time_on(path), _switches_on(path)),
    "off_time": lambda path, _: (path.duration - _time_on(path), _switches_on(path)),
    "peak_rate": lambda path, _: (path.duration * path.outflow, _time_on(path)),
    "off_fraction": lambda path, _: (path.duration - _time_on(path), path.duration),
    "cycle_rate": lambda path, _: (_switches_on(path), path.duration),
}
