"""The content of a later buffer in a tandem. Usage: python derivations/tandem_theorem.py [OUTPUT.tex]"""

import sys

import sympy

import exactfluid as ef

document, tandem = ef.Document("The content of a later buffer in a tandem"), ef.load("tandem-symbolic")

document.section("The output of a buffer")
document.paragraph(r"""$N$ on-off sources turn on at rate $\lambda$ and off at rate $\mu$, and each sends at rate $c_0$.
    By Lemmas 2.2 and 2.3 of Barbot and Sericola, \emph{Exact Stationary Solution to Tandem Fluid Queues}, the output
    of each buffer is a busy-period source MM1$(\beta, a, b, r)$:""")
outputs = [(number, tandem.output(number)) for number in (1, 2)]
document.table(
    ["buffer", *sympy.symbols("beta a b r")],
    [[number, out.turn_on, sympy.factor(out.arrival), out.service, out.rate] for number, out in outputs],
)

document.section("The next buffer")
document.paragraph(r"""The output depends on the buffer's own drain alone. So the formulas for buffer 2 hold for buffer
    $i + 1$, with $c_i$ and $c_{i+1}$ in place of $c_1$ and $c_2$. This is the paper's Theorem 4.1, corrected.""")
document.formula(ef.derive(tandem.buffer(2), "cdf", form="theorem"), steps=True)
document.paragraph("The mean content is").formula(ef.derive(tandem.buffer(2), "mean"))

document.section("Numeric check against the series")
buffer = ef.load("tandem").buffer(3)
formula = ef.derive(buffer, "coefficient", form="theorem")
rows = [[i, formula.subs(n=i), buffer.coefficient(i, method="series").exact] for i in range(6)]
assert all(theorem == series for _, theorem, series in rows)
document.paragraph(r"""For $N = 5$, $\lambda = 1/10$, $\mu = 2$, $c_0 = 4$ and the drains 3, 2 and $5/4$, the
    coefficients of the Poisson series of buffer 3 are the same fractions.""")
document.table([sympy.Symbol("n"), "theorem", "series"], rows).write(
    sys.argv[1] if sys.argv[1:] else "tandem_theorem.tex"
)
