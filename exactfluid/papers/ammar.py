"""Ammar, *New simple stationary solution of a fluid queue driven by an M/M/1 Queue*.

The paper's r is the net rate while the server is busy, and r_0 is minus the drain. It uses a for the mass F_0(0) and
also for an initial state. The printed forms here take that state to be 0, so that δ_0a = 1.
"""

from collections.abc import Iterator
from fractions import Fraction
from functools import cache, partial
from itertools import islice
from typing import Any

import sympy

from exactfluid.checking.claims import Claim
from exactfluid.checking.relations import Case, whole_symbol
from exactfluid.exact.numbers import read_number
from exactfluid.language.rational_functions import RationalFunctions, factored
from exactfluid.language.symbols import Expr, symbol
from exactfluid.papers.authoring import relation_claims
from exactfluid.solvers.transform import SinglePhaseTail
from exactfluid.sources.queues import MMK
from exactfluid.symbolic.notation import variable
from exactfluid.systems.derivation import derive
from exactfluid.systems.queue import FluidQueue

_PARAMETERS = (("1/5", 1, 1, -1), ("1/5", 1, 2, -1), (1, 3, 2, -3))
_LET = {"sigma": "1 - r/r_0", "a": "1 - sigma*lambda/mu", "theta": "(lambda + mu)/r"}
_BESSEL = _LET | {"alpha": "2*sqrt(lambda*mu)/r", "beta": "sqrt(lambda/mu)"}
_LAMBDA, _MU, _R, _C = map(symbol, ("lambda", "mu", "r", "c"))
_QUEUE = FluidQueue(MMK(_LAMBDA, _MU, _R + _C), _C)
_STABLE = {"given": "lambda*(r + c) < mu*c", "whole": {"m": 0}}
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
            for j in (1, 2):
                near = {"F_below": f"F_{j - 1}", "F_j": f"F_{j}", "dF_j": f"dF_{j}", "F_above": f"F_{j + 1}"}
                yield Case(at | {"order": n, "j": j}, at | values | {key: values[name] for key, name in near.items()})


def _at_zero() -> Iterator[Case]:
    return (case for case in _taylor() if case.where["order"] == 0)


def _values() -> Iterator[Case]:
    for at, queue in _queues():
        for u in (1, 3):
            joint = queue.joint(u, 40, states=range(3), method="series")
            for j in (1, 2):
                where = at | {"u": u, "j": j}
                yield Case(where, where | {"F_0": joint[0], "F_below": joint[j - 1], "F_j": joint[j]})


def _laplace(at_zero: bool) -> Iterator[Case]:
    """Each name is its Laplace transform, or its value at u = 0. That of e^(−θu) q stands for q and its slope.

    All are rational in the w of `SinglePhaseTail`, which tends to 0 as s grows.
    """
    w, m = symbol("w"), whole_symbol("m")
    field = RationalFunctions([_LAMBDA, _MU, _R, _C, w])
    tail = SinglePhaseTail(_QUEUE._flow.layer, field, field.number(w))
    s, theta = field.expression(tail.s), (_LAMBDA + _MU) / _R

    def start(transform: Expr) -> Expr:
        return factored(s * transform).xreplace({w: 0})

    def slope(transform: Expr, shift: Expr = 0) -> Expr:
        return (s + shift) * transform - start(transform)

    levels = [field.expression(tail.in_state(j)) / s for j in range(4)]
    first, second = ((_MU * levels[j] - _LAMBDA * levels[j - 1]) / _R for j in (1, 2))
    values = {"F_0": levels[0], "F_1": levels[1], "dF_0": slope(levels[0]), "J": first / s, "one": 1 / s}
    values |= {"q_1": first, "q_2": second, "dq_1": slope(first, theta)}
    for j, further in ((1, 1), (2, (_LAMBDA * w / _MU) ** m)):  # the states from 2 on differ by that factor
        near = {"F_below": levels[j - 1], "F_j": levels[j], "dF_j": slope(levels[j]), "F_above": levels[j + 1]}
        found = {name: start(value) if at_zero else value for name, value in (values | near).items()}
        yield Case({"j": j}, found | {name: found[name] * further for name in near} | {"r_0": -_C})


@cache
def _functions() -> list[Case]:
    """The derived joint distribution, in state 1 and in the states from 2 on."""
    u, j, m = symbol("u"), variable("j"), whole_symbol("m")
    first, later = (
        derive(_QUEUE, name, compare=False).expr.xreplace({variable("x"): u}) for name in ("joint:0", "joint")
    )
    return [
        Case(
            {"j": str(state)},
            {"j": state, "r_0": -_C, "F_0": first, "F_below": below, "F_j": later.xreplace({j: state})},
        )
        for state, below in ((sympy.S.One, first), (m + 2, later.xreplace({j: m + 1})))
    ]


def _stability() -> Iterator[Case]:
    load = derive(_QUEUE, "load", compare=False).expr
    yield Case({}, {"r_0": -_C, "rho": _LAMBDA / _MU, "load": load, "mean_drift": _C * (load - 1)})


def _table() -> Iterator[Case]:
    at, queue = _queues()[0]
    yield Case(at, {f"tail_{u}": queue.sf(u) for u in (5, 15, 20, 30)})


_claim = relation_claims("ammar", cases=_taylor, on=_TAYLOR, let=_LET)


def claims() -> list[Claim]:
    """The paper's statements."""
    in_w = _STABLE | {"symbols": "lambda mu r c w"}
    in_u = _STABLE | {"cases": _functions, "symbols": "lambda mu r c u", "variable": "u"}
    by_transforms = "by Laplace transforms, in symbols"
    linear = {"general": in_w | {"cases": partial(_laplace, False)}, "reason": by_transforms}
    at_zero = {"cases": _at_zero, "on": "three queues", "general": in_w | {"cases": partial(_laplace, True)}}
    at_zero["reason"] = "by the limit of a Laplace transform, in symbols"
    at_points = {"cases": _values, "on": "three queues at u = 1 and 3", "let": _BESSEL, "general": in_u}
    at_points["reason"] = f"{by_transforms}, for all j and u"
    stability = {"cases": _stability, "on": "", "symbols": "lambda mu r c", "given": "lambda < mu"}

    def printed(j: str, u: str = "u") -> str:
        return f"lambda/r_0*beta^({j} - 1)*(besseli({j} + 1, alpha*{u}) - besseli({j} - 1, alpha*{u}))"

    def corrected(j: str, u: str = "u") -> str:
        return f"(-a/{u})*Sum(sigma^k*({j} + k)*beta^({j} + k)*besseli({j} + k, alpha*{u}), (k, 0, oo))"

    flow = "exp(theta*u)*(mu*F_j - lambda*F_below)/r"
    solved = f"{flow} = {{}}*beta^(j - 1)*besseli(j - 1, alpha*u) - Integral({corrected('1', 'y')}*{{}}, (y, 0, u))"
    returning = "mu/r*beta^j*besseli(j, alpha*(u - y))"
    first = "F_0 = r/r_0*Integral(exp(-theta*y)*{}, (y, 0, u)) + {}"
    later = "F_j = (lambda/mu)^j*F_0 + r/mu*exp(-theta*u)*Sum({}*(lambda/mu)^(j - i), (i, 1, j))"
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
        _claim("eq-2", "The differential equation of state 0.", "dF_0 = -lambda/r_0*F_0 + mu/r_0*F_1", **linear),
        _claim(
            "eq-3",
            "That of a busy state j. F_below and F_above belong to the states j - 1 and j + 1.",
            "dF_j = -(lambda + mu)/r*F_j + lambda/r*F_below + mu/r*F_above",
            **linear,
        ),
        _claim("eq-4", "The boundary conditions. The constant a is not free.", "F_j = 0; F_0 = a", **at_zero),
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
            **linear,
        ),
        _claim(
            "eq-6",
            "The coefficient of z^j in the solution of (5), with the true q_1 under the integral. The left side is the "
            "definition of q_j, and F_below belongs to state j - 1. It inherits the slips in H(z, 0) and in (5).",
            solved.format("-lambda/r_0", returning),
            solved.format("-lambda*a/r", f"({returning} - sigma*lambda/r*beta^(j - 1)*besseli(j - 1, alpha*(u - y)))"),
            **in_u | {"on": "", "let": _BESSEL, "reason": at_points["reason"]},
        ),
        _claim(
            "eq-7",
            "q_j(u) in Bessel functions. The left side is its definition, and F_below belongs to state j - 1.",
            *(f"{flow} = {formula('j')}" for formula in (printed, corrected)),
            **at_points,
        ),
        _claim("eq-8", "F_j from F_0 and the true q_i.", later.format(corrected("i")), **at_points),
        _claim(
            "eq-9",
            "F_0 as an integral; J is that of exp(-theta*y)*q_1(y) up to u. Its constant is the mass a, not delta_0a.",
            "F_0 = r/r_0*J + one",
            "F_0 = r/r_0*J + a*one",
            **linear,
        ),
        _claim(
            "theorem-1",
            "The joint distribution by (7), (8) and (9). It holds once (7) and (9) are corrected.",
            *(
                f"{later.format(formula('i'))}; {first.format(formula('1', 'y'), mass)}"
                for formula, mass in ((printed, "1"), (corrected, "a"))
            ),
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
            "P(C > u) at lambda = 0.2, mu = 1 and r_0 = -1. The table gives no r, and we take r = 1. No r fits it, "
            "since the true tail is convex and the table's is not.",
            table.format("0.35180", "0.20711", "0.07592", "0.01843"),
            table.format("0.04023", "0.00105", "0.00019", "0.00001"),
            cases=_table,
            on="the four rows",
            let={"h": "0.000005"},
        ),
    ]
