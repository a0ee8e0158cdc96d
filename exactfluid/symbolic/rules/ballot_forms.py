"""The coefficients b(n) behind a busy-period source, from the inversion of Φ_G: Theorems 3.8 and 4.1, corrected."""

import sympy

from exactfluid.language.symbols import Expr
from exactfluid.symbolic.algebra import kernels
from exactfluid.symbolic.algebra.catalan import ballot, catalan_function
from exactfluid.symbolic.algebra.inversion import Inversion
from exactfluid.symbolic.rules.busy_period import BusyPeriodForms, a, b, beta, c, r, rho, sigma


class BallotForms:
    """The kernels in the paper's letters, with a model's parameters put in."""

    def __init__(self, forms: BusyPeriodForms) -> None:
        self.forms, self.work = forms, forms.work
        defined = kernels.paper_letters(beta, a, b, r, c)
        self.letters = {letter: forms.name(sympy.Dummy(letter.name), value) for letter, value in defined.items()}
        z = self.letters[kernels.z] = self.work.variable("z")
        self.letters[kernels.eta] = self.work.abbreviate(
            "eta", catalan_function(self._here(kernels.p * kernels.q) * z**2)
        )
        self.matrices, self.j = kernels.KeyMatrices(), self.work.variable("j")
        self.work.step(
            r"Let $G = I + A D^{-1} / \theta$ be the key matrix. Then $b(n)$ is the mass at 0 times the sum of row 0 "
            r"of $G^n$. $G$ differs from the matrix $T$ of M/M/1 in its first row alone, so its potential kernel "
            r"$\Phi_G(z) = \sum_n G^n z^n$ follows from that of $T$. With $\eta$ the Catalan generating function at "
            r"$pqz^2$, and for $j \ge 1$,",
            (r"(\Phi_G)_{0,0}", self._here(self.matrices.phi_G(0, 0))),
            (r"(\Phi_G)_{0,j}", self._here(self.matrices.phi_G(0, self.j))),
        )

    def generating_function(self) -> Expr:
        """Σ b(n) z^n."""
        self.work.step(r"The sum over $j$ is geometric, and $(1 - pz\eta)(1 - qz\eta) = (1 - z)\eta$ shortens it.")
        return self.forms.here(1 - rho) * self._here(self.matrices.first_row_sum())

    def coefficient(self, n: Expr) -> Expr:
        """b(n) as a single sum."""
        z, eta, p, q = kernels.z, kernels.eta, kernels.p, kernels.q
        self.work.step(
            r"The sum over $j$ is geometric. Partial fractions in $z\eta$ leave three geometric series, and the "
            r"coefficient of $z^{2i}$ in $\eta^k$ is $(pq)^i$ times the ballot number $s(k, i)$."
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
        work.step(
            r"Expand these in powers of $z\eta$. The coefficient of $z^{2i}$ in $\eta^k$ is $(pq)^i$ times the ballot "
            r"number $s(k, i)$, which turns each entry of $G^n$ into a finite sum. Up to the factor $p_0 / p$ for "
            r"$j \ge 1$, the entry $(0, j)$ is $g(n, j)$."
        )
        g = work.function(
            "g", (n, j), self._inverted(self.matrices.phi_G(0, j) * kernels.p / kernels.p_0, n, nested=True)
        )
        weight = self._here(kernels.p_0 / kernels.p)
        if weight == 1:
            return sympy.Sum(g(n, j), (j, 0, n))
        return g(n, 0) + weight * sympy.Sum(g(n, j), (j, 1, n))

    def distribution(self) -> Expr:
        """P(Q <= x) as the Poisson series of the theorems."""
        n, x = self.work.variable("n"), self.work.variable("x")
        mean = self.forms.name(sympy.Dummy("theta"), (a + b) / sigma) * x
        weight = sympy.Pow(mean, n, evaluate=False) / sympy.factorial(n)
        return self.forms.here(1 - rho) * sympy.exp(-mean) * sympy.Sum(weight * self._row_sum(n), (n, 0, sympy.oo))

    def _inverted(self, kernel: Expr, n: Expr, nested: bool) -> Expr:
        k, i = sympy.symbols("k i", integer=True)
        if self.letters[kernels.gamma] == 0:  # M/M/1, where a sum over the powers of γ would be one over 0^m
            kernel = kernel.xreplace({kernels.gamma: 0, kernels.p_0: kernels.p})
        numbers = self.work.function("s", (k, i), ballot(k, i))
        inverted = Inversion(kernel).coefficient(n, nested=nested, ballot=numbers)
        indices = {index: self.work.fresh(index.name, integer=True) for index in _bound_indices(inverted)}
        return inverted.xreplace(self.letters | indices)

    def _here(self, expression: Expr) -> Expr:
        return expression.xreplace(self.letters)


def _bound_indices(expression: Expr) -> list[Expr]:
    return sorted({limit[0] for total in expression.atoms(sympy.Sum) for limit in total.limits}, key=str)
