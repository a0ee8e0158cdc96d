"""The solution in Bessel functions. Usage: python derivations/bessel_solution.py [OUTPUT.tex]"""

import sys

import sympy

import exactfluid as ef

document, queue = ef.Document("The solution in Bessel functions"), ef.load("busy-period-symbolic")

document.section("The tail behind a busy-period source").formula(ef.derive(queue, "sf"), steps=True)
document.section("The density and the joint distribution")
document.formula(ef.derive(queue, "pdf")).paragraph("For the busy states,").formula(ef.derive(queue, "joint"))
document.section("A pole and an integral")
document.paragraph("Moving the path of inversion onto the branch cut shows the behaviour for large $x$:")
document.formula(ef.derive(queue, "sf", form="integral")).paragraph("Hence").formula(ef.derive(queue, "decay"))
document.section("Ammar's form for M/M/1")
document.paragraph(r"""This is Theorem 1 of Ammar, \emph{New simple stationary solution of a fluid queue driven by an
    M/M/1 Queue}, corrected. That paper's $r$ is our $r - c$, and its $r_0$ is $-c$.""")
document.formula(ef.derive(ef.load("mm1-symbolic"), "joint", form="ammar"))

document.section("Numeric check against the series")
document.paragraph(r"""M/M/1 with $\mu = 1$, $r = 2$ and $c = 1$ has no pole at $\lambda = 1/5$, a pole on the
    branch point at $\lambda = 1/4$, and a free pole at $\lambda = 2/5$. The table has $\Pr\{Q > 5\}$ from the first
    60 terms of the formula, and from the certified Poisson series.""")
rows = []
for arrival in (sympy.Rational(1, 5), sympy.Rational(1, 4), sympy.Rational(2, 5)):
    numeric = ef.FluidQueue(ef.MMK(arrival, 1, 2), 1)
    tail = ef.derive(numeric, "sf").expr
    value = tail.subs(dict.fromkeys(tail.free_symbols, 5)).subs(sympy.oo, 59).doit().evalf(30)
    series = numeric.sf(5, digits=20, method="series")
    assert str(value) in series
    rows.append([arrival, str(value.evalf(20)), series])
document.table([sympy.Symbol("lambda"), "formula", "series"], rows).write(
    sys.argv[1] if sys.argv[1:] else "bessel_solution.tex"
)
