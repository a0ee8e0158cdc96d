"""Prove that an expression is zero throughout a region. Failing to prove it says nothing.

The expression becomes a rational function in symbols, square roots, exponentials and opaque parts, each written in one
way. It is zero if its numerator is, once every square of a root is replaced. Only true relations are ever used.
"""

import math

import sympy
from flint import fmpq_mat

from exactfluid.exact.errors import PrecisionError
from exactfluid.language.rational_functions import RationalFunctions, factored
from exactfluid.language.region import Region
from exactfluid.language.symbols import Expr


def is_zero(expression: Expr, region: Region) -> bool:
    """Tell whether the expression is proved to vanish wherever it is defined in the region."""
    try:
        rewriter = _Rewriter(region)
        return bool(rewriter.reduced(_merge_exponentials(rewriter.rewrite(expression, 0))) == 0)
    except (PrecisionError, ZeroDivisionError):
        return False


class _Rewriter:
    def __init__(self, region: Region) -> None:
        self._region = region
        self._roots: dict[Expr, Expr] = {}

    def rewrite(self, node: Expr, depth: int) -> Expr:
        """The same value, with canonical arguments in every function. `depth` counts the sums around the node."""
        if node.is_Atom or not isinstance(node, sympy.Expr):
            return node
        if node.is_Add or node.is_Mul:
            return node.func(*(self.rewrite(part, depth) for part in node.args))
        if isinstance(node, sympy.Sum | sympy.Integral):
            *inner, (index, first, last) = node.limits
            renamed = sympy.Symbol(f"#{depth}", **index.assumptions0)
            term = (node.func(node.function, *inner) if inner else node.function).xreplace({index: renamed})
            scale, varying = self._canonical(term, depth + 1).as_independent(
                renamed, *self._roots_in(renamed), as_Add=False
            )
            bounds = (self._canonical(end, depth) if end.is_finite is not False else end for end in (first, last))
            return scale * sympy.Function(type(node).__name__)(varying, renamed, *bounds)
        if node.is_Pow:
            return self._power(self._canonical(node.base, depth), self._canonical(node.exp, depth))
        if not isinstance(node, sympy.Function | sympy.Max | sympy.Min) or isinstance(node, sympy.Piecewise):
            return node
        arguments = [self._canonical(part, depth) for part in node.args]
        if isinstance(node, sympy.Abs) and (side := self._sign(arguments[0])) is not None:
            return side * arguments[0]
        if isinstance(node, sympy.Max | sympy.Min):
            beating = -1 if isinstance(node, sympy.Min) else 1
            for value in arguments:
                if all(self._sign(factored(value - other)) in (0, beating) for other in arguments):
                    return value
        return _EXP(arguments[0]) if isinstance(node, sympy.exp) else sympy.Function(type(node).__name__)(*arguments)

    def reduced(self, expression: Expr) -> Expr:
        """The numerator, with no square of a root left in it."""
        numerator = sympy.numer(factored(expression))
        for square, root in reversed(self._roots.items()):
            if numerator.has(root):
                field = RationalFunctions([numerator, square, root])
                position, value = field.generators.index(root), field.number(numerator).numerator
                total = field.number(0)
                for degree in range(value.degrees()[position] + 1):
                    part = {
                        (*powers[:position], degree % 2, *powers[position + 1 :]): coefficient
                        for powers, coefficient in value.terms()
                        if powers[position] == degree
                    }
                    total += field.number(square) ** (degree // 2) * field.ring.from_dict(part)
                numerator = field.polynomial(total.numerator)
        return numerator

    def _canonical(self, node: Expr, depth: int) -> Expr:
        return factored(self.rewrite(node, depth))

    def _roots_in(self, index: Expr) -> list[Expr]:
        moving = [index]
        for square, root in self._roots.items():
            moving += [root] * square.has(*moving)
        return moving[1:]

    def _power(self, base: Expr, exponent: Expr) -> Expr:
        if exponent.is_Integer:
            return sympy.Pow(base, exponent, evaluate=abs(exponent) < 64)
        if exponent.is_Rational and exponent.q == 2:
            return self._square_root(base) ** exponent.p
        factors = [factor.as_base_exp() for factor in sympy.Mul.make_args(base)]
        sides = [self._sign(part) if power.is_Integer else None for part, power in factors]
        offset, rest = sympy.expand(exponent).as_coeff_Add()
        if not (offset.is_Integer and set(sides) <= {1, -1}):
            return _POW(base, exponent)
        # A positive factor can be taken out of any power, and a whole factor out of any exponent.
        times, unit = rest.as_coeff_Mul()
        times, unit = (times, unit) if times.is_Integer and abs(times) < 64 else (1, rest)
        parts = [(side * part, power) for (part, power), side in zip(factors, sides, strict=True)]
        parts.append((sympy.Mul(*(side**power for (_, power), side in zip(factors, sides, strict=True))), 1))
        return base**offset * sympy.Mul(*(_POW(part, unit) ** (power * times) for part, power in parts if part != 1))

    def _square_root(self, value: Expr) -> Expr:
        """Each factor that is known to be positive gets a root of its own, and the others share one."""
        outside, rest = sympy.S.One, sympy.S.One
        for factor in sympy.Mul.make_args(value):
            base, power = factor.as_base_exp()
            if base.is_Rational:
                primes = sympy.factorrat(abs(base), limit=1000)
                outside *= sympy.Mul(*(self._root(sympy.Integer(p)) ** k for p, k in primes.items()))
                rest *= sympy.sign(base)
            elif power.is_Integer and (side := self._sign(base)) in (1, -1):
                outside, rest = outside * self._root(side * base) ** power, rest * side**power
            else:
                rest *= factor
        return outside if rest == 1 else outside * self._root(rest)

    def _root(self, square: Expr) -> Expr:
        return self._roots.setdefault(factored(square), sympy.Dummy("root"))

    def _sign(self, value: Expr) -> int | None:
        """The region's symbols are positive. An index, a root or a function is not known to be."""
        plain = all(not (free.is_Dummy or free.is_integer or free.name[0] == "#") for free in value.free_symbols)
        return self._region.sign(value) if plain and not value.atoms(sympy.Function) else None


_EXP, _POW = sympy.Function("Exp"), sympy.Function("Pow")


def _merge_exponentials(expression: Expr) -> Expr:
    """Write the exponentials as products of powers of a few, by the rational relations between their arguments."""
    field = RationalFunctions([expression])
    atoms = [generator for generator in field.generators if generator.func == _EXP]
    if not atoms:
        return expression
    field = RationalFunctions([atom.args[0] for atom in atoms])
    values = [field.number(atom.args[0]) for atom in atoms]
    common = values[0].denominator
    for value in values:
        common *= value.denominator / common.gcd(value.denominator)
    columns = [(value.numerator * (common / value.denominator)).to_dict() for value in values]
    monomials = sorted({monomial for column in columns for monomial in column})
    relations, rank = fmpq_mat(
        [[column.get(monomial, 0) for column in columns] for monomial in monomials] or [[0] * len(atoms)]
    ).rref()
    scale = math.lcm(*(int(entry.q) for entry in relations.entries()))
    if any(abs(entry * scale) > 1000 for entry in relations.entries()):
        return expression
    basis = [sympy.Dummy("exp") for _ in range(rank)]
    powers = {
        atom: sympy.Mul(*(base ** int(relations[i, j] * scale) for i, base in enumerate(basis)))
        for j, atom in enumerate(atoms)
    }
    return expression.xreplace(powers)
