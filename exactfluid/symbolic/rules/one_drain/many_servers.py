"""The distribution under M/M/K with numeric parameters: exponentials plus a Bessel series.

It is the formula that the method "bessel" evaluates, and holds for any chain in which a single state repeats. The
poles and their weights are shown as certified decimals; the formula's `expr` has them as algebraic numbers.
"""

from typing import Any

import sympy
from flint import acb

from exactfluid.exact.algebra.quotients import OneVariable
from exactfluid.exact.numbers import Parameter, is_symbolic, to_fraction
from exactfluid.exact.precision import raise_precision
from exactfluid.flows.variables import Content
from exactfluid.language.symbols import Expr, from_sympy, to_sympy
from exactfluid.solvers.one_drain.bessel.method import Bessel
from exactfluid.solvers.transform import has_single_phase_tail
from exactfluid.symbolic.rule import DISTRIBUTION, Rule, no_closed_form
from exactfluid.symbolic.rules.general.roots import decimals, ordered_roots, polynomial, value_at
from exactfluid.symbolic.rules.one_drain.equations import balance_equations, servers
from exactfluid.symbolic.steps import Table
from exactfluid.symbolic.structures.birth_death import rows


class ManyServers(Rule):
    """C(w) = Σ c_k w^k is rational, where the function is e^(−θx) Σ c_k t^k I_k(αx)."""

    gives = DISTRIBUTION

    def matches(self) -> bool:
        layer = self.layer
        return layer.has_chain and has_single_phase_tail(layer) and not any(map(is_symbolic, layer.parameters()))

    def derive(self) -> Expr:
        work, name = self.work, "pdf" if self.request.name == "pdf" else "sf"
        solver, x = Bessel(Content(work.flow)), work.variable("x")
        self._function, self._rates = solver.coefficients_in_w(name), solver.rates
        a, b, sigma = (to_sympy(to_fraction(rate)) for rate in solver.rates)
        factors = self._function.denominator.factor()[1]
        if any(power > 1 for _, power in factors):
            raise no_closed_form("a transform with a repeated pole")
        self._factors = [factor for factor, _ in factors]
        self._inner = raise_precision(self._inner_roots, 128, 1 << 16)
        work.once(balance_equations)
        self._state_function(name, a, b, sigma)
        self._scale, speed = sympy.sqrt(b / a), 2 * sympy.sqrt(a * b) / sigma
        self._argument, self._fall = speed * x, sympy.exp(-(a + b) / sigma * x)
        exact = self._exact(a, b, sigma)
        self._scale, self._argument = work.abbreviate("t", self._scale), work.abbreviate("alpha", speed) * x
        shown = self._shown()
        work.record.exact = 1 - exact if self.request.name == "cdf" else exact
        return 1 - shown if self.request.name == "cdf" else shown

    def _inner_roots(self) -> list[tuple[int, int]]:
        """The factor and the place of each real pole with |w| < t for certain. Any choice gives a true formula."""
        square = self._rates[1] / self._rates[0]
        return [
            (number, place)
            for number, factor in enumerate(self._factors)
            for place, root in enumerate(ordered_roots(factor))
            if root.imag.is_zero() and root.real * root.real < square
        ]

    def _state_function(self, name: str, a: Expr, b: Expr, sigma: Expr) -> None:
        """Say what C(w) is: by a recurrence for M/M/K, and written out otherwise."""
        work, w, j, s = self.work, self.work.letter("w"), self.work.variable("j"), self.work.variable("s")
        pattern, legend = servers(self.layer), self.work.record.legend
        point, factor = (1 - w) * (b - a * w) / (sigma * w), (b - a * w**2) / (sigma * w)
        if pattern is None:
            quotient = polynomial(self._function.numerator, w) / polynomial(self._function.denominator, w)
            text = "In terms of $@w$, the transform of the fluid gained on the way one level down, solving gives"
            legend.append(work.worded(text, ("@s", point), ("@C(@w)", quotient)))
            work.downgrade("solved")
            return
        up, down, drift = (part.subs(sympy.Symbol("j"), j) for part in pattern)
        last, mean_input, mean_drain = len(rows(self.layer) or ()) - 1, *self.layer.means()
        unused, p = to_sympy(to_fraction(mean_drain - mean_input)), work.notation.indexed
        mass, fall = (sympy.Function(work.fresh(letter).name)(w) for letter in "YW")
        top = p("P", last) / (1 - a * w / b)
        transform, empty = unused * mass / fall, unused / -drift.subs(j, 0)
        if name == "pdf" and 0 in self.layer.signs:
            empty = work.notation.written_out(work.derive("empty"))
        legend.append(
            work.worded(
                rf"From state {last} on the transforms are geometric in the state. Write their ratio as $@ratio$, and "
                rf"let $@P_@j$ be that of state $@j$ over that of state {last}. For $@j = {last}, \dots, 1$ the "
                r"recurrence below gives each $@P_@j$ as a Laurent polynomial in $@w$, and with them a rational "
                r"function $@C$:",
                ("@s", point),
                (p("P", last + 1), a * w / b),
                (p("P", last), 1),
                (up * p("P", j - 1), (up + down + drift * s) * p("P", j) - down.subs(j, j + 1) * p("P", j + 1)),
                (mass, top + sympy.Sum(p("P", j), (j, 0, last - 1))),
                (fall, -sigma * top - sympy.Sum(drift.replace(sympy.Min, lambda *_: j) * p("P", j), (j, 0, last - 1))),
                ("@C(@w)", factor * (transform - empty if name == "pdf" else (1 - transform) / s)),
                ratio=a * w / b,
            )
        )
        gap = self._by_recurrence(name, from_sympy(empty)) - self._function
        work.verify("the recurrence gives the solution of the equations of all states", [polynomial(gap.numerator, w)])

    def _by_recurrence(self, name: str, empty: Parameter) -> Any:
        field, found, (a, b, sigma) = OneVariable(), rows(self.layer) or [], self._rates
        w = field.variable
        s, values = (1 - w) * (b - w * a) / (w * sigma), [field.number(1), w * (a / b)]
        for j in range(len(found) - 1, 0, -1):
            (up, down, drift), following = found[j], found[min(j + 1, len(found) - 1)].down
            values.insert(0, ((s * drift + up + down) * values[0] - values[1] * following) / found[j - 1].up)
        values[-2:] = [values[-2] / (1 - values[-1])]
        mean_input, mean_drain = self.layer.means()
        weighted = sum(value * row.drift for value, row in zip(values, found, strict=True))
        transform = sum(values, field.number(0)) * (mean_input - mean_drain) / weighted
        laplace = transform - empty if name == "pdf" else (1 - transform) / s
        return laplace * (b - w * w * a) / (w * sigma)

    def _leading(self) -> list[Expr]:
        """The terms from the polynomial part of C(w), but for its constant."""
        whole = (self._function.numerator // self._function.denominator).coeffs()
        return [
            to_sympy(to_fraction(value)) * self._scale**k * sympy.besseli(k, self._argument)
            for k, value in enumerate(whole)
            if k
        ]

    def _combined(self, exponentials: Expr, inner_weight: Expr, coefficient: Expr) -> Expr:
        k, function = self.work.letter("k"), self._function
        start = to_sympy(to_fraction(function.numerator[0] / function.denominator[0]))
        first = (start - inner_weight) * sympy.besseli(0, self._argument) + sympy.Add(*self._leading())
        series = sympy.Sum(coefficient * sympy.besseli(k, self._argument), (k, 1, sympy.oo))
        return exponentials + self._fall * (first + series)

    def _shown(self) -> Expr:
        work, i, k = self.work, self.work.letter("m"), self.work.letter("k")  # the table's i is the imaginary unit
        pole, weight, rate = (work.notation.indexed(letter, i) for letter in ("w", "A", "zeta"))
        inner, poles = len(self._inner), self._function.denominator.degree()

        def over(term: Expr, first: int, last: int) -> Expr:
            return sympy.Sum(term, (i, first, last)) if first < last else term.subs(i, first) * int(first == last)

        cells = decimals(self._numbers)
        table = tuple((str(n), *row, *[""] * (3 - len(row))) for n, row in enumerate(cells, 1))
        work.record.legend.append(
            work.worded(
                r"The coefficient of $@w^@k$ in $@C(@w)$ is that of $@term$ in the result, where $I_@k$ is the "
                r"modified Bessel function. Each pole $@w_@m$ of $@C$ adds $@A_@m / (1 - @w / @w_@m)$ to it. For a "
                r"real pole with $|@w_@m| < @t$, the generating function of the $I_@k$ sums that part to an "
                r"exponential, with the rate $@zeta_@m = -@s$, less a series that converges quickly. Every digit in "
                r"the table is certified.",
                table=Table(tuple(map(work.notation.latex, (i, pole, weight, rate))), table),
                t=self._scale,
                term=sympy.Pow(self._scale, k, evaluate=False) * self._fall * sympy.besseli(k, self._argument),
            )
        )
        value = over(weight * (self._scale / pole) ** k, inner + 1, poles) - over(
            weight * (pole / self._scale) ** k, 1, inner
        )
        exponentials = over(weight * sympy.exp(-(rate * work.variable("x"))), 1, inner)
        return self._combined(exponentials, over(weight, 1, inner), work.function("g_", (k,), value)(k))

    def _numbers(self) -> list[list[acb]]:
        """Each pole with its weight, the inner ones first and with their rates, from the slowest."""
        (a, b, sigma), function = self._rates, self._function
        inner, outer = [], []
        for number, factor in enumerate(self._factors):
            for place, w in enumerate(ordered_roots(factor)):
                row = [w, -value_at(function.numerator, w) / (w * value_at(function.denominator.derivative(), w))]
                if (number, place) in self._inner:
                    inner.append([*row, (w - 1) * (b - a * w) / (sigma * w)])
                else:
                    outer.append(row)
        return sorted(inner, key=lambda row: row[2].real.mid()) + outer

    def _exact(self, a: Expr, b: Expr, sigma: Expr) -> Expr:
        w, k, function, scale = sympy.Symbol("w"), self.work.letter("k"), self._function, self._scale
        exponentials, weights, coefficient = [], [], []
        for number, factor in enumerate(self._factors):
            # The part of the partial fractions over this factor.
            part = function.numerator * (function.denominator // factor).xgcd(factor)[1] % factor
            weight, roots = -polynomial(part, w) / (w * polynomial(factor.derivative(), w)), polynomial(factor, w)
            coefficient.append(sympy.RootSum(roots, sympy.Lambda(w, weight * (scale / w) ** k), w, auto=False))
            for pole in (sympy.CRootOf(sympy.Poly(roots, w), place) for own, place in self._inner if own == number):
                weights.append(amplitude := weight.xreplace({w: pole}))
                rate = (pole - 1) * (b - a * pole) / (sigma * pole)
                exponentials.append(amplitude * sympy.exp(-(rate * self.work.variable("x"))))
                coefficient.append(-amplitude * ((scale / pole) ** k + (pole / scale) ** k))
        return self._combined(sympy.Add(*exponentials), sympy.Add(*weights), sympy.Add(*coefficient))
