"""The distribution under M/M/K with numeric parameters: exponentials plus a Bessel series.

It is the formula that `solvers/bessel.py` evaluates, and holds for any chain in which a single state repeats.
"""

from typing import Any

import sympy

from exactfluid.exact.numbers import to_fraction
from exactfluid.exact.precision import raise_precision
from exactfluid.flows.variables import Content
from exactfluid.language.symbols import Expr, to_sympy
from exactfluid.solvers.one_drain.bessel import Bessel
from exactfluid.symbolic.algebra.roots import OverRoots, RealRoot, real_roots_in_order
from exactfluid.symbolic.rules.chain_forms import no_closed_form
from exactfluid.symbolic.workspace import Workspace


def exponentials_and_bessel(work: Workspace, quantity: str) -> Expr:
    """The tail ("sf") or the density ("pdf")."""
    solver, x = Bessel(Content(work.flow)), work.variable("x")
    function, (a, b, sigma) = solver.coefficients_in_w(quantity), (to_sympy(to_fraction(rate)) for rate in solver.rates)
    factors = function.denominator.factor()[1]
    if any(power > 1 for _, power in factors):
        raise no_closed_form("a transform with a repeated pole")
    w, k = work.fresh("w"), work.fresh("k", integer=True)
    scale, alpha = work.abbreviate("t", sympy.sqrt(b / a)), work.abbreviate("alpha", 2 * sympy.sqrt(a * b) / sigma)
    work.step(
        r"Where the rates repeat, the transform is geometric in the state, with a ratio that comes from the busy "
        r"period's transform $w$. Solving the other states' equations makes it a rational function of $w$, where",
        ("s", (1 - w) * (b - a * w) / (sigma * w)),
    )
    work.step(
        r"Each power $w^k$ inverts to a Bessel function $I_k$, and partial fractions give its coefficient as a sum "
        r"over the poles, with weights $A(w)$. For a pole with $|w| < t$ the generating function of the $I_k$ sums "
        r"that part to an exponential, less a series that converges quickly."
    )
    whole, proper = divmod(function.numerator, function.denominator)
    leading = [to_sympy(to_fraction(value)) * scale**power for power, value in enumerate(whole.coeffs())] or [
        sympy.S.Zero
    ]
    exponentials: list[Expr] = []
    weights: list[Expr] = []
    for number, (factor, _) in enumerate(factors, 1):
        # The part of the partial fractions over this factor.
        part = proper * (function.denominator // factor).xgcd(factor)[1] % factor
        name = work.function(f"D_{number}", (w,), _polynomial(factor, w))
        numerator = work.function(f"N_{number}", (w,), _polynomial(part, w))
        weight = work.function(f"A_{number}", (w,), -numerator(w) / (w * sympy.Derivative(name(w), w)))
        inner = _inner_real_roots(factor, solver.rates[1] / solver.rates[0])
        if factor.degree() == 1:
            pole = to_sympy(to_fraction(-factor[0] / factor[1]))
            roots = [(pole, work.abbreviate(f"B_{number}", work.written_out(weight(pole))))]
            terms = [] if inner else [roots[0][1] * (scale / pole) ** k]
        else:
            named = [
                work.abbreviate(f"w_{len(exponentials) + i}", RealRoot(n, name(w), w)) for i, n in enumerate(inner, 1)
            ]
            roots = [(pole, weight(pole)) for pole in named]
            terms = [
                OverRoots(weight(w) * (scale / w) ** k, name(w), w),
                *(-A * (scale / pole) ** k for pole, A in roots),
            ]
        for pole, amplitude in roots if inner else ():
            rate = work.abbreviate(f"zeta_{len(exponentials) + 1}", (pole - 1) * (b - a * pole) / (sigma * pole))
            exponentials.append(amplitude * sympy.exp(-(rate * x)))
            terms.append(-amplitude * (pole / scale) ** k)
            leading[0] += amplitude
        weights += terms
    coefficient = work.function("g", (k,), sympy.Add(*weights))
    first = sympy.Add(*(value * sympy.besseli(power, alpha * x) for power, value in enumerate(leading)))
    series = sympy.Sum(coefficient(k) * sympy.besseli(k, alpha * x), (k, 0, sympy.oo))
    return sympy.Add(*exponentials) + sympy.exp(-(a + b) / sigma * x) * (first + series)


def _polynomial(polynomial: Any, w: Expr) -> Expr:
    return sympy.Add(*(to_sympy(to_fraction(value)) * w**power for power, value in enumerate(polynomial.coeffs())))


def _inner_real_roots(factor: Any, square: Any) -> list[int]:
    """Which real roots, counted from 1, are proved to have w² < `square`. The formula holds for any choice."""

    def attempt() -> list[int]:
        roots = real_roots_in_order(root for root, _ in factor.complex_roots())
        return [number for number, root in enumerate(roots, 1) if root * root < square]

    return raise_precision(attempt, 128, 1 << 16)
