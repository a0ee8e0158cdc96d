"""Ammar, *New simple stationary solution of a fluid queue driven by an M/M/1 Queue*.

The paper's r is the net rate while the server is busy, and r_0 is minus the drain. It uses a for the mass F_0(0) and
also for an initial state. The printed forms here take that state to be 0, so that δ_0a = 1.
"""

from collections.abc import Iterator
from fractions import Fraction
from functools import cache
from itertools import islice
from typing import Any

import sympy

from exactfluid.checking.claims import Claim
from exactfluid.checking.relations import Case
from exactfluid.exact.numbers import read_number
from exactfluid.language.symbols import symbol
from exactfluid.papers.authoring import relation_claims
from exactfluid.sources.queues import MMK
from exactfluid.systems.derivation import derive
from exactfluid.systems.queue import FluidQueue

_PARAMETERS = (("1/5", 1, 1, -1), ("1/5", 1, 2, -1), (1, 3, 2, -3))
_LET = {"sigma": "1 - r/r_0", "a": "1 - sigma*lambda/mu", "theta": "(lambda + mu)/r"}
_BESSEL = _LET | {"alpha": "2*sqrt(lambda*mu)/r", "beta": "sqrt(lambda/mu)"}
_TAYLOR = "three queues, by Taylor coefficients at u = 0 up to order 4"


@cache
def _queues() -> list[tuple[dict[str, Fraction], FluidQueue]]:
    named = [
        dict(zip(("lambda", "mu", "r", "r_0"), (read_number(value, "") for value in values), strict=True))
        for values in _PARAMETERS
    ]
    return [(at, FluidQueue(MMK(at["lambda"], at["mu"], at["r"] - at["r_0"]), -at["r_0"])) for at in named]


def _taylor() -> Iterator[Case]:
    """Each name is the n-th derivative at u = 0 of that function. `one` is that of the constant 1."""
    for at, queue in _queues():
        theta, b = (at["lambda"] + at["mu"]) / at["r"], list(islice(queue.recursion(), 6))

        def damped(values: list[Fraction], n: int, theta: Fraction = theta) -> Any:
            """From the Poisson coefficients of a function to its n-th derivative."""
            return theta**n * sum((-1) ** (n - k) * sympy.binomial(n, k) * values[k] for k in range(n + 1))

        levels = [[terms.get(j, 0) for terms in b] for j in range(4)]
        flows = {
            j: [
                (at["mu"] * up - at["lambda"] * down) / at["r"] for down, up in zip(*levels[j - 1 : j + 1], strict=True)
            ]
            for j in (1, 2)
        }
        for n in range(5):
            values = {f"{d}F_{j}": damped(levels[j], n + len(d)) for j in range(4) for d in ("", "d")}
            values |= {f"{d}q_{j}": theta ** (n + len(d)) * flows[j][n + len(d)] for j in flows for d in ("", "d")}
            values |= {"J": damped(flows[1], n - 1) if n else 0, "one": int(n == 0)}
            yield Case(at | {"order": n}, at | values)


def _at_zero() -> Iterator[Case]:
    return (case for case in _taylor() if case.where["order"] == 0)


def _values() -> Iterator[Case]:
    for at, queue in _queues():
        for u in (1, 3):
            joint = queue.joint(u, 40, states=range(3), method="series")
            yield Case(at | {"u": u}, at | {"u": u} | {f"F_{j}": value for j, value in enumerate(joint)})


def _stability() -> Iterator[Case]:
    lam, mu, r, c = map(symbol, ("lambda", "mu", "r", "c"))
    load = derive(FluidQueue(MMK(lam, mu, r + c), c), "load").expr
    yield Case({}, {"r_0": -c, "rho": lam / mu, "load": load, "mean_drift": c * (load - 1)})


def _table() -> Iterator[Case]:
    at, queue = _queues()[0]
    yield Case(at, {f"tail_{u}": queue.sf(u) for u in (5, 15, 20, 30)})


_claim = relation_claims("ammar", cases=_taylor, on=_TAYLOR, let=_LET)


def claims() -> list[Claim]:
    """The paper's statements."""
    at_points, at_zero = (
        {"cases": _values, "on": "three queues at u = 1 and 3", "let": _BESSEL},
        {"cases": _at_zero, "on": "three queues"},
    )
    stability = {"cases": _stability, "on": "", "symbols": "lambda mu r c", "given": "lambda < mu"}

    def printed(j: int) -> str:
        return f"lambda/r_0*beta^{j - 1}*(besseli({j + 1}, alpha*u) - besseli({j - 1}, alpha*u))"

    def corrected(j: int) -> str:
        return f"(-a/u)*Sum(sigma^k*({j} + k)*beta^({j} + k)*besseli({j} + k, alpha*u), (k, 0, oo))"

    flow = "exp(theta*u)*(mu*F_{1} - lambda*F_{0})/r = {2}"
    table = "; ".join(f"tail_{u} > {{{row}}} - h; tail_{u} < {{{row}}} + h" for row, u in enumerate((5, 15, 20, 30)))
    return [
        _claim(
            "eq-1",
            "The left side of the stability condition has the sign of the mean drift.",
            "r_0 + r*rho/(1 - rho) = mean_drift/(1 - rho)",
            **stability,
        ),
        _claim(
            "stability",
            "Its form for M/M/1: the load is below 1 just when this is positive.",
            "r_0/(r_0 - r) - rho = (1 - load)*r_0/(r_0 - r)",
            **stability,
        ),
        _claim("eq-2", "The differential equation of state 0.", "dF_0 = -lambda/r_0*F_0 + mu/r_0*F_1"),
        _claim("eq-3", "That of a busy state, here state 2.", "dF_2 = -(lambda + mu)/r*F_2 + lambda/r*F_1 + mu/r*F_3"),
        _claim("eq-4", "The boundary conditions. The constant a is not free.", "F_1 = 0; F_2 = 0; F_0 = a", **at_zero),
        _claim(
            "initial-condition",
            "The coefficient of z in H(z, 0), before (5). It treats a as a state, not as the mass F_0(0).",
            "q_1 = -lambda/r_0",
            "q_1 = -lambda*a/r",
            **at_zero,
        ),
        _claim(
            "eq-5",
            "The coefficient of z in the equation for H. A term is missing, since r_0 differs from r.",
            "dq_1 = mu/r*q_2",
            "dq_1 = mu/r*q_2 + sigma*lambda/r*q_1",
        ),
        _claim(
            "eq-6",
            "The solution of (5), which inherits its missing term. We test the slope at u = 0 of its coefficient of z.",
            "dq_1 = 0",
            "dq_1 = sigma*lambda/r*q_1",
            **at_zero,
        ),
        _claim(
            "eq-7",
            "q_j(u) in Bessel functions, here for j = 1 and 2. The left sides are its definition.",
            *("; ".join(flow.format(j - 1, j, formula(j)) for j in (1, 2)) for formula in (printed, corrected)),
            **at_points,
        ),
        _claim(
            "eq-8",
            "F_j from F_0 and the q_k, here for j = 2.",
            "F_2 = (lambda/mu)^2*F_0 + r/mu*exp(-theta*u)*(q_1*lambda/mu + q_2)",
            **at_points | {"let": _BESSEL | {f"q_{j}": corrected(j) for j in (1, 2)}},
        ),
        _claim(
            "eq-9",
            "F_0 as an integral; J is that of exp(-theta*y)*q_1(y) up to u. Its constant is the mass a, not delta_0a.",
            "F_0 = r/r_0*J + one",
            "F_0 = r/r_0*J + a*one",
        ),
        _claim(
            "theorem-1",
            "The joint distribution by (7), (8) and (9), here F_1 from the true F_0. It holds once (7) and (9) "
            "are corrected.",
            *(f"F_1 = lambda/mu*F_0 + r/mu*exp(-theta*u)*{formula(1)}" for formula in (printed, corrected)),
            **at_points,
        ),
        _claim(
            "figure-1",
            "The mass F_0(0) used for the figure. It is right only for r = -r_0.",
            "F_0 = 1 - 2*lambda/mu",
            "F_0 = a",
            **at_zero,
        ),
        _claim(
            "table-2",
            "P(C > u) at lambda = 0.2, mu = 1 and r_0 = -1. The table gives no r, and we take r = 1. No r fits "
            "it, since "
            "the true tail is convex and the table's is not.",
            table.format("0.35180", "0.20711", "0.07592", "0.01843"),
            table.format("0.04023", "0.00105", "0.00019", "0.00001"),
            cases=_table,
            on="the four rows",
            let={"h": "0.000005"},
        ),
    ]
