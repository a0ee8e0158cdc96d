"""The distribution behind a busy-period source: Bessel series, a pole plus an integral, and Ammar's form."""

import sympy

from exactfluid.exact.errors import UnsupportedError
from exactfluid.language.symbols import Expr
from exactfluid.symbolic.algebra.orientation import oriented
from exactfluid.symbolic.rules.busy_source.letters import (
    SAMPLE,
    BusyPeriodForms,
    a,
    b,
    beta,
    c,
    kappa,
    poles,
    r,
    rho,
    sigma,
    transforms,
    w,
    with_load,
)

_INVERTED = {"sf": "the tail", "pdf": "the density", "joint": "state 0's part of the distribution"}
_SYMBOLS = {"sf": r"\Pr\{@Q > @x\}", "pdf": "@f(@x)", "joint": r"\Pr\{@X = 0,\ @Q \le @x\}"}
theta, alpha = sympy.Dummy("theta", positive=True), sympy.Dummy("alpha", positive=True)


class BesselForms:
    """Inverts transforms that are rational in w."""

    def __init__(self, forms: BusyPeriodForms) -> None:
        self.forms, self.work, self.x = forms, forms.work, forms.work.variable("x")
        self.theta = forms.name(theta, (a + b) / sigma)
        self.alpha = self.work.abbreviate("alpha", forms.here(2 * sympy.sqrt(a * b) / sigma))

    def series(self, quantity: str, state: Expr | None = None) -> Expr:
        """The tail ("sf"), the density ("pdf") or the joint distribution in `state`, as a Bessel series."""
        forms, work, k = self.forms, self.work, self.work.letter("k")
        shift = state or 0
        self._require_arrivals()
        kernel = self._laplace(quantity) * b / (sigma * w)
        argument, fall = self.alpha * self.x, sympy.exp(-self.theta * self.x)
        work.step(
            r"With $I_@k$ the modified Bessel function, $@power$ is the Laplace transform of $@pair$. So it remains to "
            rf"expand the Laplace transform of {_INVERTED[quantity]} in powers of $@w$, by partial fractions. It is",
            (rf"\int_0^\infty e^{{-@s@x}} {_SYMBOLS[quantity]} \, d@x", forms.here(with_load(self._laplace(quantity)))),
            power=forms.here(sigma * w ** (k + 1) / b),
            pair=forms.here(b / a) ** (k / 2) * fall * (sympy.besseli(k, argument) - sympy.besseli(k + 2, argument)),
            w=forms.letters[w],
        )
        residues = {pole: sympy.cancel(kernel * (1 - w / pole)).subs(w, pole) for pole in poles(kernel)}
        work.verify(
            "the partial fractions add up", [kernel - sum(part / (1 - w / pole) for pole, part in residues.items())]
        )
        common = sympy.gcd_list([sympy.numer(sympy.factor(value)) for value in residues.values()])
        common /= sympy.lcm_list([sympy.denom(sympy.factor(value)) for value in residues.values()])
        outside = with_load(common)
        if outside.xreplace(SAMPLE) < 0:
            common, outside = -common, with_load(-common)
        weights = sympy.Add(
            *(
                forms.here(oriented(value / common, SAMPLE))
                * work.abbreviate(f"t_{number}", forms.here(sympy.sqrt(b / a) / pole)) ** k
                for number, (pole, value) in enumerate(
                    sorted(residues.items(), key=lambda item: not item[0].has(kappa)), 1
                )
            )
        )
        bessel = sympy.besseli(k + shift, argument) - sympy.besseli(k + shift + 2, argument)
        lead = forms.here(outside)
        if shift != 0:
            work.step(
                r"For $@j \ge 1$ the factor $@w^@j$ in $@phi_@j / @phi_0$ shifts the orders by $@j$.",
                w=forms.letters[w],
            )
            lead *= forms.here(beta / a) * work.abbreviate("t_0", forms.here(sympy.sqrt(a / b))) ** shift
        return sympy.Mul(lead, fall, sympy.Sum(weights * bessel, (k, 0, sympy.oo)))

    def integral(self, quantity: str) -> Expr:
        """The tail or the density, as the residue at the pole plus an integral over the branch cut."""
        forms, work = self.forms, self.work
        phi, v = work.fresh("psi", real=True), sympy.Dummy("v")
        function = oriented(self._laplace(quantity) * (b - a * w**2) / (sigma * w), SAMPLE)
        (pole,) = (found for found in poles(function) if found.has(kappa))
        excess = kappa**2 - a * b
        weight = with_load(sympy.cancel(function * (1 - w / pole)).subs(w, pole) / excess)
        rate = work.abbreviate("zeta", forms.shortest(oriented(-transforms().s.subs(w, pole), SAMPLE)))
        # On the cut the conjugate of w is b / (aw), so the real part is a function of v = aw + b/w = 2√(ab) cos φ.
        top, bottom = sympy.fraction(sympy.cancel((function + function.subs(w, b / (a * w))) / 2))
        quadratic = a * w**2 - v * w + b
        real_part = sympy.cancel(sympy.rem(top, quadratic, w) / sympy.rem(bottom, quadratic, w))
        constant, shape = with_load(real_part / (4 * a * b - v**2)).as_independent(v, as_Add=False)
        work.step(
            r"In the inversion integral change the variable from $@s$ to $@w$, and move the path out to the circle "
            r"that is the image of the branch cut. The pole is crossed only if it lies inside, and it has the weight 0 "
            r"just as it meets the circle. But for its exponential, the integrand is",
            (r"@C(@s)", forms.here(with_load(function))),
            w=forms.letters[w],
        )
        wave = sympy.exp(-((self.theta - self.alpha * sympy.cos(phi)) * self.x))
        integrand = sympy.sin(phi) ** 2 * forms.here(shape.xreplace({v: 2 * sympy.sqrt(a * b) * sympy.cos(phi)})) * wave
        residue = forms.here(weight) * sympy.Max(forms.here(excess), 0) * sympy.exp(-rate * self.x)
        return residue + forms.here(4 * a * b * constant) / sympy.pi * sympy.Integral(integrand, (phi, 0, sympy.pi))

    def ammar(self, state: Expr) -> Expr:
        """The joint distribution for M/M/1 in the form of Ammar's Theorem 1, corrected."""
        forms, work = self.forms, self.work
        if forms.values[beta] != forms.values[a]:
            raise UnsupportedError("Ammar's form is for M/M/1; the form 'bessel' covers the busy-period source", "form")
        i, k = work.letter("i"), work.letter("k")
        y, ratio = work.fresh("y", real=True), work.abbreviate("t", forms.here(sympy.sqrt(a / b)))
        _ = forms.transform
        term = forms.here(r / c) ** k * (i + k) * ratio ** (i + k) * sympy.besseli(i + k, self.alpha * y)
        flux = work.function("q", (i, y), -forms.here(1 - rho) / y * sympy.Sum(term, (k, 0, sympy.oo)))
        work.step(
            r"Take the net probability flow from state $@i$ down to the state below, with $@Q \le @y$, divided by the "
            r"drift of a busy state. Its transform is a geometric series in $@w$, whose powers are the transforms of "
            r"Bessel functions. So that flow is $@fall$ times",
            flux,
            y=y,
            w=forms.letters[w],
            fall=sympy.exp(-self.theta * y),
        )
        work.step(
            "The equation of state 0 then takes one integration, and the flows give each state from the one below."
        )
        integral = sympy.Integral(sympy.exp(-self.theta * y) * flux(1, y), (y, 0, self.x))
        lowest = forms.here(1 - rho) - forms.here(sigma / c) * integral
        if state == 0:
            return lowest
        rest = sympy.Sum(flux(i, self.x) * forms.here(a / b) ** (state - i), (i, 1, state))
        lower = forms.here(a / b) ** state * work.function("F_0", (self.x,), lowest)(self.x)
        return lower + forms.here(sigma / b) * sympy.exp(-self.theta * self.x) * rest

    def _require_arrivals(self) -> None:
        """The series divides by a. That is 0 behind a single source whose rate equals the first drain of a tandem."""
        ties = {each.lhs: each.rhs for each in self.work.conditions.relations() if each.rel_op == "<="}
        if ties and self.work.sign(self.forms.values[a].xreplace(ties)) != 1:
            self.work.require(sympy.Ne(self.forms.letters[a], 0, evaluate=False))

    def _laplace(self, quantity: str) -> Expr:
        """The Laplace transform in x of the tail, the density or F_0."""
        _, solved = self.forms.transform, transforms()
        if quantity == "pdf":
            return solved.content - (1 - solved.load)
        return (1 - solved.content if quantity == "sf" else solved.in_state_zero) / solved.s
