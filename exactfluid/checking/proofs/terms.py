"""`Term`: a multiple sum of factorials and powers over the whole points of a polyhedron, and its split into cones."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import sympy

from exactfluid.exact import limits
from exactfluid.language.symbols import Expr


class CannotTell(Exception):
    """The method does not apply, or one of its hypotheses could not be shown."""


class Budget:
    """Counts the pieces of one proof."""

    def __init__(self) -> None:
        self._spent = 0

    def spend(self, pieces: int = 1) -> None:
        """Count work before it is done."""
        self._spent += pieces
        if self._spent > limits.PROOF_PIECES:
            raise CannotTell(f"the proof needs more than the limit of {limits.PROOF_PIECES:,} pieces")


class Kernel(NamedTuple):
    """The function v^power e^(−rate v) of the variable v."""

    variable: Expr
    rate: Expr
    power: Expr


@dataclass(frozen=True)
class Term:
    """The sum, over all `indices` >= 0 that make each of `constraints` >= 0, of a product.

    The product is `weight`, which is rational in the indices; base^exponent for each of `powers`; (form!)^exponent for
    each of `factorials`; and for each variable the convolution of its `kernels`. Forms and exponents are linear in the
    indices. The formula has no value where all the forms of one of `undefined` are >= 0. For each w of `cuts`, the
    term is integrated over −1 < w < 1 against 1 / (π √(1 − w²)).
    """

    weight: Expr = sympy.S.One
    indices: tuple[Expr, ...] = ()
    constraints: tuple[Expr, ...] = ()
    powers: tuple[tuple[Expr, Expr], ...] = ()
    factorials: tuple[tuple[Expr, int], ...] = ()
    kernels: tuple[Kernel, ...] = ()
    undefined: tuple[tuple[Expr, ...], ...] = ()
    cuts: tuple[Expr, ...] = ()

    def joined(self, other: "Term") -> "Term":
        """The product of two terms, in which kernels of one variable are convolved."""
        lists = {name: value + getattr(other, name) for name, value in vars(self).items() if name != "weight"}
        return Term(self.weight * other.weight, **lists)

    def moved(self, index: Expr, value: Expr) -> "Term":
        """Put a linear form for an index, which is no longer summed over unless the form has it."""

        def put(form: Expr) -> Expr:
            return form.xreplace({index: value})

        return Term(
            put(self.weight),
            tuple(other for other in self.indices if other != index or value.has(index)),
            tuple(map(put, self.constraints)),
            tuple((base, put(exponent)) for base, exponent in self.powers),
            tuple((put(form), exponent) for form, exponent in self.factorials),
            tuple(kernel._replace(power=put(kernel.power)) for kernel in self.kernels),
            tuple(tuple(map(put, forms)) for forms in self.undefined),
            self.cuts,
        )

    def peeled(self, index: Expr) -> list["Term"]:
        """The parts where an index is 0, and where it is more."""
        return [self.moved(index, sympy.S.Zero), self.moved(index, index + 1)]

    def where(self, *forms: Expr) -> "Term":
        """The part where some more forms are >= 0."""
        return replace(self, constraints=self.constraints + forms)


def cones(term: Term, budget: Budget) -> Iterator[Term]:
    """Split a term into terms without constraints, by Elliott's reduction. Each point is in just one of them.

    If k raises a constraint and l lowers it, then either k = l + k' or l = k + 1 + l', with k', l' >= 0. Taking the
    largest coefficients makes them fall as in Euclid's algorithm, until all have one sign.
    """
    pending = [term]
    while pending:
        budget.spend()
        term = pending.pop()
        rows = [_Row.of(form, term.indices) for form in term.constraints]
        if any(not row.rising and row.constant < 0 for row in rows):
            continue
        rows = [row for row in rows if row.falling or row.constant < 0]
        term = replace(term, constraints=tuple(row.form for row in rows))
        if not rows:
            yield term
            continue
        row = min(rows, key=lambda row: (len(row.rising), len(row.falling)))
        if row.rising and row.falling:
            up, down = row.rising[-1], row.falling[-1]
            pending += [term.moved(down, up + 1 + down), term.moved(up, up + down)]
        else:
            pending += term.peeled((row.rising or row.falling)[0])


class _Row(NamedTuple):
    """A constraint, with the indices that raise it and that lower it, each by growing size of coefficient."""

    form: Expr
    constant: Expr
    rising: list[Expr]
    falling: list[Expr]

    @classmethod
    def of(cls, form: Expr, indices: tuple[Expr, ...]) -> "_Row":
        slopes = form.as_coefficients_dict()
        ordered = sorted((index for index in indices if slopes.get(index)), key=lambda index: abs(slopes[index]))
        sides = ([index for index in ordered if side * slopes[index] > 0] for side in (1, -1))
        return cls(form, form.as_coeff_Add()[0], *sides)
