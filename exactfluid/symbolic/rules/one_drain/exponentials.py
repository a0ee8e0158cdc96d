"""A distribution with a rational transform, as a sum of exponentials."""

from typing import Any, NamedTuple

import sympy
from flint import acb, fmpq, fmpq_poly

from exactfluid.language.rational_functions import RationalFunctions, factored
from exactfluid.language.symbols import Expr, factor_powers
from exactfluid.symbolic.rule import DISTRIBUTION, Rule, no_closed_form
from exactfluid.symbolic.rules.general.roots import decimals, ordered_roots, value_at
from exactfluid.symbolic.rules.one_drain.square_roots import LadderTransform, square_roots
from exactfluid.symbolic.rules.one_drain.transform import poisson_rate, rational_transform
from exactfluid.symbolic.steps import Table
from exactfluid.symbolic.workspace import Workspace


class Mode(NamedTuple):
    """The term weight · x^degree / degree! · e^(−rate·x) of the tail."""

    weight: Expr
    rate: Expr
    degree: int = 0


class Exponentials:
    """The partial fractions of the tail's transform. Its denominator must split into factors of degree 1 or 2."""

    def __init__(self, work: Workspace, transform: Expr) -> None:
        self._work, self._s = work, work.variable("s")
        self._tail = factored((1 - transform) / self._s)
        poles = _poles(self._tail, self._s)
        if degree := _hard_degree(poles):
            raise no_closed_form(f"the roots of a factor of degree {degree}", "the transform and the moments have one")
        work.step(
            r"So the tail has a rational Laplace transform, and each of its poles gives one exponential:",
            (r"(1 - \mathrm{E}[e^{-@s@Q}]) / @s", work.tidy(self._tail, self._s)),
        )
        self.modes: list[Mode] = []
        self._maybe_complex = False
        self._pairs: list[tuple[Expr, Expr, Expr, Expr]] = []
        self._numbered = len(poles) > 1 or poles[0][0].degree() > 1
        for number, (polynomial, power) in enumerate(poles, 1):
            if polynomial.degree() == 1:
                self._linear(polynomial, power, number)
            else:
                self._quadratic(polynomial, number)
        s = self._s
        terms = [weight / (s + rate) ** (degree + 1) for weight, rate, degree in self.modes]
        terms += [
            (even * (s + rate) + odd * wave) / ((s + rate) ** 2 + wave**2) for even, odd, rate, wave in self._pairs
        ]
        work.verify("the exponentials have this transform", [sympy.Add(*terms) - self._tail])

    def member(self, name: str, x: Expr) -> Expr:
        """The tail, the distribution function or the density."""
        terms = [
            weight * x**degree / sympy.factorial(degree) * sympy.exp(-(rate * x)) for weight, rate, degree in self.modes
        ]
        for cosine, sine, rate, frequency in self._pairs:
            terms.append(sympy.exp(-(rate * x)) * (cosine * sympy.cos(frequency * x) + sine * sympy.sin(frequency * x)))
        tail = sympy.Add(*terms)
        return tail if name == "sf" else 1 - tail if name == "cdf" else -tail.diff(x)

    def coefficient(self, n: Expr) -> Expr:
        """b(n): the Poisson series of e^(−ζx) has the coefficients (1 − ζ/θ)^n."""
        if self._pairs or any(mode.degree for mode in self.modes):
            raise no_closed_form("b(n) with complex or repeated roots", "the generating function has one")
        theta = poisson_rate(self._work)
        self._work.step(r"In that series $e^{-@u@x}$ has the coefficients $(1 - @u/@theta)^@n$, for any $@u$.")
        return 1 - sympy.Add(*(weight * (1 - rate / theta) ** n for weight, rate, _ in self.modes))

    def decay(self) -> Expr:
        """The least rate. It is real, by Perron and Frobenius."""
        self._work.step("The decay rate is the least of the rates.")
        rates = {self._work.notation.written_out(mode.rate) for mode in self.modes}
        if self._maybe_complex and len(self.modes) == 2:  # two roots of one quadratic, so both are real
            return self.modes[0].rate
        if self._maybe_complex:
            raise no_closed_form("the least of roots that may be complex")
        return -self._work.conditions.region.maximum([-rate for rate in rates]) if len(rates) > 1 else rates.pop()

    def _linear(self, polynomial: Any, power: int, number: int) -> None:
        root = -polynomial.nth(0) / polynomial.nth(1)
        rate = self._name("zeta", number, -root)
        regular = factored(self._tail * (self._s - root) ** power)
        for order in range(power):
            weight = regular.diff(self._s, order).xreplace({self._s: root}) / sympy.factorial(order)
            self.modes.append(Mode(self._name("A", number, weight), rate, power - 1 - order))

    def _quadratic(self, polynomial: Any, number: int) -> None:
        """At the roots m ± √Δ the residues are A ± B √Δ, computed in the field extended by √Δ."""
        work, field = self._work, RationalFunctions([self._tail, polynomial.as_expr()])
        lead, middle, low = map(field.number, polynomial.all_coeffs())
        centre = -middle / (2 * lead)
        square = centre**2 - low / lead

        def at_root(expression: Expr) -> tuple[Any, Any]:
            even = odd = field.number(0)
            for value in sympy.Poly(expression, self._s).all_coeffs():
                even, odd = even * centre + odd * square + field.number(value), even + odd * centre
            return even, odd

        numerator, denominator = sympy.fraction(self._tail)
        (p, q), (u, v) = at_root(numerator), at_root(denominator.diff(self._s))
        norm = u * u - v * v * square
        even, odd = (field.expression(value / norm) for value in (p * u - q * v * square, q * u - p * v))
        rate = self._name("zeta", number, field.expression(-centre))
        discriminant = field.expression(square)
        if work.conditions.region.sign(discriminant) == -1:
            frequency = work.abbreviate(f"omega_{number}", sympy.sqrt(work.tidy(-discriminant)))
            self._pairs.append(
                (self._name("A", number, 2 * even), self._name("B", number, -2 * odd) * frequency, rate, frequency)
            )
            return
        self._maybe_complex |= work.conditions.region.sign(discriminant) is None
        root = work.abbreviate(
            f"delta_{number}", sympy.Pow(work.tidy(discriminant), sympy.S.Half, evaluate=discriminant.is_number)
        )
        even, odd = self._name("A", number, even), self._name("B", number, odd)
        self.modes += [Mode(even + side * odd * root, rate - side * root) for side in (1, -1)]

    def _name(self, letter: str, number: int, value: Expr) -> Expr:
        """Abbreviate a value, and require that the roots are distinct as far as its denominator needs."""
        work, tidy = self._work, self._work.tidy(value)
        for base, _ in factor_powers(sympy.denom(tidy)):
            if work.conditions.region.sign(base) is None:
                work.require(sympy.Ne(base, 0, evaluate=False))
        return work.abbreviate(f"{letter}_{number}" if self._numbered else letter, tidy)


class SumOfExponentials(Rule):
    """A finite chain, or a ladder with no square root. With no symbols, roots of any degree are certified decimals."""

    gives = (*DISTRIBUTION, "coefficient", "decay")

    def matches(self) -> bool:
        if self.layer.has_chain and self.layer.chain.ends:
            return self.layer.has_one_draining_state
        return self.request.name in DISTRIBUTION and square_roots(self.work) == 0

    def derive(self) -> Expr:
        work, name, s = self.work, self.request.name, self.work.variable("s")
        if self.layer.chain.ends:
            transform = work.once(rational_transform)
        else:
            transform = work.notation.written_out(work.once(LadderTransform).value)
        poles = _poles(tail := factored((1 - transform) / s), s)
        is_simple = all(power == 1 for _, power in poles)
        if name in DISTRIBUTION and tail.free_symbols == {s} and is_simple and _hard_degree(poles):
            return self._tabulated(tail)
        modes = Exponentials(work, transform)
        if name in DISTRIBUTION:
            return modes.member(name, work.variable("x"))
        return modes.decay() if name == "decay" else modes.coefficient(work.variable("n"))

    def _tabulated(self, tail: Expr) -> Expr:
        work, name, s, x = self.work, self.request.name, self.work.variable("s"), self.work.variable("x")
        top, bottom = (sympy.Poly(side, s, domain="QQ") for side in sympy.fraction(sympy.together(tail)))
        above, below = (fmpq_poly([fmpq(q.p, q.q) for q in side.all_coeffs()[::-1]]) for side in (top, bottom))

        def numbers() -> list[list[acb]]:
            return [
                [-root, value_at(above, root) / value_at(below.derivative(), root)]
                for root in ordered_roots(below)[::-1]
            ]

        def term(weight: Expr, rate: Expr) -> Expr:
            return weight * (rate if name == "pdf" else 1) * sympy.exp(-(rate * x))

        i = work.letter("m")  # the table's i is the imaginary unit
        rate, weight = (work.notation.indexed(letter, i) for letter in ("zeta", "W"))
        rows = tuple((str(number), *row) for number, row in enumerate(decimals(numbers), 1))
        work.record.legend.append(
            work.worded(
                r"The Laplace transform of the tail is a rational function, with the poles $-@zeta_@m$ and the "
                r"residues $@W_@m$. Every digit in the table is certified.",
                table=Table(tuple(map(work.notation.latex, (i, rate, weight))), rows),
            )
        )
        work.downgrade("solved")
        residue = sympy.Lambda(s, term(top.as_expr() / bottom.diff().as_expr(), -s))
        exact, shown = sympy.RootSum(bottom, residue, auto=False), sympy.Sum(term(weight, rate), (i, 1, len(rows)))
        work.record.exact = 1 - exact if name == "cdf" else exact
        return 1 - shown if name == "cdf" else shown


def _poles(function: Expr, s: Expr) -> list[tuple[Any, int]]:
    factors = factor_powers(function)
    return [(sympy.Poly(base, s), -int(power)) for base, power in factors if power < 0 and base.has(s)]


def _hard_degree(poles: list[tuple[Any, int]]) -> int:
    """The degree of a factor whose roots are not written out; 0 if there is none."""
    return max(
        (pole.degree() * power for pole, power in poles if pole.degree() > 1 and pole.degree() * power > 2), default=0
    )
