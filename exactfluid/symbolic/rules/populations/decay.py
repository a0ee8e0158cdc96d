"""The decay rate under alike sources, and Kosten's under infinitely many."""

import sympy

from exactfluid.language.symbols import Expr
from exactfluid.symbolic.rule import Rule
from exactfluid.symbolic.statement import as_sources
from exactfluid.symbolic.structures.birth_death import population


class EffectiveBandwidth(Rule):
    """At the decay rate the sources' effective bandwidths add up to the drain, whichever states drain."""

    gives = ("decay",)

    def matches(self) -> bool:
        return population(self.layer) is not None

    def derive(self) -> Expr:
        work, group = self.work, population(self.layer)
        assert group is not None
        count, on, off, r, c, _ = group
        work.widen(c, r if count == sympy.oo else count * r - c)
        work.once(as_sources)
        zeta, v, j = work.letter("zeta"), work.letter("v"), work.variable("j")
        up, down, drift = group.row(j)
        balance = up * (v - 1) + down * (1 / v - 1)
        work.step(
            r"At the decay rate $@zeta > 0$, a function $@v^@j e^{@zeta@x}$ of the number $@j$ of "
            + ("customers" if count == sympy.oo else "sources on")
            + r" and of the content $@x$ is a martingale while the buffer is not empty. That is, for every $@j$,",
            (-drift * zeta, balance),
        )
        if count == sympy.oo:
            rate, ratio = off / r - on / c, off * c / (on * r)
        else:
            rate, ratio = count * off / (count * r - c) - count * on / c, off * c / (on * (count * r - c))
        work.step(
            r"Both sides are linear in $@j$, so this is two equations. Their solution other than $@zeta = 0$ has",
            (v, work.tidy(ratio)),
        )
        work.verify(
            "the decay rate solves this equation for every state",
            [(balance + drift * zeta).xreplace({v: ratio, zeta: rate})],
        )
        return rate
