"""The transform of the buffer behind a busy-period source MM1(β, a, b, r), and what follows from it directly.

The algebra is done once, in letters, by the same code that the certified solver runs on numbers. A model's own
parameters are put in afterwards.
"""

from functools import cache, cached_property
from typing import NamedTuple

import sympy

from exactfluid.flows.layer import Layer
from exactfluid.language.rational_functions import RationalFunctions
from exactfluid.language.symbols import Expr, factor_powers
from exactfluid.solvers.transform import SinglePhaseTail
from exactfluid.sources.busy_period import BusyPeriod
from exactfluid.symbolic.algebra.orientation import oriented
from exactfluid.symbolic.algebra.series import Root, moments_of
from exactfluid.symbolic.structures.birth_death import busy_source
from exactfluid.symbolic.workspace import Workspace

beta, a, b, r, c, sigma, kappa, rho, w = (
    sympy.Dummy(name, positive=True) for name in ("beta", "a", "b", "r", "c", "sigma", "kappa", "rho", "w")
)
SAMPLE = {beta: 2, a: 1, b: 4, sigma: 1, kappa: 3, rho: sympy.Rational(4, 5)}


class Transforms(NamedTuple):
    """In letters, as functions of w: s, E e^(−sQ), its part in state 0, and the load."""

    s: Expr
    content: Expr
    in_state_zero: Expr
    load: Expr


@cache
def transforms() -> Transforms:
    """Solve the equations of the buffer. σ = r − c and κ = a + βσ/c replace r and c."""
    layer = _layer()
    field = RationalFunctions([*layer.parameters(), w])
    tail = SinglePhaseTail(layer, field, field.number(w))
    return Transforms(
        *(_in_letters(field.expression(value)) for value in (tail.s, tail.content, tail.in_state(0), layer.load(field)))
    )


def with_load(expression: Expr) -> Expr:
    """Factor a rational function of the letters, taking out ρ_0 or 1 − ρ_0, whichever leaves least."""
    load = transforms().load
    options = ((rho, load), (1 - rho, 1 - load), (1, 1))
    quotients = [(name, oriented(expression / value, SAMPLE, w)) for name, value in options]
    return sympy.Mul(*min(quotients, key=lambda pair: sympy.count_ops(pair[1])))


class BusyPeriodForms:
    """The closed forms of one model."""

    def __init__(self, work: Workspace) -> None:
        self.work = work
        self.values: dict[Expr, Expr] = {}
        self.letters: dict[Expr, Expr] = {}
        self._by_value = {value: name for name, value in work.notation.definitions}
        for letter, value in zip((beta, a, b, r, c), busy_source(work.layer) or (), strict=True):
            self.name(letter, value)
        self.name(sigma, r - c)
        self.name(kappa, a + beta * (r - c) / c)
        self.values[rho] = work.tidy((r * beta / (c * (b - a + beta))).xreplace(self.values))
        self.letters[rho] = work.named("tau", self.values[rho])

    def name(self, letter: Expr, definition: Expr) -> Expr:
        """Give a new letter its value, written in the model's parameters or in the letters, whichever is shorter."""
        value = self.values[letter] = self.work.tidy(definition.xreplace(self.values))
        if value not in self._by_value or value.is_number:
            shorter = min(value, definition.xreplace(self.letters), key=sympy.count_ops)
            self._by_value[value] = self.work.abbreviate(letter.name, shorter)
        self.letters[letter] = self._by_value[value]
        return self.letters[letter]

    def here(self, expression: Expr) -> Expr:
        """An expression in letters, for this model."""
        return expression.xreplace(self.letters)

    def shortest(self, expression: Expr) -> Expr:
        """A rational function of the letters, written out if that is short, and abbreviated otherwise."""
        direct = self.work.tidy(expression.xreplace(self.values))
        return direct if sympy.count_ops(direct) <= sympy.count_ops(expression) + 4 else self.here(expression)

    @cached_property
    def transform(self) -> Expr:
        """E e^(−sQ), in w."""
        work, solved, s, j = self.work, transforms(), self.work.variable("s"), self.work.variable("j")
        middle = a + b + sigma * s

        def phi(state: Expr) -> Expr:
            return work.notation.indexed("phi", state, s)

        work.step(
            r"Let $@phi_@j(@s) = \mathrm{E}[e^{-@s@Q};\ @X = @j]$. Only state 0 has mass at $@Q = 0$, and that mass is "
            r"the unused share of the drain, $@mass$. The differential equations become, with $@j \ge 2$,",
            (self.here(beta - c * s) * phi(0), self.here(b * phi(1) - c * (1 - rho) * s)),
            (self.here(middle) * phi(1), self.here(beta * phi(0) + b * phi(2))),
            (self.here(middle) * phi(j), self.here(a * phi(j - 1) + b * phi(j + 1))),
            mass=self.here(1 - rho),
        )
        root = self.here(2 * b / (middle + sympy.sqrt(middle**2 - 4 * a * b)))
        self.letters[w] = work.define("w", root)
        work.step(
            r"So from state 1 on the $@phi_@j$ are geometric, with the ratio $@ratio$. Here $@w$ is the smaller root "
            r"of a quadratic, and is the transform of the fluid gained in a busy period of the source:",
            self.letters[w],
            (s, self.here(oriented(solved.s, SAMPLE))),
            ratio=self.here(a * w / b),
            w=self.letters[w],
        )
        lowest, content = with_load(solved.in_state_zero), with_load(solved.content)
        work.step(
            r"The equations of states 0 and 1, and then the sum over all states, give",
            (phi(0), self.here(lowest)),
            (r"\mathrm{E}[e^{-@s@Q}]", self.here(content)),
        )
        first, ratio = lowest * beta * w / b, a * w / b
        residuals = [
            (beta - c * solved.s) * lowest - b * first + c * (1 - rho) * solved.s,
            (a + b + sigma * solved.s) * first - beta * lowest - b * first * ratio,
            (a + b + sigma * solved.s) * ratio - a - b * ratio**2,
            lowest + first / (1 - ratio) - content,
        ]
        work.verify(
            "the transforms satisfy the equation of every state",
            [*(residual.xreplace(self.values) for residual in residuals), self.here(solved.s) - s],
        )
        return self.here(content)

    def moment(self, order: int, central: bool = False) -> Expr:
        """E Q^order, or with `central` the variance."""
        _ = self.transform
        self.work.step(
            r"The moments are the Taylor coefficients of this transform at $@s = 0$, where $@w = 1$.", w=self.letters[w]
        )
        values = moments_of(transforms().content, sympy.Dummy(), {w: Root(a, a + b, sigma, b, sympy.S.One)}, order)
        return self.shortest(with_load(values[2]) - with_load(values[1]) ** 2 if central else with_load(values[order]))

    def decay(self) -> Expr:
        """−s at the first singularity."""
        _ = self.transform
        (pole,) = poles(transforms().content)
        at_pole = self.shortest(oriented(-transforms().s.xreplace({w: pole}), SAMPLE))
        at_branch = self.here((sympy.sqrt(b) - sympy.sqrt(a)) ** 2 / sigma)
        self.work.step(
            r"As $@s$ falls below 0, $@w$ grows from 1 up to $@branch$, at a branch point. The transform has a pole "
            r"where $@w = @pole$. The decay rate is $-@s$ at whichever comes first.",
            w=self.letters[w],
            pole=self.here(pole),
            branch=self.here(sympy.sqrt(b / a)),
        )
        return sympy.Piecewise((at_pole, self.here(kappa**2) > self.here(a * b)), (at_branch, True))


def poles(function: Expr) -> list[Expr]:
    """The poles in w of a function whose denominator splits into linear factors."""
    factors = factor_powers(oriented(function, SAMPLE))
    return [-base.subs(w, 0) / base.diff(w) for base, power in factors if power < 0 and base.has(w)]


def _layer() -> Layer:
    return Layer(BusyPeriod(beta, a, b, r), c)


def _in_letters(expression: Expr) -> Expr:
    drain = beta * sigma / (kappa - a)
    return oriented(expression.xreplace({r: drain + sigma, c: drain}), SAMPLE)
