"""Write a formula as a list of `Term`s. Nothing is summed here, and `summation` justifies the rearrangement.

A Bessel function becomes its power series, a binomial coefficient becomes factorials on the range where it is not
zero, and an integral up to the variable becomes a convolution.
"""

from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import replace
from functools import partial, reduce
from itertools import combinations

import sympy
from sympy import S

from exactfluid.checking.enclosing.evaluation import outermost
from exactfluid.checking.identity import is_zero, sign_of
from exactfluid.checking.proofs.cuts import on_the_cut
from exactfluid.checking.proofs.terms import Budget, CannotTell, Kernel, Term
from exactfluid.checking.proofs.whole import first_stepwise, split_stepwise, upper_bounds, whole_form
from exactfluid.exact import limits
from exactfluid.language.rational_functions import RationalFunctions, factored
from exactfluid.language.region import Region
from exactfluid.language.symbols import Expr, factor_powers


class Expansion:
    """Expands formulas in the positive `variables` and the whole `indices`.

    The parameters lie in `region`. `used` collects the kinds of rewriting that were needed.
    """

    def __init__(self, variables: Iterable[Expr], indices: Iterable[Expr], region: Region, budget: Budget) -> None:
        self._variables, self._indices = set(variables), set(indices)
        self._region, self._budget = region, budget
        self.used: set[str] = set()

    def terms(self, node: Expr) -> list[Term]:
        """The terms whose sum is the node."""
        self._budget.spend()
        if not self._moves(node):
            with suppress(CannotTell):  # a constant that cannot be summed stays as it is
                if node.has(sympy.Sum, sympy.Integral):
                    return self._composite(node)
            return [Term(node)]
        if not node.free_symbols & self._variables and self._is_rational(node):
            return [Term(node, undefined=self._poles(node))]
        return self._composite(node)

    def _composite(self, node: Expr) -> list[Term]:
        if node in self._variables:
            return [Term(kernels=(Kernel(node, S.Zero, S.One),))]
        if node.is_Add:
            return [term for part in node.args for term in self.terms(part)]
        if (single := self._by_vandermonde(node)) is not None:
            return self.terms(single)
        if node.is_Mul:
            return reduce(self._product, map(self.terms, node.args))
        if isinstance(node, sympy.Sum | sympy.Product):
            return self._sum(node)
        if isinstance(node, sympy.Integral):
            return self._integral(node)
        if (atom := first_stepwise(node, self._indices)) is not None:
            return self._by_cases(node, atom)
        method: Callable[[Expr], list[Term]] | None = getattr(self, f"_{type(node).__name__}", None)
        if method is None:
            raise CannotTell(f"no rule takes {type(node).__name__} of an index or of the variable")
        return method(node)

    def transformed(self, term: Term, variable: Expr, s: Expr) -> Term:
        """The Laplace transform in one variable: each v^N e^(−av) of a convolution gives N! / (s + a)^(N + 1)."""
        own, others = _apart(term, variable)
        return others.joined(
            Term(
                powers=tuple((s + kernel.rate, -kernel.power - 1) for kernel in own),
                factorials=tuple((kernel.power, 1) for kernel in own),
            )
        )

    def _is_positive(self, constant: Expr) -> bool:
        return sign_of(constant, self._region) == 1

    def _moves(self, node: Expr) -> bool:
        return bool(node.free_symbols & (self._variables | self._indices))

    def _is_rational(self, node: Expr) -> bool:
        return all(part.is_Symbol or not self._moves(part) for part in RationalFunctions([node]).generators)

    def _poles(self, node: Expr) -> tuple[tuple[Expr, ...], ...]:
        divisors = [part.base for part in node.atoms(sympy.Pow) if part.exp.is_negative and self._moves(part.base)]
        factors = [base for divisor in divisors for base, _ in factor_powers(factored(divisor))]
        forms = [self._whole(factor) for factor in factors if self._moves(factor)]
        return tuple((form, -form) for form in forms)

    def _whole(self, form: Expr) -> Expr:
        return whole_form(form, self._indices)

    def _index(self, name: str) -> Expr:
        index = sympy.Dummy(name, integer=True)
        self._indices.add(index)
        return index

    def _variable(self) -> Expr:
        variable = sympy.Dummy("y", positive=True)
        self._variables.add(variable)
        return variable

    def _product(self, left: list[Term], right: list[Term]) -> list[Term]:
        self._budget.spend(len(left) * len(right) - 1)
        return [term for first in left for second in right for term in _times(first, second)]

    def _by_vandermonde(self, node: Expr) -> Expr | None:
        """C(n, k) C(n, m) = Σ C(n, k) C(k, i) C(n − k, m − i), in which the factorials leave one multinomial."""
        found = [
            base
            for base, power in factor_powers(node)
            if isinstance(base, sympy.binomial) and power in (1, 2)
            for _ in range(power)
        ]
        for first, second in combinations(found, 2):
            (n, k), (top, m) = first.args, second.args
            if n == top and n.has(*self._indices) and k.has(*self._indices):
                self.used.add("vandermonde")
                i = sympy.Dummy("i", integer=True)
                return node / second * sympy.Sum(sympy.binomial(k, i) * sympy.binomial(n - k, m - i), (i, 0, k))
        return None

    def _by_cases(self, node: Expr, atom: Expr) -> list[Term]:
        self.used.add("cases")
        return [
            case.joined(term)
            for case, value in split_stepwise(atom, self._indices, self._index)
            for term in self.terms(node.xreplace({atom: value}))
        ]

    def _linear(self, value: Expr, among: set[Expr]) -> tuple[Expr, dict[Expr, Expr]]:
        """The constant part and the slopes of a value that is linear in some symbols."""
        moving = sorted(value.free_symbols & among, key=sympy.default_sort_key)
        slopes = {free: factored(value.diff(free)) for free in moving if self._is_rational(value)}
        if len(slopes) < len(moving) or any(map(self._moves, slopes.values())):
            raise CannotTell("an exponent or an argument is not linear in the indices and the variable")
        constant = factored(factored(value).xreplace(dict.fromkeys(moving, S.Zero)))
        return constant, {free: slope for free, slope in slopes.items() if slope != 0}

    def _raised(self, base: Expr, exponent: Expr) -> Term:
        """A product of a constant and of powers of variables, to a power that is linear in the indices."""
        constant, slopes = self._linear(exponent, self._indices)
        exponent = constant + sum(slope * index for index, slope in slopes.items())
        scale, moving = factored(base).as_independent(*self._variables, *self._indices, as_Add=False)
        factors = [] if moving == 1 else factor_powers(moving)
        if self._moves(constant) or any(part not in self._variables for part, _ in factors):
            raise CannotTell("a power has an index in its base, or a base that is no multiple of the variable")
        kernels = tuple(Kernel(part, S.Zero, self._whole(power * exponent)) for part, power in factors)
        return Term(powers=((scale, exponent),), kernels=kernels)

    def _Pow(self, node: Expr) -> list[Term]:
        base, exponent = node.args
        if exponent.is_Integer and 0 < exponent <= limits.PROOF_DEGREE:
            return reduce(self._product, (self.terms(base) for _ in range(exponent)))
        if exponent.is_Integer and exponent < 0 and isinstance(base, sympy.factorial):  # 1 / (−1)! is 0
            form = self._whole(base.args[0])
            return [Term(factorials=((form, int(exponent)),)).where(form), Term(S.Zero).where(-form - 1)]
        if base.is_Pow and not self._moves(base.base) and self._is_positive(base.base):
            return self.terms(sympy.Pow(base.base, base.exp * exponent))
        if exponent.free_symbols & self._variables and not self._moves(base) and self._is_positive(base):
            return self._exp(sympy.exp(exponent * sympy.log(base), evaluate=False))
        if base.has(sympy.Sum):
            raise CannotTell("no rule takes such a power of a sum")
        return [self._raised(base, exponent)]

    def _exp(self, node: Expr) -> list[Term]:
        constant, slopes = self._linear(node.args[0], self._variables | self._indices)
        powers = tuple((sympy.exp(slope), free) for free, slope in slopes.items() if free in self._indices)
        kernels = tuple(Kernel(free, -slope, S.Zero) for free, slope in slopes.items() if free in self._variables)
        return [Term(sympy.exp(constant), powers=powers, kernels=kernels)]

    def _cosh(self, node: Expr) -> list[Term]:
        return self.terms(node.rewrite(sympy.exp, deep=False))

    _sinh = _cosh

    def _factorial(self, node: Expr) -> list[Term]:
        form = self._whole(node.args[0])
        return [Term(factorials=((form, 1),), undefined=((-form - 1,),))]

    def _binomial(self, node: Expr) -> list[Term]:
        """It is 0 for b < 0 and for b > a >= 0, and (−1)^b C(b − a − 1, b) for a < 0 <= b."""
        self.used.add("binomial")
        b = self._whole(node.args[1])
        nil = Term(S.Zero)  # kept, so that a division by zero beside it is seen
        if abs(node.args[0]) == S.Half:
            weight = 1 / (1 - 2 * b) if node.args[0] > 0 else S.One
            central = Term(weight, powers=((-S.One / 4, b),), factorials=((2 * b, 1), (b, -2)))
            return [central.where(b), nil.where(-b - 1)]
        a = self._whole(node.args[0])
        plain = Term(constraints=(b, a - b), factorials=((a, 1), (b, -1), (a - b, -1)))
        turned = Term(powers=((-S.One, b),), factorials=((b - a - 1, 1), (b, -1), (-a - 1, -1)))
        return [plain, turned.where(b, -a - 1), nil.where(-b - 1), nil.where(a, b - a - 1)]

    def _besseli(self, node: Expr) -> list[Term]:
        """I_k(y) = I_−k(y) = Σ (y/2)^(2m + k) / (m! (m + k)!) for a whole k >= 0."""
        self.used.add("bessel")
        order, m = self._whole(node.args[0]), self._index("m")
        return [
            Term(indices=(m,), constraints=(side,), factorials=((m, -1), (m + k, -1))).joined(
                self._raised(node.args[1] / 2, 2 * m + k)
            )
            for k, side in ((order, order), (-order, -order - 1))
            if not side.is_Integer or side >= 0
        ]

    def _Piecewise(self, node: Expr) -> list[Term]:
        """Cases that depend on the parameters alone: each value times its indicator."""
        conditions = [when for _, when in node.args]
        if any(map(self._moves, conditions)):
            raise CannotTell("a case depends on the variable")
        return [
            Term(sympy.Piecewise(*((int(k == place), when) for k, when in enumerate(conditions)))).joined(term)
            for place, (value, _) in enumerate(node.args)
            for term in self.terms(value)
        ]

    def _sum(self, node: Expr) -> list[Term]:
        body, letter, first, last = outermost(node)
        if first.is_Integer and last.is_Integer and last - first < limits.PROOF_DEGREE:
            parts = [body.xreplace({letter: sympy.Integer(k)}) for k in range(first, last + 1)]
            return self.terms((sympy.Add if isinstance(node, sympy.Sum) else sympy.Mul)(*parts))
        if isinstance(node, sympy.Product):
            raise CannotTell("no rule takes a product of many factors")
        if first == -S.Infinity:
            turned = sympy.Sum(
                body.xreplace({letter: -letter}), (letter, -last if last != S.Infinity else 1, S.Infinity)
            )
            return self.terms(turned) + (self.terms(sympy.Sum(body, (letter, 0, last))) if last == S.Infinity else [])
        bounds = [] if last == S.Infinity else list(upper_bounds(last))
        if (atom := first_stepwise(sympy.Tuple(first, *(top for top, _ in bounds)), self._indices)) is not None:
            return self._by_cases(node, atom)
        index = self._index(letter.name)
        value = self._whole(first) + index
        constraints = tuple(self._whole(top - scale * value) for top, scale in bounds)
        frame = Term(indices=(index,), constraints=constraints)
        return [frame.joined(term) for term in self.terms(body.xreplace({letter: value}))]

    def _integral(self, node: Expr) -> list[Term]:
        body, letter, first, last = outermost(node)
        if self._moves(first) or self._moves(last) or last == S.Infinity:
            below = [replace(term, weight=-term.weight) for term in self._up_to(body, letter, first)]
            return self._up_to(body, letter, last) + below
        self.used.add("cut")
        w, integrand = on_the_cut(body, letter, first, last, partial(is_zero, region=self._region))
        return [Term(cuts=(w,)).joined(term) for term in self.terms(integrand)]

    def _up_to(self, body: Expr, letter: Expr, end: Expr) -> list[Term]:
        """The integral from 0 to ∞, or to a multiple of a variable."""
        if end == 0:
            return []
        y = self._variable()
        if end == S.Infinity:
            self.used.add("whole line")
            terms = self.terms(body.xreplace({letter: y}))
            if not all(self._is_positive(kernel.rate) for term in terms for kernel in _apart(term, y)[0]):
                raise CannotTell("an integral to infinity has a term that is not known to decay")
            return [self.transformed(term, y, S.Zero) for term in terms]
        constant, slopes = self._linear(end, self._variables)
        if constant != 0 or len(slopes) != 1:
            raise CannotTell("a limit of an integral is neither 0, infinity nor a multiple of the variable")
        self.used.add("convolution")
        ((x, scale),), rest = slopes.items(), self._variable()
        outside, inside = (scale * body.xreplace({letter: scale * y})).as_independent(y, as_Add=False)
        convolved = []
        for term in self.terms(inside.xreplace({x: y + rest})):
            early, term = _apart(term, y)
            late, term = _apart(term, rest)
            convolved.append(term.joined(Term(kernels=tuple(part._replace(variable=x) for part in early + late))))
        return self._product(self.terms(outside), convolved)


def _apart(term: Term, variable: Expr) -> tuple[list[Kernel], Term]:
    """A term's kernels in one variable, or else the constant 1; and the term without them."""
    own = [kernel for kernel in term.kernels if kernel.variable == variable]
    others = tuple(kernel for kernel in term.kernels if kernel.variable != variable)
    return own or [Kernel(variable, S.Zero, S.Zero)], replace(term, kernels=others)


def _times(first: Term, second: Term) -> list[Term]:
    """The pointwise product. An exponential goes into each part of a convolution, and v(f ∗ g) = vf ∗ g + f ∗ vg."""
    options: list[tuple[Kernel, ...]] = [()]
    for variable in dict.fromkeys(kernel.variable for kernel in first.kernels + second.kernels):
        (factor, *more), parts = sorted((_apart(term, variable)[0] for term in (first, second)), key=len)
        products = [tuple(part._replace(rate=part.rate + factor.rate) for part in parts)]
        if len(parts) == 1:
            products = [(products[0][0]._replace(power=parts[0].power + factor.power),)]
        elif more or factor.power not in range(5):
            raise CannotTell("an integral is multiplied by more than an exponential and a small power")
        for _ in range(factor.power if len(parts) > 1 else 0):
            products = [
                tuple(part._replace(power=part.power + int(k == raised)) for k, part in enumerate(product))
                for product in products
                for raised in range(len(parts))
            ]
        options = [option + product for option in options for product in products]
    return [replace(first.joined(second), kernels=kernels) for kernels in options]


def prepared(node: Expr) -> Expr:
    """Give each sum and integral a variable of its own, and work out the floors of numbers."""
    if not node.has(sympy.Sum, sympy.Product, sympy.Integral, sympy.floor, sympy.ceiling):
        return node
    if not isinstance(node, sympy.Sum | sympy.Product | sympy.Integral):
        return node.func(*map(prepared, node.args))
    *inner, (letter, *ends) = node.limits
    body = prepared(node.func(node.function, *inner) if inner else node.function)
    own = sympy.Dummy(letter.name, **letter.assumptions0)
    return node.func(body.xreplace({letter: own}), (own, *map(prepared, ends)))
