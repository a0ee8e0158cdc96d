"""Integrals along a branch cut: a rational function against the weight 1 / (π √(1 − w²)) on −1 < w < 1."""

from collections.abc import Callable
from itertools import product

import sympy
from sympy import S

from exactfluid.checking.proofs.terms import CannotTell
from exactfluid.language.rational_functions import RationalFunctions, factored
from exactfluid.language.symbols import Expr


def on_the_cut(body: Expr, letter: Expr, first: Expr, last: Expr, is_zero: Callable[[Expr], bool]) -> tuple[Expr, Expr]:
    """A new variable w, and the function of it whose weighted integral is the given one.

    An angle from 0 to π has the cosine w. Any other interval is mapped linearly.
    """
    w = sympy.Dummy("w", real=True)
    if (first, last) == (0, sympy.pi):
        body = body.replace(sympy.cos, lambda angle: _cosine(angle, letter, w))
        body = body.xreplace({sympy.sin(letter): sympy.sqrt(1 - w**2)}) / sympy.sqrt(1 - w**2)
    else:
        body = (last - first) / 2 * body.xreplace({letter: (first + last) / 2 + (last - first) / 2 * w})
    ends, others = {1 - w: S.Half, 1 + w: S.Half}, [sympy.pi]
    for factor in sympy.Mul.make_args(body):
        base, power = factor.as_base_exp()
        if base.has(w) and power.is_Rational and power.q == 2:
            middle, shapes = base.xreplace({w: 0}), product((1, 0, -1), repeat=2)
            up, down = next((shape for shape in shapes if is_zero(base - middle * _ends(w, *shape))), (0, 0))
            scale = factored(middle) if up or down else base
            ends[1 + w] += up * power
            ends[1 - w] += down * power
            factor = scale**power
        others.append(factor)
    if body.has(letter) or not all(power.is_Integer for power in ends.values()):
        raise CannotTell("an integral between fixed limits has no square root that vanishes at both of them")
    return w, sympy.Mul(*others, *(end**power for end, power in ends.items()))


def _ends(w: Expr, up: int, down: int) -> Expr:
    return (1 + w) ** up * (1 - w) ** down


def _cosine(angle: Expr, letter: Expr, w: Expr) -> Expr:
    times = angle / letter
    return sympy.chebyshevt(times, w) if times in range(1, 9) else sympy.cos(angle)


def cut_integral(function: Expr, w: Expr, is_outside: Callable[[Expr], bool]) -> Expr:
    """The weighted integral of a rational function with simple poles p, each of which `is_outside` the interval.

    That of 1 / (w − p) is −1 / (p √(1 − 1/p²)), and that of w^(2k) is C(2k, k) / 4^k.
    """
    rooted = {part.base for part in function.atoms(sympy.Pow) if part.base.is_Symbol and not part.exp.is_Integer}
    roots = {free: sympy.Dummy(positive=True) for free in rooted if free.is_positive}
    function = function.xreplace({free: root**2 for free, root in roots.items()})
    letters = {part: sympy.Dummy() for part in RationalFunctions([function]).generators if not part.is_Symbol}
    if any(part.has(w) for part in letters):
        raise CannotTell("an integrand is not rational, apart from its square root and its exponential")
    meanings = {root: sympy.sqrt(free) for free, root in roots.items()}
    meanings |= {letter: part.xreplace(meanings) for part, letter in letters.items()}
    function = factored(function.xreplace(letters))
    total, polynomial = S.Zero, function
    for factor in sympy.Mul.make_args(function):
        base, power = factor.as_base_exp()
        if power < 0 and base.has(w):
            slope = base.diff(w)
            if power != -1 or slope.has(w):
                raise CannotTell("an integrand has a pole that is not simple, or not explicit")
            pole = factored(-base.xreplace({w: 0}) / slope)
            if not is_outside(pole.xreplace(meanings)):
                raise CannotTell("an integrand has a pole that is not known to lie outside the interval")
            residue = factored((function / factor).xreplace({w: pole}) / slope)
            total -= residue / (pole * sympy.sqrt(factored((1 - 1 / pole**2).xreplace(meanings))))
            polynomial -= residue / (w - pole)
    polynomial, k = factored(polynomial), 0
    while polynomial != 0:
        constant = polynomial.xreplace({w: 0})
        total += constant * sympy.binomial(k, k // 2) / 2**k if k % 2 == 0 else 0
        polynomial, k = factored((polynomial - constant) / w), k + 1
    return total.xreplace(meanings)
