"""A buffer fed by M/M/1 with vacations. Usage: python derivations/vacations.py [OUTPUT.tex]"""

import sys

import sympy

import exactfluid as ef

MOVES = [
    {"step": 1, "rate": "lambda"},
    {"phase": "vacation", "to": "busy", "when": "n >= 1", "rate": "theta"},
    {"phase": "busy", "step": -1, "when": "n >= 2", "rate": "mu"},
    {"phase": "busy", "to": "vacation", "step": -1, "when": "n == 1", "rate": "mu"},
]


def queue_with(moves: list[dict[str, object]]) -> ef.FluidQueue:
    """Fluid flows in while there are customers."""
    source = ef.Rules(phases=["vacation", "busy"], moves=moves, inputs=[{"when": "n >= 1", "rate": "r"}])
    return ef.FluidQueue(source, "c")


document, queue = ef.Document("A fluid queue driven by M/M/1 with vacations"), queue_with(MOVES)
working = queue_with([*MOVES, {"phase": "vacation", "step": -1, "rate": "nu"}])

document.section("Multiple vacations")
document.paragraph(r"A server that finds no customer leaves for an exponential time of rate $\theta$.")
document.formula(ef.derive(queue, "sf"), steps=True)
document.paragraph("The Taylor coefficients of the transform give the mean:").formula(mean := ef.derive(queue, "mean"))
document.section("Working vacations")
document.paragraph(r"""If the server goes on at the rate $\nu$ during a vacation, then that phase has a square root of
    its own, and the load is no longer rational.""")
document.formula(transform := ef.derive(working, "transform"))

document.section("Numeric check against the series")
document.paragraph(r"Take $\lambda = 3/10$, $\mu = 3$, $\theta = 2$, $\nu = 1$, $r = 2$ and $c = 1$.")
values = {"lambda": "3/10", "mu": 3, "theta": 2, "r": 2, "c": 1}
pairs = {
    "mean": (mean.subs(values), queue.subs(values).mean(digits=15)),
    "transform at 1, working": (transform.subs(values, nu=1, s=1), working.subs(values, nu=1).transform(1, digits=15)),
}
assert all(abs(value.evalf(30) - sympy.Rational(str(true.value))) < 1e-14 for value, true in pairs.values())
rows = [[name, str(value.evalf(15)), true] for name, (value, true) in pairs.items()]
document.table(["quantity", "formula", "certified"], rows).write(sys.argv[1] if sys.argv[1:] else "vacations.tex")
