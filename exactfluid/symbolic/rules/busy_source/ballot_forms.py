"""The coefficients b(n) behind a busy-period source, from the inversion of Φ_G: Theorems 3.8 and 4.1, corrected."""

import sympy

from exactfluid.language.symbols import Expr
from exactfluid.symbolic.algebra import kernels
from exactfluid.symbolic.algebra.catalan import ballot, catalan_function
from exactfluid.symbolic.algebra.inversion import Inversion
from exactfluid.symbolic.rules.busy_source.letters import BusyPeriodForms, a, b, beta, c, r, rho

_RENAMED = {"rho": "tau", "p_0": "u"}
"""The paper's ρ is not the load, and its p_0 would share a letter with p."""


class BallotForms:
    """The kernels in the paper's letters, with a model's parameters put in."""

    def __init__(self, forms: BusyPeriodForms, is_named: bool) -> None:
        """`is_named` says that the statement of the model has explained θ and b(n)."""
        self.forms, self.work = forms, forms.work
        self.theta = self.work.notation.bind("theta", forms.here((a + b) / (r - c)))
        series = r"Write $\Pr\{@Q \le @x\} = \sum_@n @b(@n) \, e^{-@theta@x} (@theta@x)^@n / @n!$, with"
        self.work.step("For this model" if is_named else series, self.theta)
        defined = kernels.paper_letters(beta, a, b, r, c)
        self.letters = {
            letter: forms.name(sympy.Dummy(_RENAMED.get(letter.name, letter.name)), value)
            for letter, value in defined.items()
        }
        z = self.letters[kernels.z] = self.work.variable("z")
        self.letters[kernels.eta] = self.work.abbreviate(
            "eta", catalan_function(self._here(kernels.p * kernels.q) * z**2)
        )
        self.matrices, self.j = kernels.KeyMatrices(), self.work.variable("j")
        self.work.step(
            r"Divide each column of the generator by $@theta$ times its drift, and add the identity, to get the key "
            r"matrix $@G$. Then $@b(@n)$ is the mass at 0, $@mass$, times the sum of row 0 of $@G^@n$. From row 1 "
            r"on, $@G$ is the matrix of a random walk, so its potential kernel $@Phi(@z) = \sum_@n @G^@n @z^@n$ is "
            r"rational in $@z$ and the Catalan generating function $@eta$. For $@j \ge 1$,",
            (r"@Phi_{0,0}(@z)", self._here(self.matrices.phi_G(0, 0))),
            (r"@Phi_{0,@j}(@z)", self._here(self.matrices.phi_G(0, self.j))),
            mass=forms.here(1 - rho),
            eta=self.letters[kernels.eta],
        )

    def generating_function(self) -> Expr:
        """Σ b(n) z^n."""
        self.work.step(
            r"The sum over $@j$ is geometric, and the quadratic equation of $@eta$ shortens it.",
            eta=self.letters[kernels.eta],
        )
        return self.forms.here(1 - rho) * self._here(self.matrices.first_row_sum())

    def coefficient(self, n: Expr) -> Expr:
        """b(n) as a single sum."""
        z, eta, p, q = kernels.z, kernels.eta, kernels.p, kernels.q
        self.work.step(
            r"The sum over $@j$ is geometric, and partial fractions in $@u$ leave three geometric series.",
            u=self._here(z * eta),
        )
        row_sum = self.matrices.first_row_sum() * (1 - z) * eta / ((1 - p * z * eta) * (1 - q * z * eta))
        xi = sympy.Dummy("xi", positive=True)
        self.letters[xi] = self.work.abbreviate("xi", self._here(kernels.gamma + kernels.rho * q))
        row_sum = row_sum.xreplace({kernels.gamma: xi - kernels.rho * q})
        return self.forms.here(1 - rho) * self._inverted(row_sum, n, nested=False)

    def theorem_coefficient(self, n: Expr) -> Expr:
        """b(n), arranged as in the paper: by state, and by powers of γ and ρ."""
        return self.forms.here(1 - rho) * self._row_sum(n)

    def _row_sum(self, n: Expr) -> Expr:
        work, j = self.work, self.j
        work.step(r"Expand these in powers of $@u$.", u=self._here(kernels.z * kernels.eta))
        g = work.function(
            "g", (n, j), self._inverted(self.matrices.phi_G(0, j) * kernels.p / kernels.p_0, n, nested=True)
        )
        weight = self._here(kernels.p_0 / kernels.p)
        factor = r", up to the factor $@weight$ for $@j \ge 1$," * (weight != 1)
        work.step(rf"So the entry $(0, @j)$ of $@G^@n$ is{factor} the finite sum", g, weight=weight)
        if weight == 1:
            return sympy.Sum(g(n, j), (j, 0, n))
        return g(n, 0) + weight * sympy.Sum(g(n, j), (j, 1, n))

    def distribution(self) -> Expr:
        """P(Q <= x) as the Poisson series of the theorems."""
        n, x = self.work.variable("n"), self.work.variable("x")
        mean = self.theta * x
        weight = sympy.Pow(mean, n, evaluate=False) / sympy.factorial(n)
        return self.forms.here(1 - rho) * sympy.exp(-mean) * sympy.Sum(weight * self._row_sum(n), (n, 0, sympy.oo))

    def _inverted(self, kernel: Expr, n: Expr, nested: bool) -> Expr:
        k, i = self.work.letter("k"), self.work.letter("i")
        if self.letters[kernels.gamma] == 0:  # M/M/1, where a sum over the powers of γ would be one over 0^m
            kernel = kernel.xreplace({kernels.gamma: 0, kernels.p_0: kernels.p})
        numbers = self.work.function("s", (k, i), ballot(k, i))
        self.work.step(
            r"The coefficient of $@z^{2@i}$ in $@power$ is $@product$ times the ballot number",
            numbers,
            power=self._here(kernels.eta) ** k,
            product=sympy.Pow(self._here(kernels.p * kernels.q), i, evaluate=False),
        )
        inverted = Inversion(kernel).coefficient(n, nested=nested, ballot=numbers)
        indices = {index: self._index(index.name) for index in _bound_indices(inverted)}
        return inverted.xreplace(self.letters | indices)

    def _index(self, name: str) -> Expr:
        return self.work.letter(name) if name in ("i", "k") else self.work.fresh(name, integer=True)

    def _here(self, expression: Expr) -> Expr:
        return expression.xreplace(self.letters)


def _bound_indices(expression: Expr) -> list[Expr]:
    return sorted({limit[0] for total in expression.atoms(sympy.Sum) for limit in total.limits}, key=str)
