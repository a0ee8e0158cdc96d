"""Compare functions of a level and of whole numbers through their Laplace transforms and generating functions."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from typing import Any, NamedTuple

import sympy
from flint import acb, arb, fmpq

from exactfluid.checking.enclosing.evaluation import Evaluator, Undefined
from exactfluid.checking.enclosing.tails import Unbounded
from exactfluid.checking.identity import is_zero, sign_of
from exactfluid.checking.proofs.cuts import cut_integral
from exactfluid.checking.proofs.expansion import Expansion, prepared
from exactfluid.checking.proofs.summation import Piece, Summation
from exactfluid.checking.proofs.terms import Budget, Term
from exactfluid.checking.sampling import Sample, named
from exactfluid.checking.verdict import Counterexample, disprove
from exactfluid.exact.errors import PrecisionError
from exactfluid.exact.precision import NeedsPrecision, working_precision
from exactfluid.language.rational_functions import factored
from exactfluid.language.region import Region
from exactfluid.language.symbols import Expr, factor_powers

_TRIED = ((1, 2), (10, 10), (100, 10**3), (10**4, 10**6), (10**8, 10**12))
"""Values of s and of 1/z for a counterexample."""
_DIGITS = 40


class Image(NamedTuple):
    """The transform of a `formula`: its `value`, the `pieces` that were summed, and the rewritings that were `used`."""

    formula: Expr
    value: Expr
    pieces: list[Piece]
    used: set[str]


class Transforms:
    """The map from f to Σ z_1^(n_1 − first_1) z_2^(n_2 − first_2) ... ∫ e^(−sx) f dx, for large s and small z.

    `x` may be None, and `firsts` has the first value of each whole variable. The map is one to one on the functions
    that it accepts: they are continuous for x > 0, and their series converge absolutely. `names` are taken.
    """

    def __init__(self, region: Region, x: Expr | None, firsts: Mapping[Expr, int], names: Iterable[str]) -> None:
        self.region, self.x, self.firsts, self.names = region, x, dict(firsts), set(names)
        self.s = self.fresh("s")
        self.zs = [self.fresh("z") for _ in firsts]
        self._budget = Budget()
        self.summation = Summation(self.s, self.zs, self._is_positive, self._budget)
        self._positives: list[Expr] = []
        self._values: dict[Expr, Expr] = {}

    @property
    def name(self) -> str:
        """What the map gives of a formula, in words."""
        parts = ["generating function"] * bool(self.zs) + ["Laplace transform"] * (self.x is not None)
        return "its " + ("'s ".join(parts) or "closed form")

    def fresh(self, letter: str, numbered: bool = False) -> Expr:
        """A positive symbol with a name that is not taken."""
        options = (f"{letter}_{k}" if k else letter for k in range(numbered, len(self.names) + 2))
        name = next(name for name in options if not {name, name.replace("_", "")} & self.names)
        self.names.add(name)
        return sympy.Symbol(name, positive=True)

    def of(self, expression: Expr) -> Image:
        """The transform in closed form. It raises `CannotTell` if a rule or a hypothesis fails."""
        indices = [sympy.Dummy(letter.name, integer=True) for letter in self.firsts]
        shifted = {letter: first + index for (letter, first), index in zip(self.firsts.items(), indices, strict=True)}
        frame = Term(indices=tuple(indices), powers=tuple(zip(self.zs, indices, strict=True)))
        expansion = Expansion([self.x] * (self.x is not None), indices, self.region, self._budget)
        pieces: list[Piece] = []
        for term in expansion.terms(prepared(expression).xreplace(shifted)):
            if self.x is not None:
                self._positives += [self.s] + [
                    (self.s + kernel.rate).xreplace(dict.fromkeys(term.cuts, end))
                    for kernel in term.kernels
                    for end in (1, -1)
                ]
                term = expansion.transformed(term, self.x, self.s)
            pieces += self.summation.pieces(frame.joined(term))
        return Image(expression, sympy.Add(*map(self.value, pieces)), pieces, expansion.used)

    def value(self, piece: Piece) -> Expr:
        """A piece's value, integrated along its cuts, in the parameters, s and z."""
        if piece.value not in self._values:
            value = self.summation.written_out(piece.value)
            for w in piece.term.cuts:
                value = cut_integral(value, w, self._is_outside)
            self._values[piece.value] = value
        return self._values[piece.value]

    def are_equal(self, first: Expr, second: Expr) -> bool:
        """Tell whether two transforms are proved equal."""
        return is_zero(first - second, self.region, self.zs, [self.s])

    def counterexample(self, claimed: Expr, true: Expr, samples: Iterable[Sample]) -> Counterexample | None:
        """A point at which every series converges absolutely, and two transforms have disjoint enclosures."""
        for sample in samples:
            with suppress(Undefined, Unbounded, PrecisionError, NeedsPrecision, StopIteration):
                point = next(filter(self._converges, self._points(sample)))

                def sides(point: Sample = point) -> tuple[Any, Any]:
                    return Evaluator()(claimed, point), Evaluator()(true, point)

                if found := disprove(sides, "==", _DIGITS, named(point), self.name):
                    return found
        return None

    def _points(self, sample: Sample) -> Iterator[Sample]:
        for s, size in _TRIED:
            small = {z: fmpq(1, size) ** (len(self.zs) - k) for k, z in enumerate(self.zs)}
            yield sample | small | ({} if self.x is None else {self.s: fmpq(s)})

    def _converges(self, point: Sample) -> bool:
        """Repeat the summations with the size of each ratio."""
        point, y = dict(point), sympy.Dummy()
        with working_precision(256), suppress(Undefined, ZeroDivisionError):
            for unit in self.summation.units.values():
                if not unit.ratio.free_symbols <= point.keys():
                    return False
                size = abs(acb(Evaluator()(unit.ratio, point)))
                if not size < arb(1) / unit.radius.q:
                    return False
                point[unit.symbol] = Evaluator()(unit.at(y), {y: size})
            values = (Evaluator()(positive, point) for positive in self._positives)
            return all(not isinstance(value, acb) and value > 0 for value in values)
        return False

    def _is_positive(self, value: Expr) -> bool:
        return sign_of(value, self.region, self.zs, [self.s]) == 1

    def _is_outside(self, pole: Expr) -> bool:
        """p² − 1 may be a square that vanishes somewhere. The integral is continuous there, if it has a value."""
        margin = factored(pole**2 - 1)
        self._positives.append(margin)
        real_squares = (base**power for base, power in factor_powers(margin) if power.is_even and base.is_real)
        return margin != 0 and self._is_positive(margin / sympy.Mul(*real_squares))
