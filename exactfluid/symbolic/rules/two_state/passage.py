"""First passages under two states: the time to overflow, and the busy period of a finite buffer."""

import sympy

from exactfluid.language.symbols import Expr, to_sympy
from exactfluid.symbolic.rules.two_state.letters import TwoStateRule, TwoStates

_VERIFIED = "the functions of the content and the state satisfy their differential equations and boundary conditions"


def _transforms(two: TwoStates, y: Expr, lead: str) -> list[tuple[Expr, Expr]]:
    """State the equations of a passage time's transform, and give their exponents γ with e^(γy) for each."""
    work, s = two.work, two.work.variable("s")
    (h_off, h_on), (left_off, left_on) = two.pair("h", y), two.derivatives("h", y)
    work.step(
        lead + " Then",
        (left_off, (two.alpha + s) * h_off - two.alpha * h_on),
        (left_on, (two.beta + s) * h_on - two.beta * h_off),
    )
    centre = work.define("b", ((two.beta + s) / two.u - (two.alpha + s) / two.d) / 2)
    root = sympy.sqrt(centre**2 + s * (two.alpha + two.beta + s) / (two.u * two.d))
    exponents = [work.define(f"gamma_{number}", centre + side * root) for number, side in ((1, 1), (2, -1))]
    work.step("The solutions are combinations of two exponentials in $@y$, with the exponents", *exponents)
    return [(gamma, sympy.exp(gamma * y)) for gamma in exponents]


class Overflow(TwoStateRule):
    """The time until the content first reaches x. The load may be anything."""

    gives = ("overflow-mean", "overflow-transform")

    def derive(self) -> Expr:
        work, two, x = self.work, self.work.once(TwoStates), self.work.variable("x")
        if work.flow.size is not None:
            work.require(sympy.Le(x, to_sympy(work.flow.size), evaluate=False))
        waiting = two.start_weight(self.request.start)
        rising = self._mean(two, x) if self.request.order else self._transform(two, x)
        if waiting != 0:
            work.step(
                "With the probability $@p$ the source starts in the draining state. The buffer then first stays empty "
                "for an exponential time of rate $@alpha$.",
                p=waiting,
                alpha=two.alpha,
            )
        if self.request.order:
            return rising + waiting / two.alpha
        s = work.variable("s")
        return rising * work.tidy(1 - waiting * s / (two.alpha + s), s)

    def _mean(self, two: TwoStates, x: Expr) -> Expr:
        work, y, total = self.work, self.work.letter("y"), two.alpha + two.beta
        (m_off, m_on), (left_off, left_on) = two.pair("m", y), two.derivatives("m", y)
        work.step(
            r"Let $@m_@j(@y)$ be the mean time to reach $@x$ from the content $@y$ and the state $@j$. Then",
            (left_off, two.alpha * (m_off - m_on) - 1),
            (left_on, two.beta * (m_on - m_off) - 1),
        )
        if two.is_critical:
            climb = work.tidy(total / (two.alpha * two.u)) * y + work.tidy(total / (2 * two.u * two.d)) * y**2
        else:
            eta = two.exponent()
            scale = work.tidy(total / (two.u * two.d)) / eta
            climb = scale * ((sympy.exp(eta * y) - 1) / (two.ratio() * eta) - y)
        on = climb.xreplace({y: x}) - climb
        off = on - (1 + two.u * on.diff(y)) / two.beta
        work.step(
            r"The time is up when the content rises to $@x$, so $@m_@on(@x) = 0$. At 0 it cannot fall, so "
            r"$@m_@off'(0) = 0$. The difference $@m_@off - @m_@on$ obeys an equation of the first order, and one more "
            r"integration gives",
            (two.pair("m", sympy.S.Zero)[1], climb.xreplace({y: x})),
            **two.labels,
        )
        work.verify(_VERIFIED, [*(side + 1 for side in two.backward(off, on, y)), off.diff(y).subs(y, 0)])
        return climb.xreplace({y: x})

    def _transform(self, two: TwoStates, x: Expr) -> Expr:
        work, y, s = self.work, self.work.letter("y"), self.work.variable("s")
        lead = r"Let $@h_@j(@y)$ be the transform of the time to reach $@x$ from the content $@y$ and the state $@j$."
        (first, rise), (second, fall) = _transforms(two, y, lead)
        weights = [two.alpha + s + two.d * gamma for gamma in (first, second)]
        on, off = first * weights[1] * fall - second * weights[0] * rise, two.alpha * (first * fall - second * rise)
        work.step(
            r"The time is up when the content rises to $@x$, so $@h_@on(@x) = 1$. At 0 it cannot fall, so "
            r"$@h_@off'(0) = 0$. These two conditions fix the combination, whose divisor is",
            divisor := work.define("W", on.xreplace({y: x})),
            **two.labels,
        )
        residuals = [side - s * own for side, own in zip(two.backward(off, on, y), (off, on), strict=True)]
        start = (two.alpha + s) * (first - second)
        work.verify(_VERIFIED, [*residuals, off.diff(y).subs(y, 0), on.subs(y, 0) - start])
        work.step("It gives", (two.pair("h", sympy.S.Zero)[1], start / divisor))
        return start / divisor


class FiniteBusyPeriod(TwoStateRule):
    """The transform of a busy period, where the content is held at the size of the buffer."""

    gives = ("busy-transform",)

    def matches(self) -> bool:
        return self.work.flow.size is not None and super().matches()

    def derive(self) -> Expr:
        work, two, size = self.work, self.work.once(TwoStates), to_sympy(self.work.flow.size)
        y, s = work.letter("y"), work.variable("s")
        lead = r"Let $@h_@j(@y)$ be the transform of the time to empty from the content $@y$ and the state $@j$."
        (first, rise), (second, fall) = _transforms(two, y, lead)
        terms = [-second * sympy.exp(second * size), first * sympy.exp(first * size)]
        on = two.beta * (terms[0] * rise + terms[1] * fall)
        off = terms[0] * (two.beta + s - two.u * first) * rise + terms[1] * (two.beta + s - two.u * second) * fall
        work.step(
            r"The period ends when the content falls to 0, so $@h_@off(0) = 1$. At $@size$ it cannot rise, so "
            r"$@h_@on'(@size) = 0$. These two conditions fix the combination, and a busy period has the transform "
            r"$@h_@on(0)$.",
            size=size,
            **two.labels,
        )
        residuals = [side - s * own for side, own in zip(two.backward(off, on, y), (off, on), strict=True)]
        work.verify(_VERIFIED, [*residuals, on.diff(y).subs(y, size)])
        return on.subs(y, 0) / off.subs(y, 0)
