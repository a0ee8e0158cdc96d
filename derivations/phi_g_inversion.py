"""The potential kernel of G and its inversion. Usage: python derivations/phi_g_inversion.py [OUTPUT.tex]"""

import sys

import sympy

import exactfluid as ef

document, keys = ef.Document("The potential kernel of the key matrix and its inversion"), ef.KeyMatrices()
n, j, s = sympy.Symbol("n", integer=True), sympy.Symbol("j", integer=True), sympy.Function("s")
places = [(0, 0), (0, 1), (1, 0)]

document.section("The key matrices")
document.paragraph(r"""We follow Barbot and Sericola, \emph{Exact Stationary Solution to Tandem Fluid Queues},
    section 3. The key matrix is $G = I + A D^{-1} / \theta$, and $T$ is its case $\beta = a$.
    They differ by $U$, in the first row.""")
document.table(["entry", "T", "U", "G"], [[str(at), keys.T(*at), keys.U(*at), keys.G(*at)] for at in places])
document.paragraph("The letters are, for the source MM1$(\\beta, a, b, r)$ and the drain $c$:")
letters = ef.KeyMatrices(ef.load("busy-period-symbolic")).letters
document.table(list(letters), [list(letters.values())])

document.section("The kernels")
document.paragraph(r"With $\eta = C(pqz^2)$, Lemma 3.4 gives $\Phi_T$. Then $L = U \Phi_T$ has a single row:")
document.formula(ef.Formula(r"(\Phi_T)_{0,0}", keys.phi_T(0, 0))).formula(ef.Formula("L_{0,0}", keys.L(0, 0)))
document.paragraph(
    r"So $\Phi_L$ is a geometric series, and $\Phi_G = \Phi_T \Phi_L$. Modulo $\eta = 1 + pqz^2\eta^2$, for $j \ge 1$,"
)
for left, kernel in (
    (r"(\Phi_L)_{0,0}", keys.phi_L(0, 0)),
    (r"(\Phi_G)_{0,0}", keys.phi_G(0, 0)),
    (r"(\Phi_G)_{0,j}", keys.phi_G(0, j)),
):
    document.formula(ef.Formula(left, kernel))

document.section("The inversion")
document.paragraph(r"Expanding in powers of $z\eta$, with $s(k, n)$ the ballot numbers, gives for $n \ge j \ge 1$")
document.formula(ef.Formula("G^n_{0,j}", ef.Inversion(keys.phi_G(0, j)).coefficient(n, nested=True, ballot=s)))
document.paragraph("The sum over $j$, arranged as in the paper, is its Theorem 3.8 corrected:")
document.formula(ef.derive(ef.load("busy-period-symbolic"), "cdf", form="theorem"))

document.section("Numeric check against the series")
queue = ef.load("busy-period")
numeric = ef.KeyMatrices(queue)
inverted = ef.Inversion(numeric.first_row_sum(), numeric.product).coefficients(9)
rows = [
    [
        i,
        inverted[i] / 5,
        sum(numeric.power(i, 0, j) for j in range(i + 1)) / 5,
        queue.coefficient(i, method="series").exact,
    ]
    for i in (0, 1, 2, 3, 8)
]
assert queue.empty().exact * 5 == 1 and all(first == second == third for _, first, second, third in rows)
document.paragraph(r"For $\beta = 2$, $a = 1$, $b = 4$, $r = 2$ and $c = 1$, three ways give the same $b(n)$.")
document.table([n, "inversion", "powers of G", "series"], rows).write(
    sys.argv[1] if sys.argv[1:] else "phi_g_inversion.tex"
)
