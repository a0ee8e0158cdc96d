"""The delay under two states with different drains, in an infinite buffer."""

import sympy

from exactfluid.language.symbols import Expr, to_sympy
from exactfluid.symbolic.algebra.series import moments_of
from exactfluid.symbolic.rule import DISTRIBUTION, MOMENTS, prefixed
from exactfluid.symbolic.rules.general.load import constant_drain
from exactfluid.symbolic.rules.two_state.content import Law
from exactfluid.symbolic.rules.two_state.letters import TwoStateRule, TwoStates


class TwoStateDelay(TwoStateRule):
    """A drop waits until the drain has taken the content that it found, while the chain goes on moving."""

    gives = prefixed("delay", *DISTRIBUTION, *MOMENTS, "transform")
    handles = frozenset()

    def matches(self) -> bool:
        return super().matches() and constant_drain(self.layer) is None

    def derive(self) -> Expr:
        work, member = self.work, self.request.member
        law, two, t, x = work.once(Law), work.once(TwoStates), work.variable("t"), work.variable("x")
        inputs, drains = (list(map(to_sympy, rates)) for rates in (self.layer.listed_rates, self.layer.listed_drains))
        states, leaving = (two.off, two.on), (two.alpha, two.beta)
        exits = [
            work.abbreviate(f"q_{label}", rate + law.eta * drains[j])
            for j, rate, label in zip(states, leaving, two.labels.values(), strict=True)
        ]

        def slopes(off: Expr, on: Expr) -> list[Expr]:
            return [two.alpha * on - exits[0] * off, two.beta * off - exits[1] * on]

        name = work.letter("G").name
        work.step(
            r"A drop that finds fluid finds an exponential amount, of rate $@eta$. Let $@G_@j(@t)$ be the probability "
            r"that the drain takes longer than $@t$ to remove it, from state $@j$. Then $@G_@j(0) = 1$, and",
            *zip(
                (sympy.Function(f"{name}'_")(label, t) for label in two.labels.values()),
                slopes(*two.pair("G", t)),
                strict=True,
            ),
            eta=law.eta,
        )
        mean_input = work.field.expression(self.layer.means(work.field)[0])
        shares = [work.tidy(inputs[j] * law.joint[j].diff(x).subs(x, 0) / (law.eta * mean_input)) for j in states]
        waits = work.abbreviate("W", work.tidy(sum(shares)))
        leaves = work.abbreviate("V", law.eta * work.tidy(shares[0] * drains[two.off] + shares[1] * drains[two.on]))
        work.step(
            r"Drops see the states in proportion to their input, so $\Pr\{@D > @t\}$ is $@mixture$. At 0 it has the "
            r"value $@waits$ and the slope $@slope$." + " Here" * (waits.is_Symbol or leaves.is_Symbol),
            waits,
            leaves,
            mixture=sympy.Add(*(share * own for share, own in zip(shares, two.pair("G", t), strict=True))),
            waits=waits,
            slope=-leaves,
        )
        gap = sympy.sqrt((exits[0] - exits[1]) ** 2 + 4 * two.alpha * two.beta)
        slow, fast = (
            work.abbreviate(f"zeta_{k}", sympy.Mul(sympy.S.Half, sum(exits) + side * gap, evaluate=gap.is_number))
            for k, side in ((1, -1), (2, 1))
        )

        def solution(start: Expr, fall: Expr) -> Expr:
            first, second = (start * fast - fall) / (fast - slow), (fall - start * slow) / (fast - slow)
            return first * sympy.exp(-(slow * t)) + second * sympy.exp(-(fast * t))

        tails = [solution(sympy.S.One, law.eta * drains[j]) for j in states]
        work.verify(
            "the tails of the draining times solve their equations",
            [own.diff(t) - slope for own, slope in zip(tails, slopes(*tails), strict=True)],
        )
        if member in DISTRIBUTION:
            work.step("It is a combination of two exponentials, with the rates", slow, fast)
            tail = solution(waits, leaves)
            return tail if member == "sf" else 1 - tail if member == "cdf" else -tail.diff(t)
        s = work.variable("s")
        divisor = (s + exits[0]) * (s + exits[1]) - two.alpha * two.beta
        transform = 1 - s * (waits * (s + sum(exits)) - leaves) / divisor
        if (order := self.request.order) is None:
            return transform
        work.step("The moments come from the Taylor coefficients at 0 of", (r"\mathrm{E}[e^{-@s@D}]", transform))
        values = moments_of(work.notation.written_out(transform), s, {}, order)
        return work.tidy(values[2] - values[1] ** 2 if member == "variance" else values[order])
