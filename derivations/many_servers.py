"""The tail under M/M/K: exponentials plus a Bessel series. Usage: python derivations/many_servers.py [OUTPUT.tex]"""

import sys

import sympy

import exactfluid as ef

document, queue = ef.Document("The tail under M/M/K"), ef.load("figure-2-mm10", {"source.servers": 3})

document.section("The transform")
document.paragraph("For three servers and symbolic parameters it is a continued fraction with a periodic end:")
document.formula(ef.derive(ef.FluidQueue(ef.MMK("lambda", "mu", "r", servers=3), "c"), "transform"))

document.section("Its inversion")
document.paragraph(
    r"With numbers for the parameters, the poles give a shorter form. Take $\lambda = 2/5$, $\mu = 1$, $r = 2$ and "
    r"$c = 1$."
)
tail = ef.derive(queue, "sf")
document.formula(tail, steps=True)

document.section("Numeric check against the series")
document.paragraph(r"The table has $\Pr\{Q > x\}$ from 40 terms of the formula, and from the certified Poisson series.")
numeric = tail.expr.replace(
    lambda part: isinstance(part, sympy.RootSum), lambda part: sympy.Add(*map(part.fun, part.poly.nroots(60)))
)
numeric = numeric.xreplace({root: root.evalf(60) for root in numeric.atoms(sympy.CRootOf)})
rows = []
for x in (1, 5):
    value = sympy.re(ef.Formula("", numeric.subs(sympy.oo, 39)).subs(x=x).evalf(30))
    series = queue.sf(x, digits=20, method="series")
    assert str(value) in series
    rows.append([x, str(value.evalf(20)), series])
document.table([sympy.Symbol("x"), "formula", "series"], rows)
document.write(sys.argv[1] if sys.argv[1:] else "many_servers.tex")
