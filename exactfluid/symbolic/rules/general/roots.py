"""Partial fractions over the roots of a polynomial with rational coefficients: exactly, and as certified decimals."""

from collections.abc import Callable, Sequence
from typing import Any

import sympy
from flint import acb, arb, fmpq

from exactfluid.exact.numbers import to_fraction
from exactfluid.exact.precision import NeedsPrecision, Value, certify
from exactfluid.language.symbols import Expr, to_sympy

DIGITS = 10
"""Of each number in a table."""


def polynomial(flint_polynomial: Any, variable: Expr) -> Expr:
    """One of FLINT's polynomials as a SymPy expression."""
    return sympy.Add(*(to_sympy(to_fraction(value)) * variable**k for k, value in enumerate(flint_polynomial.coeffs())))


def value_at(flint_polynomial: Any, point: acb) -> acb:
    """One of FLINT's polynomials at a complex ball."""
    return sum((value * point**k for k, value in enumerate(flint_polynomial.coeffs())), acb(0))


def ordered_roots(flint_polynomial: Any) -> list[acb]:
    """A polynomial's simple roots: the real ones in increasing order, then the others, each beside its conjugate."""
    roots = [root for root, _ in flint_polynomial.complex_roots()]
    real = sorted((root for root in roots if root.imag.is_zero()), key=lambda root: root.real.mid())
    upper = sorted((root for root in roots if root.imag > 0), key=lambda root: float(root.real))
    if len(real) + 2 * len(upper) != len(roots):
        raise NeedsPrecision("the roots cannot be told from the real axis")
    return [*real, *(each for root in upper for each in (root, root.conjugate()))]


def decimals(rows: Callable[[], Sequence[Sequence[acb]]]) -> list[list[str]]:
    """LaTeX for each number that `rows` encloses at FLINT's working precision, with every digit certified.

    A real or imaginary part that is below 10^−40 of the number's modulus is left out.
    """
    shape = [len(row) for row in rows()]
    places = [(i, j, part) for i, length in enumerate(shape) for j in range(length) for part in ("real", "imag")]

    def parts(wanted: list[tuple[int, int, str]]) -> list[Value]:
        table = rows()
        found = ((getattr(table[i][j], part), abs(table[i][j])) for i, j, part in wanted)
        return [fmpq(0) if abs(value) <= size * arb(10) ** -40 else value for value, size in found]

    numbers = dict(zip(places, certify(parts, places, DIGITS), strict=True))

    def cell(i: int, j: int) -> str:
        real, imaginary = numbers[i, j, "real"], numbers[i, j, "imag"]
        if not imaginary:
            return real.latex()
        second = imaginary.latex() if imaginary < 0 else f"+{imaginary.latex()}"
        return rf"\begin{{array}}[t]{{@{{}}l@{{}}}}{real.latex()}\\{{}}{second}\,\mathrm{{i}}\end{{array}}"

    return [[cell(i, j) for j in range(length)] for i, length in enumerate(shape)]
