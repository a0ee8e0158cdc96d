"""Algebra in η = C(m z²), which obeys η = 1 + m z² η².

With u = zη the quadratic equation says η = 1 + m u² and z = u / (1 + m u²). So a rational function of z and η,
taken modulo that equation, is a rational function of u alone, and has one normal form.
"""

from collections.abc import Callable
from itertools import count
from typing import NamedTuple

import sympy

from exactfluid.exact.errors import InputError
from exactfluid.language.rational_functions import RationalFunctions, factored
from exactfluid.language.symbols import Expr

U = sympy.Dummy("u")


class NormalForm(NamedTuple):
    """constant · z^z_power · η^eta_power · Π factor(u)^power, a factor being its coefficients from u^0 = 1."""

    constant: Expr
    z_power: int
    eta_power: int
    factors: list[tuple[list[Expr], int]]

    def expression(self, z: Expr, eta: Expr, rewrite: Callable[[Expr], Expr]) -> Expr:
        """The function in z and η, with each coefficient passed through `rewrite`."""

        def term(value: Expr, k: int) -> Expr:
            negative = all(part.could_extract_minus_sign() for part in sympy.Add.make_args(value))
            return sympy.Mul(-1 if negative else 1, rewrite(-value if negative else value), z**k, eta**k)

        polynomials = (sympy.Add(*map(term, values, count())) ** power for values, power in self.factors)
        return sympy.Mul(rewrite(self.constant), z**self.z_power, eta**self.eta_power, *polynomials)


def in_u(expression: Expr, z: Expr, eta: Expr, product: Expr) -> Expr:
    """A function of z and η as one of u."""
    return expression.xreplace({z: U / (1 + product * U**2), eta: 1 + product * U**2})


def normal_form(function: Expr, product: Expr) -> NormalForm:
    """Factor a rational function of u, and take the powers of z and η out of it."""
    field = RationalFunctions([function, product, U])
    if any(generator != U and generator.has(U) for generator in field.generators):
        raise InputError("expected a function that is rational in z and eta", "expression")
    try:
        if function.has(sympy.zoo, sympy.nan):
            raise ZeroDivisionError
        value, eta = field.number(function), field.number(1 + product * U**2)
    except ZeroDivisionError:
        raise InputError("a denominator is zero by the equation of eta", "expression") from None
    eta_power = 0
    for side, direction in (("numerator", 1), ("denominator", -1)):
        while value and divmod(getattr(value, side), eta.numerator)[1].is_zero():
            value, eta_power = value / eta**direction, eta_power + direction
    constant, u_power, factors = sympy.S.One, 0, []
    for factor in sympy.Mul.make_args(field.expression(value)):
        base, power = factor.as_base_exp()
        if base == U:
            u_power = int(power)
        elif base.has(U):
            lowest, *others = sympy.Poly(base, U).all_coeffs()[::-1]
            constant *= lowest**power
            factors.append(([sympy.S.One, *(factored(other / lowest) for other in others)], int(power)))
        else:
            constant *= factor
    return NormalForm(factored(constant), u_power, eta_power + u_power, factors)
