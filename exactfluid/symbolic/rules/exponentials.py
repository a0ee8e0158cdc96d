"""The distribution under a finite chain as a sum of exponentials, where the roots have a closed form."""

from typing import Any, NamedTuple

import sympy

from exactfluid.language.rational_functions import RationalFunctions, factored
from exactfluid.language.symbols import Expr
from exactfluid.symbolic.rules.chain_forms import no_closed_form, rational_transform
from exactfluid.symbolic.workspace import Workspace


class Mode(NamedTuple):
    """The term weight · x^degree / degree! · e^(−rate·x) of the tail."""

    weight: Expr
    rate: Expr
    degree: int = 0


class Exponentials:
    """The partial fractions of the tail's transform. Its denominator must split into factors of degree 1 or 2."""

    def __init__(self, work: Workspace) -> None:
        if not work.layer.has_chain or not work.layer.chain.ends:
            raise no_closed_form("this quantity under this source")
        self._work, self._s = work, work.variable("s")
        self._tail = factored((1 - rational_transform(work, self._s)) / self._s)
        factors = [factor.as_base_exp() for factor in sympy.Mul.make_args(self._tail)]
        poles = [(sympy.Poly(base, self._s), -int(power)) for base, power in factors if power < 0 and base.has(self._s)]
        for polynomial, power in poles:
            if polynomial.degree() > 2 or (polynomial.degree() == 2 and power > 1):
                degree = polynomial.degree() * power
                raise no_closed_form(
                    f"the roots of a factor of degree {degree}", "the transform and the moments have one"
                )
        work.step(
            r"The tail has the transform $(1 - \mathrm{E}[e^{-sQ}]) / s$, a rational function. Each of its poles gives "
            r"one exponential, weighted by the residue. Its denominator is",
            ("D(s)", work.tidy(sympy.Mul(*(polynomial.as_expr() ** power for polynomial, power in poles)), self._s)),
        )
        self.modes: list[Mode] = []
        self._maybe_complex = False
        self._pairs: list[tuple[Expr, Expr, Expr, Expr]] = []
        self._numbered = len(poles) > 1 or poles[0][0].degree() > 1
        for number, (polynomial, power) in enumerate(poles, 1):
            (self._linear if polynomial.degree() == 1 else self._quadratic)(polynomial, power, number)

    def tail(self, x: Expr) -> Expr:
        """P(Q > x)."""
        terms = [
            weight * x**degree / sympy.factorial(degree) * sympy.exp(-(rate * x)) for weight, rate, degree in self.modes
        ]
        for cosine, sine, rate, frequency in self._pairs:
            terms.append(sympy.exp(-(rate * x)) * (cosine * sympy.cos(frequency * x) + sine * sympy.sin(frequency * x)))
        return sympy.Add(*terms)

    def coefficient(self, n: Expr) -> Expr:
        """b(n): the Poisson series of e^(−ζx) has the coefficients (1 − ζ/θ)^n."""
        if self._pairs or any(mode.degree for mode in self.modes):
            raise no_closed_form("b(n) with complex or repeated roots", "the generating function has one")
        theta = self._work.abbreviate("theta", self._work.tidy(self._work.layer.poisson_rate))
        self._work.step(
            r"In the Poisson series of rate $\theta$, $e^{-\zeta x}$ has the coefficients $(1 - \zeta/\theta)^n$."
        )
        return 1 - sympy.Add(*(weight * (1 - rate / theta) ** n for weight, rate, _ in self.modes))

    def decay(self) -> Expr:
        """The least rate. It is real, by Perron and Frobenius."""
        self._work.step("The decay rate is the least of the rates.")
        rates = {self._work.written_out(mode.rate) for mode in self.modes}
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

    def _quadratic(self, polynomial: Any, _: int, number: int) -> None:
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
        for factor in sympy.Mul.make_args(sympy.denom(tidy)):
            if work.conditions.region.sign(base := factor.as_base_exp()[0]) is None:
                work.require(sympy.Ne(base, 0, evaluate=False))
        return work.abbreviate(f"{letter}_{number}" if self._numbered else letter, tidy)
