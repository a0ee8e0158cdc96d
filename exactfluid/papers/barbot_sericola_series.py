"""Barbot and Sericola, *Exact Stationary Solution to Tandem Fluid Queues*: its series, for all indices.

Each true value has a generating function, from the definition of C(z), the solved kernel of G, or the model.
"""

from collections.abc import Callable, Iterator
from typing import Any

import sympy

from exactfluid.checking.relations import Case, Series, whole_symbol
from exactfluid.flows.layer import Layer
from exactfluid.language.rational_functions import RationalFunctions
from exactfluid.language.symbols import Expr, symbol
from exactfluid.papers.barbot_sericola_kernels import LET, STABLE, entry, first_row
from exactfluid.solvers.transform import SinglePhaseTail
from exactfluid.sources.busy_period import BusyPeriod

p, p_0, r, c, t = map(symbol, ("p", "p_0", "r", "c", "t"))
_MODEL: dict[str, Any] = {
    "symbols": "p p_0 r c",
    "given": STABLE,
    "let": {name: LET[name] for name in ("q", "rho", "gamma")},
}


def _catalan(z: Expr) -> Expr:
    return (1 - sympy.sqrt(1 - 4 * z)) / (2 * z)


def _series(name: str, function: Callable[..., Expr], whole: dict[str, int], **options: Any) -> dict[str, Any]:
    return {"cases": lambda: [Case({}, {name: Series(function)})], "whole": whole, **options}


def _in_gamma(of_m: Expr, of_l: Expr) -> Expr:
    """(Φ_G)_00 / η, in which γ^m t^(m + l) becomes of_m^m of_l^l."""
    kernel = entry(True, 0, 0) / (1 + p * (1 - p) * t**2)
    return kernel.xreplace({p_0: p + of_m / of_l / (r / c - 1), t: of_l})


def _columns(of_n: Expr, of_j: Expr) -> Expr:
    return first_row(of_n, 1) / (1 - of_j * first_row(of_n, 2) / first_row(of_n, 1))


def _coefficients() -> Iterator[Case]:
    """Each name is its generating function in n. That of b_j(n) is E[e^(−sQ); X = j] / (1 − z), at w = qt."""
    layer, w, m = Layer(BusyPeriod(p_0, p, 1 - p, r), c), (1 - p) * t, whole_symbol("m")
    field = RationalFunctions([p, p_0, r, c, t])
    tail, z = SinglePhaseTail(layer, field, field.number(w)), t / (1 + p * (1 - p) * t**2)
    first, second, third = (field.expression(tail.in_state(j)) / (1 - z) for j in range(3))
    for j, b in ((0, first), (1, second), (m + 2, third * (p * t) ** m)):
        yield Case({"j": str(j)}, {"b_j": b, "G_0j": entry(True, 0, j), "rho_0": field.expression(layer.load(field))})


GENERAL: dict[str, dict[str, Any]] = {
    "eq-5": _MODEL | {"cases": _coefficients, "symbols": "p p_0 r c t", "whole": {"m": 0}},
    "catalan-numbers": _series("c_n", _catalan, {"n": 0}),
    "lemma-3.7": _series("s", lambda of_k, z: _catalan(z) / (1 - of_k * _catalan(z)), {"k": 1, "n": 0}),
    "negative-binomial-series": _series("coefficient", lambda of_n, x: 1 / (1 - x - of_n), {"n": 0, "l": 0}),
    "eq-24": _series("coefficient", _in_gamma, {"m": 0, "l": 0}, **_MODEL),
    "eq-25": _series("coefficient", lambda of_m, y: 1 / (1 / _catalan(p * (1 - p) * y) - of_m), {"m": 0, "k": 0}),
    "eq-26": _series("G_0j", lambda z: first_row(z, 0), {"n": 0}, **_MODEL | {"let": {**_MODEL["let"], "j": "0"}}),
    "eq-27": _series("G_0j", _columns, {"n": 0, "j": 1}, **_MODEL),
}
"""For each label, the keywords of a test that covers the whole statement."""
