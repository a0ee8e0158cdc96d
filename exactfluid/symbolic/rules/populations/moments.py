"""Moments under many sources, where each alone is at least the drain."""

import sympy

from exactfluid.language.symbols import Expr, to_sympy
from exactfluid.solvers.one_drain.populations import Population, population_moments
from exactfluid.sources.infinite_servers import InfiniteServers
from exactfluid.sources.on_off import OnOff
from exactfluid.symbolic.rule import MOMENTS, Rule
from exactfluid.symbolic.rules.one_drain.moments import picked_moment
from exactfluid.symbolic.statement import as_sources
from exactfluid.symbolic.structures.birth_death import population, populations


class UnlikeSources(Rule):
    """The mean is a sum with one term for each group of alike sources."""

    gives = ("mean",)

    def matches(self) -> bool:
        groups = populations(self.layer)
        return groups is not None and all(self.work.sign(group.rate - group.drain) in (0, 1) for group in groups)

    def derive(self) -> Expr:
        work, groups = self.work, populations(self.layer) or []
        c, speeds = groups[0].drain, [group.turn_on + group.turn_off for group in groups]
        sent = [
            work.abbreviate(f"m_{number}", work.tidy(group.rate * group.turn_on / speed))
            for number, (group, speed) in enumerate(zip(groups, speeds, strict=True), 1)
        ]
        total = work.abbreviate("M", sympy.Add(*(group.count * m for group, m in zip(groups, sent, strict=True))))
        part = "class" if any(each.part and each.part.kind == "class" for each in work.record.workspaces) else "part"
        work.step(f"The mean input of one source of each {part}, and that of all sources, are", *sent, total)
        mean, held = work.letter("q"), [work.notation.indexed("u", i) for i in range(1, len(groups) + 1)]
        balances = [
            group.turn_on * mean + m * (group.rate - m + total - c) / group.rate
            for group, m in zip(groups, sent, strict=True)
        ]
        inflow = sympy.Add(*(group.count * group.rate * u for group, u in zip(groups, held, strict=True)))
        work.step(
            r"Let $@q = \mathrm{E}[@Q]$, and let $@u_@i$ be the mean of $@Q$ times the indicator that a given source "
            rf"of {part} $@i$ is on. While it is on, the buffer does not drain. The generator has the mean zero on "
            r"these products and on $@Q^2$, so",
            *((speed * u, right) for speed, u, right in zip(speeds, held, balances, strict=True)),
            (c * mean, inflow),
        )
        terms = [
            group.count * m / speed * ((group.rate - m) / (c - total) - 1)
            for group, m, speed in zip(groups, sent, speeds, strict=True)
        ]
        solved = {u: right / speed for u, right, speed in zip(held, balances, speeds, strict=True)}
        result = sympy.Add(*terms)
        work.verify(
            "the mean solves the equations of the joint moments",
            [(inflow.xreplace(solved) - c * mean).xreplace({mean: result})],
        )
        return result


class PopulationMoments(Rule):
    """The joint factorial moments of the sources and the content obey triangular equations."""

    gives = MOMENTS

    def matches(self) -> bool:
        source = self._source()
        return source is not None and self.work.sign(to_sympy(source.rate) - self._drain()) in (0, 1)

    def _source(self) -> Population | None:
        layer, group = self.layer, population(self.layer)
        if layer.has_chain and isinstance(layer.chain.tail, InfiniteServers):
            return layer.chain.tail
        if group is None or not self.work.sign(group.drain) == self.work.sign(group.rate) == 1:
            return None
        return OnOff(group.turn_on, group.turn_off, group.rate, group.count)

    def _drain(self) -> Expr:
        group = population(self.layer)
        return to_sympy(self.layer.constant_drain) if group is None else group.drain

    def derive(self) -> Expr:
        work, source, group = self.work, self._source(), population(self.layer)
        assert source is not None and self.request.order is not None
        values = population_moments(source, self._drain(), work.field, self.request.order)
        if group is None:
            work.step(
                r"The generator has the mean zero on each product of falling factorials of the numbers of customers in "
                r"the phases and a power of $@Q$. Taken by total degree, these equations are triangular."
            )
        else:
            i, k = work.letter("i"), work.letter("k")
            work.once(as_sources)
            moment = sympy.Function(work.letter("M").name)
            waking = group.row(i - 1).up
            leaving = group.turn_off + (0 if group.count == sympy.oo else group.turn_on)
            work.step(
                r"With $@Y$ sources on, let $@M(@i, @k) = \mathrm{E}[@Y (@Y - 1) \cdots (@Y - @i + 1) \, @Q^@k]$. The "
                r"buffer does not drain while $@Y \ge 1$, and the generator has the mean zero on these products. So, "
                r"but for $(@i, @k) = (0, 1)$,",
                (
                    i * leaving * moment(i, k),
                    i * waking * moment(i - 1, k)
                    + k * group.rate * moment(i + 1, k - 1)
                    + k * group.row(i).drift * moment(i, k - 1),
                ),
                Y=work.letter("X" if group.numbering == 1 else "Y"),
            )
            work.step(r"Taken by the degree $@i + @k$ these equations are triangular, and $@M(0, 0) = 1$.")
        work.downgrade("solved")
        return picked_moment(work, self.request, list(map(work.field.expression, values)))
