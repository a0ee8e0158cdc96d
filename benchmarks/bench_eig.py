"""Large finite chains against a dense spectral expansion with FLINT's `acb_mat.eig`, which proves nothing."""

import time
from collections.abc import Callable
from functools import partial
from typing import Any

from flint import acb, acb_mat, arb, ctx, fmpq

import exactfluid as ef
from benchmarks.harness import Outcome, faster, finishes, register, timed

PEAKS = (8, 3, 10, 2, 5, 7, "4.5", 6)


class Expansion:
    """The decaying modes of F' Θ = F (A − killing), for a chain with no zero drift."""

    def __init__(self, source: ef.Source, drain: str) -> None:
        self.generator = [[fmpq(str(entry)) for entry in row] for row in source.generator().tolist()]
        self.drifts = [fmpq(str(rate)) - fmpq(drain) for rate in source.input_rates()]
        self.law = [fmpq(str(p.exact)) for p in source.stationary()]
        self.filling, self.draining = ([j for j, d in enumerate(self.drifts) if d * side > 0] for side in (1, -1))

    def modes(self, count: int, sign: int, killing: int = 0) -> list[tuple[acb, list[acb]]]:
        """The `count` leftmost modes of the forward equation (sign 1) or the backward one (sign −1)."""
        size = range(len(self.drifts))
        entry = (lambda i, j: self.generator[j][i]) if sign == 1 else (lambda i, j: self.generator[i][j])
        matrix = acb_mat([[sign * (entry(i, j) - killing * (i == j)) / self.drifts[i] for j in size] for i in size])
        values, vectors = matrix.eig(right=True, algorithm="approx")
        return sorted(zip(values, vectors.transpose().tolist(), strict=True), key=lambda mode: mode[0].real.mid())[
            :count
        ]

    def combine(self, modes: list[Any], states: list[int], values: list[Any]) -> Callable[[int], list[arb]]:
        """The sum of modes that takes the given values in the given states at x = 0."""
        system = acb_mat([[vector[j] for _, vector in modes] for j in states])
        weights = system.solve(acb_mat([[value] for value in values]), algorithm="approx").entries()
        vectors = acb_mat([vector for _, vector in modes])

        def at(x: int) -> list[arb]:
            row = acb_mat([[weight * (value * x).exp() for weight, (value, _) in zip(weights, modes, strict=True)]])
            return [entry.real for entry in (row * vectors).entries()]

        return at

    def tails(self) -> Callable[[int], list[arb]]:
        return self.combine(self.modes(len(self.filling), 1), self.filling, [self.law[j] for j in self.filling])

    def masses(self) -> list[arb]:
        return [p - tail for p, tail in zip(self.law, self.tails()(0), strict=True)]


def against_eig(work: str, solve: Callable[[], ef.Certified], expand: Callable[[], arb]) -> Outcome:
    """The peer is timed at the first precision, in steps of 64 bits, at which it has 50 correct digits."""
    ours, value = timed(solve)
    for bits in range(192, 1025, 64):
        with ctx.workprec(bits):
            start = time.perf_counter()
            error, theirs = abs(expand().mid() / arb(str(value.lower)) - 1), time.perf_counter() - start
            if error < 1e-50:
                return faster(work, ours, f"`acb_mat.eig` at {bits} bits", theirs, 3)
    raise RuntimeError(f"the expansion never reached 50 digits: {work}")


def identical(count: int, drain: str) -> ef.Certified:
    return ef.FluidQueue(ef.OnOff("0.4", 1, 1, count), drain).sf(20, 50)


def lowest_class(classes: int) -> ef.Certified:
    return ef.PriorityNode([ef.OnOff(1, 4, rate) for rate in PEAKS[:classes]], "12.25").output(classes).on_time(50)


def hundred_sources() -> Outcome:
    chain = Expansion(ef.OnOff("0.4", 1, 1, 100), "81/2")
    return against_eig(
        "100 on-off sources: a tail, 50 digits", partial(identical, 100, "40.5"), lambda: sum(chain.tails()(20))
    )


def seven_classes() -> Outcome:
    total, higher = (Expansion(ef.Superposition([ef.OnOff(1, 4, rate) for rate in PEAKS[:k]]), "49/4") for k in (7, 6))

    def on_time() -> arb:
        idle, available, active = total.masses()[::2], higher.masses(), higher.draining
        quiet = higher.combine(higher.modes(len(active), -1, killing=1), active, [1] * len(active))(0)
        starts = sum(
            idle[i] + sum(higher.generator[i][j] * (available[i] - idle[i] * quiet[j]) for j in higher.filling)
            for i in active
        )
        return sum(available[i] - idle[i] for i in active) / starts

    return against_eig("7 priority classes: the lowest, 50 digits", partial(lowest_class, 7), on_time)


register("eig-100-sources", hundred_sources)
register("eig-7-classes", seven_classes)
register(
    "large-300-sources", partial(finishes, "300 on-off sources: a tail, 50 digits", partial(identical, 300, "120.5"))
)
register("large-8-classes", partial(finishes, "8 priority classes: the lowest, 50 digits", partial(lowest_class, 8)))
