"""The delay in a later buffer of a tandem, from its content.

The drain c is constant, so the argument of solvers/delay.py holds whatever the input: away from 0 the delay has the
law of Q / c, times c over the mean input.
"""

from collections.abc import Sequence

from flint import fmpq

from exactfluid.exact.precision import Value
from exactfluid.flows.shares import SharedContent, TandemDelay
from exactfluid.flows.variables import Delay
from exactfluid.solvers import planner
from exactfluid.solvers.method import Ask, Method


class LaterBuffer(Method[TandemDelay]):
    """Each member is the content's, rescaled."""

    about = TandemDelay
    computes = ("sf", "cdf", "pdf", "pdf_at_zero", "empty", "mass", "mean", "moment", "transform", "decay")

    def compute(self, ask: Ask) -> Sequence[Value]:
        content, c = SharedContent(self.flow, self.variable.share), self.variable.drain
        member, points, scale = ask.member, ask.points or (), c / self.layer.means()[0]
        if member == "empty":  # a drop passes this buffer at once exactly when it passes all so far
            return [planner.value(Delay(self.flow), member)]
        if ask.points is None:
            return [planner.value(content, member) * {"decay": c, "mean": scale / c, "pdf_at_zero": scale * c}[member]]
        scaled = [x if member == "moment" else x / c if member == "transform" else x * c for x in points]
        values = planner.values(content, member, scaled)
        if member in ("cdf", "transform"):
            return [1 + (value - 1) * scale for value in values]
        factors = (c**-x if member == "moment" else c if member == "pdf" else fmpq(1) for x in points)
        return [value * scale * factor for value, factor in zip(values, factors, strict=True)]
