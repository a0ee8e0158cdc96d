"""Rewrite an integral so that its integrand is analytic at the ends, where FLINT's quadrature needs that.

Published solutions have two kinds of harmless singularity there: I_k(t) / t, and square roots that vanish. Both
rewritings are identities, so they change what can be enclosed and never the value.
"""

from collections.abc import Callable

import sympy

from exactfluid.exact.symbols import Expr


class BesselQuotient(sympy.Function):  # type: ignore[misc]
    """BesselQuotient(k, y) = I_k(y) / (y/2)^k, which is an entire function of y."""


def regularised(
    term: Expr, t: Expr, low: Expr, high: Expr, is_positive: Callable[[Expr], bool]
) -> tuple[Expr, Expr, Expr, Expr]:
    """An equal integral, as its term, variable and limits."""
    for bessel in term.atoms(sympy.besseli):
        order, y = bessel.args
        if order.is_Integer and 0 < order < 1000 and y.has(t):
            term = term.xreplace({bessel: (y / 2) ** order * BesselQuotient(order, y)})
    length = high - low
    halves = [power for power in term.atoms(sympy.Pow) if power.exp.is_Rational and power.exp.q == 2]
    if not any(power.base.has(t) for power in halves) or not is_positive(length):
        return term, t, low, high
    # With t = low + length · sin² v, the distances from the ends are length · sin² v and length · cos² v.
    v, roots = sympy.Dummy("v", real=True), {}
    for power in halves:
        rest, outside = power.base, sympy.S.One
        for distance, root in ((t - low, sympy.sin(v)), (high - t, sympy.cos(v))):
            if (quotient := _divided(rest, distance, t)) is not None:
                rest, outside = quotient, outside * (sympy.sqrt(length) * root) ** power.exp.p
        roots[power] = outside * rest**power.exp
    moved = term.xreplace(roots).xreplace({t: low + length * sympy.sin(v) ** 2})
    return moved * 2 * length * sympy.sin(v) * sympy.cos(v), v, sympy.S.Zero, sympy.pi / 2


def _divided(value: Expr, distance: Expr, t: Expr) -> Expr | None:
    """value / distance, where the numerator is a short polynomial in t that the distance divides."""
    top, bottom = sympy.fraction(value)
    if not top.has(t) or not top.is_polynomial(t) or sympy.count_ops(top) > 60:
        return None
    if any(abs(power.exp) > 4 for power in top.atoms(sympy.Pow) if power.exp.is_Rational):
        return None
    quotient, remainder = sympy.Poly(top, t, domain="EX").div(sympy.Poly(distance, t, domain="EX"))
    return quotient.as_expr() / bottom if sympy.expand(remainder.as_expr()) == 0 else None
