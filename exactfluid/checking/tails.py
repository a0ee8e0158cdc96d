"""Infinite sums whose tails a geometric series dominates.

A term is taken apart into factors, and each gets a pair (B, ρ) with |factor(k)| <= B ρ^(k − K) for all k >= K. Pairs
add and multiply as the factors do. If the term ends with ρ < 1, its tail from K on is at most B / (1 − ρ).
"""

from collections.abc import Callable, Iterable, Mapping
from functools import lru_cache, reduce
from typing import Any

import sympy
from flint import acb, arb, ctx, fmpq, fmpq_poly

from exactfluid.language.symbols import Expr

_Evaluate = Callable[[Expr, Mapping[Expr, Any]], Any]
_MOST_TERMS = 20_000


class Unbounded(Exception):
    """A part of the formula cannot be enclosed, so no value of it can be trusted."""


def infinite_sum(evaluate: _Evaluate, term: Expr, index: Expr, start: int, point: Mapping[Expr, Any]) -> Any:
    """Add terms until the bound on the rest is negligible."""
    _Majorant(evaluate, index, {**point, index: fmpq(start + _MOST_TERMS)}, probe=True).of(term)
    total: Any = fmpq(0)
    k = start
    while k < start + _MOST_TERMS:
        for _ in range(16 + (k - start) // 4):
            total, k = total + evaluate(term, {**point, index: fmpq(k)}), k + 1
        size, ratio = _Majorant(evaluate, index, {**point, index: fmpq(k)}).of(term)
        if ratio < 1 and (rest := size / (1 - ratio)) <= abs(total + arb(0)).abs_upper() * arb(2) ** -ctx.prec:
            slack = arb(0, rest.upper())
            return total + (acb(slack, slack) if isinstance(total, acb) else slack)
    raise Unbounded(f"the tail of an infinite sum cannot be bounded within {_MOST_TERMS:,} terms")


def roots_of(polynomial: Any) -> list[acb]:
    """The roots of a SymPy polynomial, each as often as it occurs."""
    coefficients = polynomial.all_coeffs()[::-1]
    if not all(value.is_Rational for value in coefficients):
        raise Unbounded("only the roots of a polynomial with rational coefficients can be enclosed")
    return _roots(tuple((value.p, value.q) for value in coefficients), ctx.prec)


@lru_cache(maxsize=32)
def _roots(coefficients: tuple[tuple[int, int], ...], bits: int) -> list[acb]:
    found: Any = fmpq_poly([fmpq(*value) for value in coefficients]).complex_roots()
    return [root for root, count in found for _ in range(count)]


def _added(pairs: Iterable[tuple[arb, arb]]) -> tuple[arb, arb]:
    return reduce(lambda left, right: (left[0] + right[0], left[1].max(right[1])), pairs)


class _Majorant:
    """Pairs (B, ρ) from the index K that `point` holds. With `probe`, only the term's shape is checked."""

    def __init__(self, evaluate: _Evaluate, index: Expr, point: Mapping[Expr, Any], probe: bool = False) -> None:
        self._evaluate, self._index, self._point, self._probe = evaluate, index, point, probe

    def of(self, node: Expr) -> tuple[arb, arb]:
        if not node.has(self._index):
            return self._size(node), arb(1)
        if node.is_Mul:
            return reduce(lambda left, right: (left[0] * right[0], left[1] * right[1]), map(self.of, node.args))
        if node.is_Add:
            return _added(map(self.of, node.args))
        if isinstance(node, sympy.RootSum):
            points = ({**self._point, node.fun.variables[0]: root} for root in roots_of(node.poly))
            return _added(_Majorant(self._evaluate, self._index, at, self._probe).of(node.fun.expr) for at in points)
        base, exponent = node.as_base_exp()
        if exponent.is_Integer and exponent > 1:
            size, ratio = self.of(base)
            return size ** int(exponent), ratio ** int(exponent)
        if isinstance(node, sympy.binomial) and node.args[0].is_integer:  # C(n, m) <= 2^n for n >= 0
            value, slope = self._rising(node.args[0])
            return (arb(2) ** value if value >= 0 else arb.pos_inf()), arb(2) ** slope
        return self._size(node), self._ratio(node, base, exponent)

    def _ratio(self, node: Expr, base: Expr, exponent: Expr) -> arb:
        """A bound on |factor(k + 1) / factor(k)| for k >= K; infinite while K is too small for its rule."""
        if not base.has(self._index):
            return self._size(sympy.Pow(base, self._slope(exponent), evaluate=False))
        if node == self._index:
            value, _ = self._rising(node)
            return 1 + 1 / value if value > 0 else arb.pos_inf()
        if isinstance(base, sympy.factorial) and exponent.is_Integer and exponent < 0:
            value, _ = self._rising(base.args[0], whole=True)
            return 1 / (value + 1) if value >= 0 else arb.pos_inf()
        if exponent.is_Rational and exponent < 0:  # a negative power of something positive that grows
            return arb(1) if self._rising(base)[0] > 0 else arb.pos_inf()
        if isinstance(node, sympy.besseli) and not node.args[1].has(self._index):
            # Term by term in the power series, I_{ν+1}(y) <= y I_ν(y) / (2ν + 2) for real y.
            value, slope = self._rising(node.args[0], whole=True)
            argument = self._number(node.args[1])
            return (abs(argument) / (2 * value + 2)) ** slope if value >= 0 else arb.pos_inf()
        raise Unbounded(_NO_RULE)

    def _slope(self, linear: Expr) -> Expr:
        slope = linear.diff(self._index) if linear.is_polynomial(self._index) else self._index
        if slope.has(self._index):
            raise Unbounded(_NO_RULE)
        return slope

    def _rising(self, linear: Expr, whole: bool = False) -> tuple[arb, arb]:
        """The value at K and the slope of an increasing linear function of the index."""
        slope = self._slope(linear)
        if (whole and not slope.is_Integer) or not self._number(slope) > 0:
            raise Unbounded(_NO_RULE)
        return self._number(linear), self._number(slope)

    def _number(self, node: Expr) -> arb:
        value = self._evaluate(node, self._point)
        if not isinstance(value, fmpq | arb):
            raise Unbounded(_NO_RULE)
        return arb(value)

    def _size(self, node: Expr) -> arb:
        size: arb = arb(1) if self._probe else abs(self._evaluate(node, self._point) + arb(0))
        return size


_NO_RULE = "the tail of an infinite sum cannot be bounded"
