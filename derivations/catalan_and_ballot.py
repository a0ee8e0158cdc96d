"""Catalan and ballot numbers. Usage: python derivations/catalan_and_ballot.py [OUTPUT.tex]"""

import sys

import sympy

import exactfluid as ef

k, n, z = sympy.symbols("k n z")
document = ef.Document("Catalan and ballot numbers")

document.section("The generating function and its powers")
document.paragraph(r"""A Catalan path splits at its first return, so $C(z) = \sum_n c_n z^n$ obeys $C = 1 + z C^2$.
    The root that is finite at 0, and its coefficients, are""")
document.formula(ef.Formula("C(z)", ef.catalan_function(z))).formula(ef.Formula("c_n", ef.catalan(n)))
document.paragraph(r"Lagrange inversion gives the coefficient of $z^n$ in $C(z)^k$, the ballot number")
document.formula(ef.Formula("s(k, n)", ef.ballot(k, n)))
for power in range(1, 5):
    taylor = sympy.series(ef.catalan_function(z, power), z, 0, 7).removeO()
    assert taylor == sum(ef.ballot(power, index) * z**index for index in range(7))
document.paragraph("The table agrees with the Taylor series of the powers.")
document.table(
    [k, *(sympy.Eq(n, index) for index in range(7))], [[i, *(ef.ballot(i, j) for j in range(7))] for i in range(1, 5)]
)

document.section("In a fluid queue")
document.paragraph(r"""A busy period of M/M/1 is a Catalan path whose steps go up with probability $p$ and down with
    probability $q$. So $\eta = C(pqz^2)$ enters the coefficients of the Poisson series of $\Pr\{Q \le x\}$:""")
document.formula(ef.derive(ef.load("mm1-symbolic"), "generating-function"))
document.paragraph("Ballot numbers invert it:").formula(ef.derive(ef.load("mm1-symbolic"), "coefficient"))

document.section("Numeric check against the series")
queue = ef.load("figure-2-mm1")
formula = ef.derive(queue, "coefficient")
rows = [[i, formula.subs(n=i), queue.coefficient(i, method="series").exact] for i in (0, 1, 2, 5, 10)]
assert all(ballot_sum == series for _, ballot_sum, series in rows)
document.paragraph(r"For $\lambda = 2/5$, $\mu = 1$, $r = 2$ and $c = 1$ the two are the same fractions.")
document.table([n, "ballot sum", "series"], rows).write(sys.argv[1] if sys.argv[1:] else "catalan_and_ballot.tex")
