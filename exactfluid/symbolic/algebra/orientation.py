"""Factor an expression as a reader expects it: 1 − ρ, and not −(ρ − 1)."""

from collections.abc import Mapping

import sympy
from sympy.core.function import AppliedUndef

from exactfluid.language.rational_functions import factored
from exactfluid.language.symbols import Expr, to_sympy


def oriented(expression: Expr, sample: Mapping[Expr, Expr], variable: Expr | None = None) -> Expr:
    """Factor, and turn each factor so that it is positive at a sample point. Only the look depends on the sample.

    A factor that holds `variable` is arranged by its powers.
    """
    point = {free: to_sympy(sample.get(free, sympy.Rational(1, 1000))) for free in expression.free_symbols}
    constant, factors = sympy.S.One, []
    for factor in sympy.Mul.make_args(factored(expression)):
        base, power = factor.as_base_exp()
        if not base.is_Add or not power.is_Integer:
            constant *= factor
            continue
        value = base.xreplace(dict.fromkeys(base.atoms(AppliedUndef), sympy.Rational(1, 1000)) | point)
        if value.is_number and value.is_negative:
            base, constant = -base, constant * (-1) ** power
        if variable is not None and base.is_polynomial(variable) and base.has(variable):
            terms = sympy.Poly(base, variable).terms()
            base = sympy.Add(*(sympy.Mul(oriented(part, sample), variable**k) for (k,), part in terms))
        factors.append(base**power)
    if constant.is_Rational and abs(constant) != 1 and len(factors) == 1 and factors[0].is_Add:
        return sympy.Mul(constant, factors[0], evaluate=False)
    return sympy.Mul(constant, *factors)
