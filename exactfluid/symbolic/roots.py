"""Roots of a named polynomial, for display. SymPy's own classes need the polynomial written out."""

import sympy

from exactfluid.exact.symbols import Expr


class OverRoots(sympy.Function):  # type: ignore[misc]
    """OverRoots(term, polynomial, w): the sum of a term over the roots w of a polynomial."""


class RealRoot(sympy.Function):  # type: ignore[misc]
    """RealRoot(number, polynomial, w): a polynomial's real root, counted from 1 in increasing order."""


def as_sympy_roots(expression: Expr) -> Expr:
    """Turn these into `RootSum` and `CRootOf`, and take derivatives, once the polynomials are written out."""
    return (
        expression.replace(sympy.Derivative, lambda function, *orders: function.diff(*orders))
        .replace(OverRoots, lambda term, polynomial, w: sympy.RootSum(polynomial, sympy.Lambda(w, term), w, auto=False))
        .replace(RealRoot, lambda number, polynomial, w: sympy.CRootOf(sympy.Poly(polynomial, w), int(number) - 1))
    )
