"""The coefficients of a function that is rational in z and η = C(m z²), as sums of ballot numbers.

Write it as z^t η^e h(u), with u = zη, e >= 1 and h rational and finite at 0. Since η^k = Σ s(k, i) m^i z^(2i),

    [z^n] z^t η^e h(u) = Σ_k s(n − t − 2k + e, k) m^k [u^(n − t − 2k)] h(u),

and the multinomial theorem expands h, with one index for each monomial in the factors of its denominator.
"""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import count
from typing import Any

import sympy

from exactfluid.exact import limits
from exactfluid.exact.errors import InputError, PrecisionError
from exactfluid.exact.numbers import is_symbolic, read_integer
from exactfluid.language.parameters import read_parameter
from exactfluid.language.rational_functions import RationalFunctions, factored
from exactfluid.language.symbols import Expr, to_sympy
from exactfluid.symbolic.algebra.catalan import ballot
from exactfluid.symbolic.algebra.eta import U, in_u, normal_form


class Inversion:
    """A function of z and η = C(`product` · z²), ready to give its coefficient of z^n.

    C is the Catalan generating function.

    Args:
        expression: Text or SymPy: a rational function of z and η, perhaps times powers z^j, η^j or (c z η)^j with
            a symbolic j.
        product: The constant in η, which must not be 0.
        z: The name of z in the expression.
        eta: The name of η in it.

    Raises:
        InputError: The expression is not of that kind.

    Examples:
        >>> Inversion("eta / (1 - q*z*eta)").coefficient(2)
        q*(p + q)
    """

    def __init__(self, expression: Any, product: Any = "p*q", z: Any = "z", eta: Any = "eta") -> None:
        given, multiplier = (
            to_sympy(read_parameter(*pair)) for pair in ((expression, "expression"), (product, "product"))
        )
        own = {free.name: free for free in given.free_symbols}
        self._product = multiplier.xreplace({free: own.get(free.name, free) for free in multiplier.free_symbols})
        z, eta = (own.get(str(name), sympy.Dummy()) for name in (z, eta))
        if self._product == 0 or self._product.has(z, eta):
            raise InputError("expected a constant that is not zero", "product")
        self._taken = {*own, *(free.name for free in self._product.free_symbols)}
        rational, self._constant, shift, power = _peel_symbolic_powers(given, z, eta)
        form = normal_form(in_u(rational, z, eta, self._product), self._product)
        self._constant *= form.constant
        self._factors = list(form.factors)
        self._shift, self._power = shift + form.z_power, power + form.eta_power
        if (missing := 1 - self._power.as_coeff_Add()[0]) > 0:  # the ballot numbers want a positive power of η
            self._factors.append(([sympy.S.One, sympy.S.Zero, self._product], -int(missing)))
            self._power += missing

    def coefficients(self, count: int) -> list[Expr]:
        """The first coefficients, exactly.

        Args:
            count: How many.

        Returns:
            The coefficients of z^0, ..., z^(count − 1), as SymPy expressions.

        Examples:
            >>> Inversion("eta / (1 - q*z*eta)").coefficients(4)
            [1, q, q*(p + q), q**2*(2*p + q)]
        """
        return self._exact(range(read_integer(count, "count", 0, limits.EXACT_TERMS)))

    def coefficient(self, n: Any, *, nested: bool = False, ballot: Callable[[Expr, Expr], Expr] = ballot) -> Expr:
        """The coefficient of z^n: exact for a whole number, and for a symbol a finite sum of ballot numbers.

        For a symbol, take the denominator as a polynomial in u = zη. Distinct linear factors 1 − c u give a single
        sum, which holds where the numbers c differ. Any other denominator, with up to 12 nonconstant monomials in
        its factors, gives one more nested sum for each. With a symbolic factor z^j the sum holds for n >= j.

        Args:
            n: A whole number, or a symbol.
            nested: Whether to nest the sums in any case. A coefficient such as γ + ρq then counts as two monomials.
            ballot: What builds the ballot number s(k, n), as for a function that is only named.

        Returns:
            A SymPy expression.

        Raises:
            PrecisionError: The denominator has too many monomials.

        Examples:
            >>> Inversion("eta / (1 - q*z*eta)").coefficient("n")
            Sum(q**(-2*k + n)*(p*q)**k*(-2*k + n + 1)*binomial(n + 1, k)/(n + 1), (k, 0, floor(n/2)))
        """
        index = read_parameter(n, "n")
        if not is_symbolic(index):
            return self._exact([read_integer(index, "n", -limits.EXACT_TERMS, limits.EXACT_TERMS)])[0]
        if isinstance(n, str) and index.is_Symbol:
            index = sympy.Symbol(index.name, integer=True, nonnegative=True)
        names = _index_names(self._taken | {free.name for free in index.free_symbols})
        k, numerator = next(names), self._polynomial(1)
        poles = [(values, power) for values, power in self._factors if power < 0]

        def ballot_sum(delay: int, inner: Callable[[Expr], Expr]) -> Expr:
            top = index - self._shift - delay
            term = ballot(index - self._shift - 2 * k + self._power, k) * self._product**k * inner(top - 2 * k)
            total = sympy.Sum(term, (k, 0, sympy.floor(top / 2, evaluate=False)))
            # Below its first index the sum must vanish, but SymPy reads a range that runs backwards as negative.
            first = (self._shift + delay).as_coeff_Add()[0]
            risky = first > 2 or (self._shift - self._power).as_coeff_Add()[0] >= 0
            return sympy.Piecewise((total, top >= 0), (0, True)) if risky else total

        if not nested and len(numerator) <= len(poles) and all((len(v), power) == (2, -1) for v, power in poles):
            weights = _partial_fractions(numerator, [factored(-values[1]) for values, _ in poles])
            return self._constant * ballot_sum(
                0, lambda m: sympy.Add(*(sympy.powsimp(weight * root**m) for root, weight in weights))
            )
        inner = partial(self._multinomial_sum, self._monomials(nested, names))
        return self._constant * sympy.Add(
            *(value * ballot_sum(d, inner) for d, value in enumerate(numerator) if value != 0)
        )

    def _polynomial(self, side: int) -> list[Expr]:
        """The coefficients of the numerator (1) or the denominator (−1) of h."""
        product = sympy.Mul(
            *(
                sympy.Poly(values[::-1], U).as_expr() ** (side * power)
                for values, power in self._factors
                if side * power > 0
            )
        )
        return [factored(value) for value in sympy.Poly(product, U).all_coeffs()[::-1]]

    def _monomials(self, split: bool, names: Iterator[Expr]) -> list[tuple[int, Expr, int, Expr]]:
        """For each monomial c u^d of a factor 1 − Σ c u^d: the factor's number, c, d and an index; d = 1 last."""
        found = [
            (number, part, degree)
            for number, (values, power) in enumerate(self._factors)
            for degree, value in enumerate(values)
            if power < 0 and degree and value != 0
            for part in (sympy.Add.make_args(sympy.expand(-value)) if split else [factored(-value)])
        ]
        if len(found) > limits.INVERSION_SUMS:
            raise PrecisionError(f"this needs {len(found)} nested sums; the limit is {limits.INVERSION_SUMS}")
        found.sort(
            key=lambda item: (-item[2], -len(self._factors[item[0]][0]), -sympy.count_ops(self._factors[item[0]][0]))
        )
        return [(*item, next(names)) for item in found]

    def _multinomial_sum(self, monomials: list[tuple[int, Expr, int, Expr]], degree: Expr) -> Expr:
        """[u^degree] of 1 / denominator. A last monomial of degree 1 takes what the others leave."""
        chosen: dict[int, Expr] = {}
        layers = []
        for position, (number, value, step, index) in enumerate(monomials):
            closes = position == len(monomials) - 1 and step == 1
            exponent = degree if closes else index
            before = chosen.get(number, -self._factors[number][1] - 1)
            chosen[number] = before + exponent
            weight = value**exponent * (sympy.binomial(before + exponent, exponent) if before != 0 else 1)
            last = degree if step == 1 else sympy.floor(degree / step, evaluate=False)
            layers.append((weight, None if closes else (index, 0, last)))
            degree -= step * exponent
        result = sympy.KroneckerDelta(degree, 0)
        for weight, limit in reversed(layers):
            result = weight * result if limit is None else sympy.Sum(weight * result, limit)
        return result

    def _exact(self, indices: Any) -> list[Expr]:
        if not (self._shift.is_Integer and self._power.is_Integer):
            raise InputError("a power with a symbolic exponent needs a symbolic n", "n")
        shift, power = int(self._shift), int(self._power)
        polynomials = self._polynomial(1), self._polynomial(-1)
        field = RationalFunctions([self._constant, self._product, *polynomials[0], *polynomials[1]])
        top, bottom = ([field.number(value) for value in values] for values in polynomials)
        series: list[Any] = []
        for m in range(max(indices, default=0) - shift + 1):
            earlier = sum((value * series[m - d] for d, value in enumerate(bottom[: m + 1]) if d), field.number(0))
            series.append((top[m] if m < len(top) else 0) - earlier)
        product, results = field.number(self._product), []
        for n in indices:
            value = field.number(0)
            for k in range((n - shift) // 2, -1, -1):
                value = value * product + series[n - shift - 2 * k] * int(ballot(n - shift - 2 * k + power, k))
            results.append(field.expression(value * field.number(self._constant)))
        return results


def _partial_fractions(numerator: list[Expr], roots: list[Expr]) -> list[tuple[Expr, Expr]]:
    """Each c with its A, where numerator(u) / Π (1 − c u) = Σ A / (1 − c u)."""
    return [
        (
            root,
            factored(sum(value * root ** (len(roots) - 1 - d) for d, value in enumerate(numerator)))
            / sympy.Mul(*(root - other for other in roots if other != root)),
        )
        for root in roots
    ]


def _peel_symbolic_powers(expression: Expr, z: Expr, eta: Expr) -> tuple[Expr, Expr, Expr, Expr]:
    """Split off the factors (c z^a η^b)^j with symbolic j: the rest, their constant, and their powers of z and η."""
    rest, constant, shift, power = sympy.S.One, sympy.S.One, sympy.S.Zero, sympy.S.Zero
    for factor in sympy.Mul.make_args(expression):
        base, exponent = factor.as_base_exp()
        remainder, z_power = base.as_coeff_exponent(z)
        remainder, eta_power = remainder.as_coeff_exponent(eta)
        if exponent.is_number or exponent.has(z, eta) or remainder.has(z, eta):
            rest *= factor
        else:
            constant *= remainder**exponent
            shift += z_power * exponent
            power += eta_power * exponent
    return rest, constant, shift, power


def _index_names(taken: set[str]) -> Iterator[Expr]:
    names = (f"{letter}_{n}" if n else letter for n in count() for letter in "kmhil")
    return (sympy.Symbol(name, integer=True) for name in names if name not in taken)
