"""Rewrite an integral so that its integrand is analytic at the ends, where FLINT's quadrature needs that.

Published solutions have two kinds of harmless singularity there: I_k(t) / t, and square roots that vanish. Both
rewritings are identities, so they change what can be enclosed and never the value.
"""

from collections.abc import Callable
from typing import Any

import sympy
from flint import acb, fmpq

from exactfluid.language.symbols import Expr

_ANALYTIC = (sympy.exp, sympy.log, sympy.sin, sympy.cos, sympy.sinh, sympy.cosh, sympy.besseli)


class BesselQuotient(sympy.Function):  # type: ignore[misc]
    """BesselQuotient(k, y) = I_k(y) / (y/2)^k, which is an entire function of y."""


def regularised(term: Expr, t: Expr, low: Expr, high: Expr, value: Callable[[Expr], Any]) -> tuple[Expr, ...]:
    """An equal integral, as its term, variable and limits. `value` evaluates a part that is free of `t`."""
    if any(
        part.has(t) and not isinstance(part, _ANALYTIC) for part in term.atoms(sympy.Function, sympy.Max, sympy.Min)
    ):
        return term, t, low, high
    binds = term.has(sympy.Sum, sympy.Integral, sympy.RootSum)  # a name may then mean two things
    for bessel in term.atoms(sympy.besseli):
        order, y = bessel.args
        k = value(order) if order.is_Integer or not (binds or order.has(t)) else None
        if isinstance(k, fmpq) and k.q == 1 and 0 < k < 64 and y.has(t):
            term = term.xreplace({bessel: (y / 2) ** int(k) * BesselQuotient(int(k), y)})
    length = high - low
    if binds or not _half_powers(term, t) or isinstance(size := value(length), acb) or not size > 0:
        return term, t, low, high
    term, t = term.xreplace({t: (fresh := sympy.Dummy("t", real=True))}), fresh  # a limit may have the variable's name
    # With t = low + length · sin² v, the distances from the ends are length · sin² v and length · cos² v.
    v, roots = sympy.Dummy("v", real=True), {}
    for power in _half_powers(term, t):
        rest, outside = power.base, sympy.S.One
        for distance, root in ((t - low, sympy.sin(v)), (high - t, sympy.cos(v))):
            if (quotient := _divided(rest, distance, t)) is not None:
                rest, outside = quotient, outside * (sympy.sqrt(length) * root) ** power.exp.p
        roots[power] = outside * rest**power.exp
    moved = term.xreplace(roots).xreplace({t: low + length * sympy.sin(v) ** 2})
    return moved * 2 * length * sympy.sin(v) * sympy.cos(v), v, sympy.S.Zero, sympy.pi / 2


def _half_powers(term: Expr, t: Expr) -> list[Expr]:
    return [power for power in term.atoms(sympy.Pow) if power.exp.is_Rational and power.exp.q == 2 and power.has(t)]


def _divided(value: Expr, distance: Expr, t: Expr) -> Expr | None:
    """value / distance, where the numerator is a short polynomial in t that the distance divides."""
    top, bottom = sympy.fraction(value)
    if not top.has(t) or not top.is_polynomial(t) or sympy.count_ops(top) > 60:
        return None
    if any(abs(power.exp) > 4 for power in top.atoms(sympy.Pow) if power.exp.is_Rational):
        return None
    quotient, remainder = sympy.Poly(top, t, domain="EX").div(sympy.Poly(distance, t, domain="EX"))
    return quotient.as_expr() / bottom if sympy.expand(remainder.as_expr()) == 0 else None
