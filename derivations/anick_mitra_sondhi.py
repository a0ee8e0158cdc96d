"""N on-off sources with any drain. Usage: python derivations/anick_mitra_sondhi.py [OUTPUT.tex]"""

import sys

import sympy

import exactfluid as ef

document = ef.Document("The solution of Anick, Mitra and Sondhi")
queue = ef.FluidQueue(ef.OnOff("alpha", "beta", "r", "N"), "c")

document.paragraph(r"""This is the model of Anick, Mitra and Sondhi, \emph{Stochastic Theory of a Data-Handling System
    with Multiple Sources}, which has $\beta = r = 1$. Its negative eigenvalues are the $-\zeta_k$ below.""")
document.section("The tail").formula(tail := ef.derive(queue, "sf"), steps=True)
document.section("The asymptote and the mean")
document.paragraph("The slowest exponential has a rational rate,").formula(ef.derive(queue, "decay"))
document.paragraph("and for large $x$ it is all that is left:").formula(ef.derive(queue, "sf", form="asymptote"))
document.paragraph("Integrating the tail gives").formula(ef.derive(queue, "mean", form="spectral"))
document.paragraph("Where one source alone is above the drain, that sum is rational:").formula(ef.derive(queue, "mean"))

document.section("Numeric check against the series")
document.paragraph(r"""For $N = 6$, $\alpha = 2/5$ and $\beta = r = 1$, the table has $\Pr\{Q > 1\}$ from the formula
    and from the certified solver. With $c = 3$ one state has the drift zero.""")
rows = []
for drain in (sympy.Rational(5, 2), sympy.Integer(3), sympy.Rational(11, 2)):
    values = {"N": 6, "alpha": "2/5", "beta": 1, "r": 1, "c": drain}
    value, certified = tail.subs(values, x=1).evalf(30), queue.subs(values).sf(1, digits=20)
    assert str(value) in certified
    rows.append([drain, str(value.evalf(20)), certified])
document.table([sympy.Symbol("c"), "formula", "certified"], rows)
document.write(sys.argv[1] if sys.argv[1:] else "anick_mitra_sondhi.tex")
