"""Sum `Term`s in closed form, one index at a time, and show that they converge absolutely.

Two series do all of it. With u = 1 / (1 − y) and M >= 0, and with u = C(y) = 2 / (1 + √(1 − 4y)) and M >= 1,

    Σ (k + M)! / k! · y^k = M! u^(M + 1)                  for |y| < 1,
    Σ (2k + M − 1)! / (k! (k + M)!) · y^k = u^M / M       for |y| < 1/4.

A polynomial in k acts on these as one in y d/dy. M is linear in the other indices, so what is left is again a `Term`.

Both series have positive coefficients. So the sum of the sizes of all summands is, but for polynomial factors, what
the same steps give from |y|, and it is finite if each |y| stays inside its radius. That holds for large s where y
tends to 0, and then u tends to 1 with or without the bars. Any other y must have a positive limit inside the radius,
which again is the same with or without them. By Tonelli's and Fubini's theorems, sums and integrals then commute.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import combinations, product
from typing import NamedTuple

import sympy
from sympy import S

from exactfluid.checking.proofs.terms import Budget, CannotTell, Term, cones
from exactfluid.exact import limits
from exactfluid.language.rational_functions import RationalFunctions, factored
from exactfluid.language.symbols import Expr

_SHIFTS = 4


class Unit(NamedTuple):
    """`symbol` is 1 / (1 − ratio), or C(ratio) for a `ballot` series. The ratio tends to `limit`."""

    symbol: Expr
    ballot: bool
    ratio: Expr
    limit: Expr

    @property
    def radius(self) -> Expr:
        """The radius of convergence."""
        return S.One / 4 if self.ballot else S.One

    def at(self, y: Expr) -> Expr:
        """The value for a given ratio."""
        return 2 / (1 + sympy.sqrt(1 - 4 * y)) if self.ballot else 1 / (1 - y)


class Move(NamedTuple):
    """One summation: over `index`, by the series of `unit`, with M = `order`, begun `shift` places late."""

    index: Expr
    unit: Unit
    order: Expr
    shift: int


class Merge(NamedTuple):
    """The sum of `index` and `into` becomes the new `into`, and the finite sum over `index` is taken."""

    index: Expr
    into: Expr


class Piece(NamedTuple):
    """A term without constraints, the summations that it took, and its value in the units."""

    term: Term
    moves: list[Move | Merge]
    value: Expr


class Summation:
    """Sums terms for a large `s`, and then small `zs`, the first the smallest. `units` defines the values' symbols."""

    def __init__(self, s: Expr, zs: Sequence[Expr], is_positive: Callable[[Expr], bool], budget: Budget) -> None:
        self._s, self._zs, self._is_positive, self._budget = s, zs, is_positive, budget
        self.units: dict[tuple[bool, Expr], Unit] = {}

    def pieces(self, term: Term) -> Iterator[Piece]:
        """Split a term, whose kernels have been transformed, into cones, and sum each."""
        for cone in cones(term, self._budget) if term.weight != 0 or term.undefined else ():
            for forms in cone.undefined:
                if any(cones(cone.where(*forms), self._budget)):
                    raise CannotTell("a summand divides by zero, or takes the factorial of a negative number")
            # What can still be negative is the N of a transform: 1/x is not integrable, unless its weight is 0.
            forms = tuple(form for form, _ in cone.factorials)
            for form in forms:
                if any(factored(part.weight) != 0 for part in cones(cone.where(-form - 1), self._budget)):
                    raise CannotTell("a term is not integrable at 0")
            for part in cones(replace(cone, undefined=()).where(*forms), self._budget):
                if (part := _merged(part)).weight != 0:
                    moves: list[Move | Merge] = []
                    yield Piece(part, moves, self._sum(part, moves))

    def written_out(self, value: Expr) -> Expr:
        """A value without the symbols of the units."""
        for unit in reversed(self.units.values()):
            value = value.xreplace({unit.symbol: unit.at(unit.ratio)})
        return value

    def _sum(self, term: Term, moves: list[Move | Merge]) -> Expr:
        self._budget.spend()
        term = _merged(term)
        if term.weight == 0:
            return S.Zero
        if not term.indices:
            return _defined(term.weight * sympy.Mul(*(base**exponent for base, exponent in term.powers)))
        for index in term.indices:
            if ratio(term, index) == 0:
                return self._sum(term.moved(index, S.Zero), moves)
        for slope, index in product((2, 1, 0), term.indices):
            if found := _match(term, index, slope):
                order, shift, polynomial = found
                if order.as_coeff_Add()[0] < int(slope == 2):  # M is too small at the corner: take the corner apart
                    parts = term.peeled(next(other for other in term.indices if order.has(other)))
                else:
                    moves.append(move := Move(index, self._unit(term, index, slope == 2, order), order, shift))
                    parts = _summed(term, move, polynomial)
                return sympy.Add(*(self._sum(part, moves) for part in parts))
        for merge in map(Merge._make, combinations(term.indices, 2)):
            if merged := _along_diagonals(term, merge):
                moves.append(merge)
                return sympy.Add(*(self._sum(part, moves) for part in merged))
        for divisor in sympy.Mul.make_args(sympy.denom(term.weight)):  # such as 2k − 1, which no factorial has yet
            moving = [index for index in term.indices if divisor.has(index)]
            if len(moving) == 1 and divisor.as_base_exp()[0].as_coeff_Add()[0] < 0:
                return sympy.Add(*(self._sum(part, moves) for part in term.peeled(moving[0])))
        raise CannotTell("a sum is not geometric, binomial or of ballot numbers in any of its indices")

    def _unit(self, term: Term, index: Expr, ballot: bool, order: Expr) -> Unit:
        y = ratio(term, index)
        slopes = [(base, exponent.diff(index)) for base, exponent in term.powers]
        smallness = (
            *(sum(slope for base, slope in slopes if base == z) for z in self._zs),
            -sum(slope for base, slope in slopes if base.has(self._s)),
        )
        unit = Unit(sympy.Dummy("u", positive=True), ballot, y, S.Zero)
        if (leading := next((part for part in smallness if part), 0)) <= 0:
            ends = {known.symbol: known.at(known.limit) for known in self.units.values()}
            fixed = [base**slope for base, slope in slopes if not base.has(self._s, *self._zs)]
            limit = sympy.Mul(*fixed).xreplace(ends)
            # A geometric sum leaves the other ratios alone, so its own may be negative.
            margins = (unit.radius - limit, limit + 1 if order == 0 else limit)
            if leading < 0 or not all(map(self._is_positive, margins)):
                raise CannotTell("a series is not known to converge absolutely throughout the region")
            unit = unit._replace(limit=limit)
        return self.units.setdefault((ballot, y), unit)


def ratio(term: Term, index: Expr) -> Expr:
    """The factor by which a term's powers grow with one index."""
    return _defined(sympy.Mul(*(base ** exponent.diff(index) for base, exponent in term.powers)))


def _defined(value: Expr) -> Expr:
    if value.has(S.NaN, S.ComplexInfinity):
        raise CannotTell("a summand divides by zero")
    return value


def _merged(term: Term) -> Term:
    """Leave one factorial of each linear part, the lowest, and one power of each base. All forms must be >= 0."""
    groups: dict[Expr, list[tuple[int, int]]] = defaultdict(list)
    for form, exponent in term.factorials:
        offset, part = form.as_coeff_Add()
        groups[part].append((int(offset), exponent))
    weight, factorials = _defined(term.weight), []
    for part, members in groups.items():
        lowest = 0 if part == 0 else min(members)[0]
        for offset, exponent in members:
            if (offset - lowest) * abs(exponent) > limits.PROOF_DEGREE * (10 if part == 0 else 1):
                raise CannotTell("two factorials are too far apart")
            weight *= sympy.Mul(*(part + k for k in range(lowest + 1, offset + 1))) ** exponent
        if part != 0 and (net := sum(exponent for _, exponent in members)):
            factorials.append((part + lowest, net))
    powers: dict[Expr, Expr] = defaultdict(lambda: S.Zero)
    for base, exponent in term.powers:
        powers[base] += exponent
    return replace(term, weight=factored(weight), factorials=tuple(factorials), powers=tuple(powers.items()))


def _along_diagonals(term: Term, merge: Merge) -> list[Term]:
    """Where the factorials know two indices only by their sum m, add P(k) x^k for k from 0 to m.

    That is Q(m + 1) x^(m + 1) − Q(0), where x Q(k + 1) − Q(k) = P(k). A diagonal's size is at most a polynomial times
    that of its larger end. So the sum converges absolutely if those along the two ends do.
    """
    k, m = merge
    term = term.moved(m, m - k)
    difference, x = factored(term.weight), factored(ratio(term, k))
    if sympy.denom(difference).has(k) or any(form.has(k) for form, _ in term.factorials):
        return []
    antidifference, order = S.Zero, 0
    while difference != 0:
        if x == 1:
            falling = sympy.Mul(*((k - i) / (i + 1) for i in range(order + 1)))
            antidifference += difference.xreplace({k: S.Zero}) * falling
        else:
            antidifference += difference * (-x) ** order / (x - 1) ** (order + 1)
        difference, order = factored(difference.xreplace({k: k + 1}) - difference), order + 1
    ends = [replace(term, weight=side * antidifference).moved(k, end) for side, end in ((1, m + 1), (-1, S.Zero))]
    return ends if x == 1 or all(factored(end.weight) != 0 for end in ends) else []  # both must be seen to converge


def _pattern(k: Expr, order: Expr, ballot: bool) -> tuple[tuple[Expr, int], ...]:
    return ((2 * k + order - 1, 1), (k, -1), (k + order, -1)) if ballot else ((k + order, 1), (k, -1))


def _match(term: Term, k: Expr, slope: int) -> tuple[Expr, int, Expr] | None:
    """M, a shift d and a polynomial P in k, such that the weight and k's factorials are P times a series' at k + d.

    `slope` is k's coefficient in the factorial on top: 2 for ballot numbers, 1 for binomial ones, and 0 for none.
    """
    own = tuple((form, exponent) for form, exponent in term.factorials if form.has(k))
    if not slope:
        return None if own or sympy.denom(term.weight).has(k) else (S.Zero, 0, term.weight)
    tops = [form for form, exponent in own if exponent > 0]
    if len(tops) != 1 or tops[0].diff(k) != slope:
        return None
    constant, others = (tops[0] - slope * k).as_coeff_Add()
    offset = int(constant)
    balance: Counter[Expr] = Counter()
    for side, factorials in ((1, own), (-1, _pattern(k, others, slope == 2))):
        for form, exponent in factorials:
            balance[form.as_coeff_Add()[1]] += side * exponent
    if any(balance.values()):
        return None
    least = min(int(form.as_coeff_Add()[0]) for form, _ in own if form.as_coeff_Add()[1] == k)
    shifts = sorted(range(max(least - 1, 0), least + _SHIFTS), key=lambda shift: shift < least)
    candidates = [(offset - slope * shift + slope - 1 - lower, shift) for shift in shifts for lower in range(_SHIFTS)]
    for constant, shift in sorted(candidates, key=lambda pair: pair[0] < slope - 1):
        if others != 0 or constant >= slope - 1:
            inverse = tuple((form, -power) for form, power in _pattern(k + shift, others + constant, slope == 2))
            polynomial = _merged(Term(term.weight, factorials=own + inverse)).weight
            if not sympy.denom(polynomial).has(k):
                return others + constant, shift, polynomial
    return None


def _summed(term: Term, move: Move, polynomial: Expr) -> list[Term]:
    """The whole series in k + d, less its first d terms."""
    k, unit, order, shift = move
    u, others = unit.symbol, tuple(pair for pair in term.factorials if not pair[0].has(k))
    bare = replace(term, weight=S.One, factorials=others)
    early = [
        bare.joined(Term(-polynomial, factorials=_pattern(k + shift, order, unit.ballot))).moved(k, sympy.Integer(at))
        for at in range(-shift, 0)
    ]
    field = RationalFunctions([polynomial, k])
    if field.number(polynomial).numerator.degrees()[field.generators.index(k)] > limits.PROOF_DEGREE:
        raise CannotTell("a summand is a polynomial of too high a degree")
    # `moment` is Σ (k + d)^i · pattern · y^(k + d) over the series' own sum, and y du/dy is u times `growth`.
    growth, power = ((u - 1) / (2 - u), order) if unit.ballot else (u - 1, order + 1)
    rest, moment, weight = factored(polynomial.xreplace({k: k - shift})), S.One, S.Zero
    while rest != 0:
        coefficient = rest.xreplace({k: S.Zero})
        weight += coefficient * moment
        rest, moment = factored((rest - coefficient) / k), factored(growth * (power * moment + u * moment.diff(u)))
    total = Term(weight / order) if unit.ballot else Term(weight, factorials=((order, 1),))
    return [bare.moved(k, sympy.Integer(-shift)).joined(total).joined(Term(powers=((u, power),))), *early]
