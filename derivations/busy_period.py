"""The busy period under one on-off source. Usage: python derivations/busy_period.py [OUTPUT.tex]"""

import sys

import sympy

import exactfluid as ef

document = ef.Document("The busy period of a fluid queue")
queue = ef.FluidQueue(ef.OnOff("alpha", "beta", "r"), "c")

document.section("The transform").formula(ef.derive(queue, "busy-transform"), steps=True)
document.section("Catalan numbers and Bessel functions")
document.paragraph(r"""The root is a generating function of the Catalan numbers, so a busy period is a random odd number
    of exponential stages. Term by term, its density is""")
document.formula(series := ef.derive(queue, "busy-pdf", form="catalan"))
document.paragraph("This is the power series of a modified Bessel function:")
document.formula(density := ef.derive(queue, "busy-pdf"))
document.paragraph("The mean is").formula(ef.derive(queue, "busy-mean"))
document.section("Many sources")
document.paragraph("The same holds for $N$ such sources, as long as one alone is above the drain, with other rates:")
document.formula(ef.derive(ef.FluidQueue(ef.OnOff("alpha", "beta", "r", "N"), "c"), "busy-pdf"))

document.section("Numeric check against the series")
document.paragraph(r"""For $\alpha = 1$, $\beta = 4$, $r = 3$ and $c = 1$, the table has the density from the Bessel
    function, from 60 terms of the Catalan series, and from the certified solver.""")
values, rows = {"alpha": 1, "beta": 4, "r": 3, "c": 1}, []
for t in (1, 5):
    first = density.subs(values, t=t).evalf(30)
    second = ef.Formula("", series.expr.subs(sympy.oo, 59)).subs(values, t=t).evalf(30)
    certified = queue.subs(values).busy_pdf(t, digits=15)
    assert str(first) in certified and str(second) in certified
    rows.append([t, str(first.evalf(15)), str(second.evalf(15)), certified])
document.table([sympy.Symbol("t"), "Bessel", "Catalan", "certified"], rows)
document.write(sys.argv[1] if sys.argv[1:] else "busy_period.tex")
