"""Roots of a named polynomial, for display. SymPy's own classes need the polynomial written out.

No rule makes `OverRoots` or `RealRoot`. Pickled formulas of the first release hold them.
"""

from collections.abc import Iterable
from itertools import pairwise

import sympy
from flint import acb, arb

from exactfluid.exact.precision import NeedsPrecision
from exactfluid.language.symbols import Expr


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


def real_roots_in_order(roots: Iterable[acb]) -> list[arb]:
    """The real ones among FLINT's simple roots, in the order in which `RealRoot` and `CRootOf` count them."""
    real = sorted((root.real for root in roots if root.imag.is_zero()), key=arb.mid)
    if any(left.overlaps(right) for left, right in pairwise(real)):
        raise NeedsPrecision("the roots cannot be ordered")
    return real
