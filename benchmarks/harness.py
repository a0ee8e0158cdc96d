"""What every benchmark shares: the register, the clock and the shape of a result."""

import time
from collections.abc import Callable
from typing import Any, NamedTuple

BENCHMARKS: dict[str, tuple[Callable[[], "Outcome"], int]] = {}


class Outcome(NamedTuple):
    """One row of the report. `met` is None where the row has no target."""

    work: str
    seconds: float
    against: str
    result: str
    target: str
    met: bool | None


def register(name: str, run: Callable[[], Outcome], megabytes: int = 1000) -> None:
    """Add a benchmark, with its limit on peak memory."""
    BENCHMARKS[name] = run, megabytes


def timed(work: Callable[[], Any]) -> tuple[float, Any]:
    """The best time of up to twenty runs within about two seconds, and the result. `work` builds a fresh model."""
    times: list[float] = []
    while len(times) < 20 and sum(times) < 2:
        start = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - start)
    return min(times), result


def in_turn(ours: Callable[[], Any], theirs: Callable[[], Any]) -> tuple[float, float]:
    """The best time of each, run in turn for about eight seconds, so that a slow spell of the machine meets both."""
    times: list[list[float]] = [[], []]
    while sum(map(sum, times)) < 8:
        for work, kept in zip((ours, theirs), times, strict=True):
            start = time.perf_counter()
            work()
            kept.append(time.perf_counter() - start)
    return min(times[0]), min(times[1])


def faster(work: str, ours: float, peer: str, theirs: float, factor: float | None, note: str = "") -> Outcome:
    """A row whose target is to be `factor` times faster than a peer."""
    target = "none" if factor is None else f"{factor:g} times faster" if factor > 1 else "faster"
    ratio = (
        f"{float(f'{theirs / ours:.3g}'):,g} times faster" if theirs >= ours else f"{ours / theirs:.3g} times as long"
    )
    met = None if factor is None else theirs >= factor * ours
    return Outcome(work, ours, f"{peer}: {theirs:.3g} s{note}", ratio, target, met)


def within(work: str, ours: float, peer: str, theirs: float, factor: float | None) -> Outcome:
    """A row whose target is to take at most `factor` times as long as a peer."""
    ratio = f"{ours / theirs:.3g} times as long"
    target, met = ("none", None) if factor is None else (f"at most {factor:g} times", ours <= factor * theirs)
    return Outcome(work, ours, f"{peer}: {theirs:.3g} s", ratio, target, met)


def require(agrees: bool, what: str) -> None:
    """Stop where the two sides of a benchmark do not compute the same thing."""
    if not agrees:
        raise RuntimeError(f"the results disagree: {what}")


def finishes(work: str, run: Callable[[], Any]) -> Outcome:
    """A row whose only target is to finish."""
    return Outcome(work, timed(run)[0], "", "finishes", "to finish", True)
