"""The transform under one draining state: a continued fraction for births and deaths, else a rational function."""

import math
from abc import abstractmethod
from typing import ClassVar

import sympy
from sympy.core.function import AppliedUndef

from exactfluid.exact.algebra.fields import total
from exactfluid.language.rational_functions import RationalFunctions
from exactfluid.language.symbols import Expr, to_sympy
from exactfluid.solvers.transform import Transform
from exactfluid.symbolic.rule import Rule
from exactfluid.symbolic.rules.general.load import shortfall
from exactfluid.symbolic.rules.one_drain.equations import balance_equations, check_size
from exactfluid.symbolic.structures.birth_death import rows
from exactfluid.symbolic.workspace import Workspace

_VERIFIED = "the transforms satisfy the equation of every state"
_LONG = 200
"""Operations in a transform beyond which the generating function is not multiplied out."""


def poisson_rate(work: Workspace) -> Expr:
    """θ, the rate of the Poisson series, under the letter that the statement gave it."""
    rate = work.notation.bind("theta", work.tidy(work.layer.poisson_rate))
    work.step("For this model", rate)
    return rate


class TransformRule(Rule):
    """Gives E e^(−sQ), and Σ b(n) z^n, which is that at s = θ (1 − z) / z, over 1 − z."""

    gives: ClassVar[tuple[str, ...]] = ("transform", "generating-function")

    @abstractmethod
    def transform(self) -> Expr:
        """E e^(−sQ)."""

    def derive(self) -> Expr:
        work, value = self.work, self.transform()
        if self.request.name == "transform":
            return value
        s, z = work.variable("s"), work.variable("z")
        work.step(
            r"Term by term, the Poisson series makes $(1 - @z) \sum_@n @b(@n) @z^@n$ the value of "
            r"$\mathrm{E}[e^{-@s@Q}]$ at $@s = @theta \cdot (1 - @z) / @z$."
        )
        result = value.xreplace({s: poisson_rate(work) * (1 - z) / z}) / (1 - z)
        is_kept = result.atoms(AppliedUndef) or sympy.count_ops(value) > _LONG
        return result if is_kept else work.tidy(work.notation.written_out(result), z)


class RationalTransform(TransformRule):
    """Any finite chain."""

    def matches(self) -> bool:
        return self.layer.has_chain and self.layer.chain.ends and self.layer.has_one_draining_state

    def transform(self) -> Expr:
        return self.work.tidy(self.work.once(rational_transform), self.work.variable("s"))


def rational_transform(work: Workspace) -> Expr:
    """E e^(−sQ) for a finite chain."""
    layer, s = work.layer, work.variable("s")
    check_size(layer)
    field = RationalFunctions([*layer.parameters(), s])
    pinned, (mean_input, mean_drain) = Transform(layer, field).pinned(field.number(s)), layer.means(field)
    work.once(balance_equations)
    values = [entry for vector in pinned.levels for entry in vector.entries()]
    inflows = [-value * field.number(s * drift) for value, drift in zip(values, layer.listed_drifts, strict=True)]
    drift = total(field, inflows) / -field.number(s)
    for (state, target), rate in layer.chain.entries().items():
        inflows[target] += values[state] * field.number(rate)
    del inflows[layer.signs.index(-1)]
    work.verify(_VERIFIED, map(field.expression, inflows))
    return field.expression((mean_input - mean_drain) * total(field, values) / drift)


class ContinuedFraction(TransformRule):
    """A birth and death chain that drains in state 0, through the ratios R_j = φ_j / φ_(j−1)."""

    def matches(self) -> bool:
        layer = self.layer
        if rows(layer) is None or not layer.has_one_draining_state or layer.signs[0] != -1:
            return False
        return not layer.chain.ends or layer.chain.size > (3 if layer.source.is_symbolic else 6)

    def transform(self) -> Expr:
        work, s, ends = self.work, self.work.variable("s"), self.layer.chain.ends
        check_size(self.layer)
        ups, downs, drifts = ([*map(to_sympy, column)] for column in zip(*rows(self.layer) or (), strict=True))
        work.once(balance_equations)
        last, residuals = len(ups) - 1, []
        ratios: list[Expr] = []
        onward = sympy.S.Zero
        if not ends:
            middle = work.define("M", ups[last] + downs[last] + drifts[last] * s)
            onward = work.define("R", 2 * ups[last] / (middle + sympy.sqrt(middle**2 - 4 * ups[last] * downs[last])))
            work.step(
                rf"From state {last} on the rates repeat, and the $@phi_@j$ are geometric. Their ratio is the smaller "
                r"root of a quadratic,",
                onward,
            )
            residuals.append(ups[last] - middle * onward + downs[last] * onward**2)
        following = onward
        for j in range(last, 0, -1):
            leaving, returning = ups[j] + downs[j] + drifts[j] * s, downs[min(j + 1, last)] * following
            is_onward = j == last and not ends and ups[j - 1] == ups[j]
            following = onward if is_onward else work.abbreviate(f"V_{j}", ups[j - 1] / (leaving - returning))
            residuals.append(ups[j - 1] / following - leaving + returning)
            ratios.insert(0, following)
        work.step(r"The ratios of each $@phi_@j$ to the one before form a continued fraction:", *reversed(ratios))
        work.verify(_VERIFIED, residuals)
        terms = [math.prod(ratios[:j], start=sympy.S.One) for j in range(last + 1)]
        terms[-1] /= 1 - onward
        mass = work.abbreviate("Y", sympy.Add(*terms))
        fall = work.abbreviate("W", sympy.Add(*(-drift * term for drift, term in zip(drifts, terms, strict=True))))
        work.step(
            r"Over $@phi_0$, the sum of the $@phi_@j$, and their sum weighted by the drain less the input, are",
            mass,
            fall,
        )
        return shortfall(work) * mass / fall
