"""The transform of the buffer behind a busy-period source MM1(β, a, b, r), and what follows from it directly.

The algebra is done once, in letters, by the same code that the certified solver runs on numbers. A model's own
parameters are put in afterwards.
"""

from functools import cache, cached_property
from typing import NamedTuple

import sympy

from exactfluid.flows.layer import Layer
from exactfluid.language.rational_functions import RationalFunctions
from exactfluid.language.symbols import Expr, to_sympy
from exactfluid.solvers.one_drain.moments import moments
from exactfluid.solvers.transform import SinglePhaseTail
from exactfluid.sources.busy_period import BusyPeriod
from exactfluid.symbolic.workspace import Workspace, oriented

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

    def __init__(self, work: Workspace, source: BusyPeriod) -> None:
        self.work = work
        given = {
            beta: source.turn_on,
            a: source.arrival,
            b: source.service,
            r: source.rate,
            c: work.layer.constant_drain,
        }
        self.values: dict[Expr, Expr] = {}
        self.letters: dict[Expr, Expr] = {}
        self._by_value: dict[Expr, Expr] = {}
        for letter, value in given.items():
            self.name(letter, to_sympy(value))
        self.name(sigma, r - c)
        self.name(kappa, a + beta * (r - c) / c)
        self.name(rho, r * beta / (c * (b - a + beta)), "rho_0")

    def name(self, letter: Expr, definition: Expr, name: str = "") -> Expr:
        """Give a new letter its value, written in the model's parameters or in the letters, whichever is shorter."""
        value = self.values[letter] = self.work.tidy(definition.xreplace(self.values))
        if value not in self._by_value or value.is_number:
            shorter = min(value, definition.xreplace(self.letters), key=sympy.count_ops)
            self._by_value[value] = self.work.abbreviate(name or letter.name, shorter)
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
        work, solved = self.work, transforms()
        middle = self.here(a + b + sigma * work.variable("s"))
        self.letters[w] = work.abbreviate(
            "w", self.here(2 * b) / (middle + sympy.sqrt(middle**2 - self.here(4 * a * b)))
        )
        work.step(
            r"Let $\varphi_j(s) = \mathrm{E}[e^{-sQ}; X = j]$. From state 1 on, the differential equations make "
            r"$\varphi_j$ geometric in $j$. Its ratio comes from $w$, the transform of the fluid gained in one busy "
            r"period, which is the smaller root of a quadratic:",
            ("s", self.here(oriented(solved.s, SAMPLE))),
            (r"\varphi_{j+1} / \varphi_j", self.here(a * w / b)),
        )
        content = with_load(solved.content)
        work.step(
            r"Only state 0 has mass at $Q = 0$, and that mass is the unused share of the drain. The equations of "
            r"states 0 and 1, and then the sum over all states, give",
            (r"\varphi_0(s)", self.here(with_load(solved.in_state_zero))),
            (r"\mathrm{E}[e^{-sQ}]", self.here(content)),
        )
        return self.here(content)

    def moment(self, order: int, central: bool = False) -> Expr:
        """E Q^order, or with `central` the variance."""
        field = RationalFunctions(_layer().parameters())
        values = moments(_layer(), field, order)
        _ = self.transform
        self.work.step(r"The moments are the Taylor coefficients of this transform at $s = 0$, where $w = 1$.")
        if central:
            second, first = (with_load(_in_letters(field.expression(values[k]))) for k in (2, 1))
            return self.shortest(second - first**2)
        return self.shortest(with_load(_in_letters(field.expression(values[order]))))

    def decay(self) -> Expr:
        """−s at the first singularity."""
        _ = self.transform
        (pole,) = poles(transforms().content)
        at_pole = self.shortest(oriented(-transforms().s.xreplace({w: pole}), SAMPLE))
        at_branch = self.here((sympy.sqrt(b) - sympy.sqrt(a)) ** 2 / sigma)
        self.work.step(
            r"As $s$ falls below 0, $w$ grows from 1 up to a branch point. The decay rate is $-s$ at the pole of the "
            r"transform if $w$ meets it first, and at the branch point otherwise. They lie at",
            (r"w_{\mathrm{pole}}", self.here(pole)),
            (r"w_{\mathrm{branch}}", self.here(sympy.sqrt(b / a))),
        )
        return sympy.Piecewise((at_pole, self.here(kappa**2) > self.here(a * b)), (at_branch, True))


def poles(function: Expr) -> list[Expr]:
    """The poles in w of a function whose denominator splits into linear factors."""
    factors = (factor.as_base_exp() for factor in sympy.Mul.make_args(oriented(function, SAMPLE)))
    return [-base.subs(w, 0) / base.diff(w) for base, power in factors if power < 0 and base.has(w)]


def _layer() -> Layer:
    return Layer(BusyPeriod(beta, a, b, r), c)


def _in_letters(expression: Expr) -> Expr:
    drain = beta * sigma / (kappa - a)
    return oriented(expression.xreplace({r: drain + sigma, c: drain}), SAMPLE)
