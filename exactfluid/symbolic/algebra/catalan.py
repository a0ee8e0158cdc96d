"""Catalan and ballot numbers, and the powers of their generating function C(z)."""

import math
from typing import Any

import sympy

from exactfluid.exact import limits
from exactfluid.exact.numbers import is_symbolic, read_integer
from exactfluid.language.parameters import read_parameter
from exactfluid.language.symbols import Expr, to_sympy


def catalan(n: Any) -> Expr:
    """The Catalan number C(2n, n) / (n + 1).

    Args:
        n: A whole number from 0 on, or an expression in symbols.

    Returns:
        A SymPy integer or expression.

    Raises:
        InputError: A number is negative or not whole.

    Examples:
        >>> [catalan(n) for n in range(6)], catalan("n")
        ([1, 1, 2, 5, 14, 42], binomial(2*n, n)/(n + 1))
    """
    index = _index(n, "n")
    return _binomial(2 * index, index) / (index + 1)


def ballot(k: Any, n: Any) -> Expr:
    """The ballot number s(k, n) = k (2n + k − 1)! / (n! (n + k)!), the coefficient of z^n in C(z)^k.

    Args:
        k: The power of the Catalan generating function C: a whole number from 0 on, or an expression in symbols.
        n: The power of z, likewise.

    Returns:
        A SymPy integer or expression.

    Raises:
        InputError: A number is negative or not whole.

    Examples:
        >>> ballot(3, 4), ballot(0, 0), ballot("k", "n")
        (90, 1, k*binomial(k + 2*n, n)/(k + 2*n))
    """
    power, index = _index(k, "k"), _index(n, "n")
    if power == 0:
        return sympy.KroneckerDelta(index, 0)
    return power * _binomial(2 * index + power, index) / (2 * index + power)


def catalan_function(z: Any = "z", power: Any = 1) -> Expr:
    """C(z)^power, where C(z) = Σ catalan(n) z^n = (1 − √(1 − 4z)) / (2z), in a form that is also right at z = 0.

    Args:
        z: A number or an expression. The series converges for |z| <= 1/4.
        power: A number or an expression.

    Returns:
        A SymPy expression.

    Raises:
        InputError: An argument cannot be read.

    Examples:
        >>> catalan_function("3/16"), catalan_function(power=2)
        (4/3, 4/(sqrt(1 - 4*z) + 1)**2)
    """
    return (2 / (1 + sympy.sqrt(1 - 4 * to_sympy(read_parameter(z, "z"))))) ** to_sympy(read_parameter(power, "power"))


def _index(value: Any, key: str) -> Expr:
    index = read_parameter(value, key)
    return index if is_symbolic(index) else sympy.Integer(read_integer(index, key, 0, limits.POINTS))


def _binomial(top: Expr, bottom: Expr) -> Expr:
    return (
        sympy.Integer(math.comb(top, bottom)) if top.is_Integer and bottom.is_Integer else sympy.binomial(top, bottom)
    )
