"""The delay from the content: its law under a constant drain, and its mean by Little's law."""

from typing import ClassVar

import sympy

from exactfluid.language.symbols import Expr, to_sympy
from exactfluid.symbolic.request import FORMS
from exactfluid.symbolic.rule import DISTRIBUTION, MOMENTS, Rule, prefixed
from exactfluid.symbolic.rules.general.load import constant_drain, load
from exactfluid.symbolic.workspace import Workspace


class ConstantDrainDelay(Rule):
    """No net flux crosses a level, so fluid enters above x at the rate c P(Q > x), and then waits x / c."""

    gives = prefixed("delay", *DISTRIBUTION, *MOMENTS, "isf", "transform", "decay")
    handles = frozenset({"size"})
    forms: ClassVar = {f"delay-{name}": FORMS[name] for name in DISTRIBUTION}

    def matches(self) -> bool:
        request = self.request
        return constant_drain(self.layer) is not None and self.work.covers(
            self._needed(request.order), request.order, request.form
        )

    def _needed(self, order: int | None) -> str:
        """The member of the content that it takes."""
        if order is not None:
            return "mean" if order == 1 else "moment"
        return "sf" if self.request.member == "cdf" else self.request.member

    def derive(self) -> Expr:
        work, member, c = self.work, self.request.member, to_sympy(constant_drain(self.layer))
        orders = (1, 2) if member == "variance" else (self.request.order,)
        found = [work.derive(self._needed(order), order, self.request.form) for order in orders]
        if member in ("sf", "cdf") and sympy.count_ops(found[0]) < 40:
            work.step("So", (r"\Pr\{@Q > @x\}", found[0]))
        accepted = load(work)
        if work.flow.size is not None and member != "decay":
            accepted *= 1 - _loss(work)
        work.step(
            r"A drop that finds the content $@x$ waits $@x / @c$. No net flux crosses a level, so fluid enters above "
            r"$@x$ at the rate $@c \Pr\{@Q > @x\}$. Dividing by the rate at which fluid is accepted,",
            (r"\frac{\Pr\{@D > @x / @c\}}{\Pr\{@Q > @x\}}", 1 / accepted),
            c=c if c.is_Symbol or c.is_Integer else work.abbreviate("c", c),
        )
        if member == "decay":
            return c * found[0]
        if self.request.order is not None:
            moments = [value / (accepted * c**k) if k else 1 for value, k in zip(found, orders, strict=True)]
            return moments[1] - moments[0] ** 2 if member == "variance" else moments[0]
        x, s = work.variable("x"), work.variable("s")
        if member == "isf":
            return found[0].xreplace({work.variable("p"): work.variable("p") * accepted}) / c
        point = {s: s / c} if member == "transform" else {x: c * work.variable("t")}

        def rescaled(value: Expr, accepted: Expr) -> Expr:
            value = value.xreplace(point)
            if member == "transform":
                return 1 - (1 - value) / accepted
            return 1 - value / accepted if member == "cdf" else value * (c if member == "pdf" else 1) / accepted

        record = work.record
        record.required[:] = [
            each.func(*(side.xreplace(point) for side in each.args), evaluate=False) for each in record.required
        ]
        if record.exact is not None:
            record.exact = rescaled(record.exact, work.notation.written_out(accepted))
        return rescaled(found[0], accepted)


class MeanDelay(Rule):
    """The mean content is the rate of accepted input times the mean delay, also in a class or a later buffer."""

    gives = ("delay-mean",)
    handles = frozenset({"size"})
    of_parts = True

    def matches(self) -> bool:
        work = self.work
        has_rate = work.conditions.load is not None and (work.flow.size is None or work.covers("loss"))
        return has_rate and work.covers("mean")

    def derive(self) -> Expr:
        work, part = self.work, self.work.part
        content, rate = work.derive("mean"), self.layer.means(work.field)[0]
        if part is not None and part.kind == "class" and part.before is not None:
            rate -= part.before.layer.means(work.field)[0]
        accepted = work.tidy(work.field.expression(rate)) * (1 if work.flow.size is None else 1 - _loss(work))
        work.step(
            "By Little's law, the mean delay is the mean content over the rate at which fluid is accepted:",
            (r"\mathrm{E}[@Q]", content),
            (r"\text{accepted input}", accepted),
        )
        return content / accepted


def _loss(work: Workspace) -> Expr:
    lost = work.abbreviate("L", work.derive("loss"))
    work.step("So the fraction of the input that is lost is" + " $@lost$." * (not lost.is_Symbol), lost, lost=lost)
    return lost
