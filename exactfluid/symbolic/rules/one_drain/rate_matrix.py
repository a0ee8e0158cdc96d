"""The matrix-geometric solution of a `Ladder`, whose rate matrix is triangular and so explicit in square roots."""

from collections.abc import Callable, Sequence

import sympy

from exactfluid.exact.algebra.fields import identity, sparse
from exactfluid.exact.numbers import Parameter
from exactfluid.language.rational_functions import RationalFunctions
from exactfluid.language.symbols import Expr, to_sympy
from exactfluid.symbolic.algebra.series import Root
from exactfluid.symbolic.structures.ladder import ladder
from exactfluid.symbolic.verify.exact import vanishes
from exactfluid.symbolic.verify.values import Values
from exactfluid.symbolic.workspace import Workspace

_LONG = 600
"""Operations in an expression beyond which no shorter form is looked for."""


class Geometric:
    """The row y with y (A − sΘ) = 0 but in the state `pinned`, where y is 1. Above the base, y_(n+1) = y_n R.

    `rate` is R, which solves U + R (L − sΘ) + R² D = 0, and `values` is y up to the base. Their entries are
    abbreviations. `roots` are those that are square roots, each with its quadratic, and its phase as its `start`.
    """

    def __init__(self, work: Workspace, s: Expr, pinned: int) -> None:
        found = ladder(work.layer)
        assert found is not None
        self._work, self._ladder, self._s = work, found, s
        self._width, self._first = len(found.order), found.size - len(found.order)
        self.up, self.local, self.down = (
            sympy.SparseMatrix(self._width, self._width, {place: to_sympy(rate) for place, rate in block.items()})
            for block in (found.up, found.local, found.down)
        )
        self._drifts = list(map(to_sympy, work.layer.drifts(found.base + 1)))
        self.roots: dict[Expr, Root] = {}
        self.names: dict[Expr, Expr] = {}
        self.rate = sympy.zeros(self._width)
        for gap in range(self._width):
            for i, j in zip(found.order, found.order[gap:], strict=False):
                self.rate[i, j] = self._off_diagonal(i, j) if gap else self._diagonal(i)
        self._field = RationalFunctions([*work.layer.parameters(), s, *self.rate, *self.local])
        self._solve(pinned)

    def total(self, weights: Callable[[int], Sequence[Parameter]]) -> Expr:
        """The sum over all states of y times a weight, which is given level by level."""
        base = self._ladder.base
        listed = [to_sympy(weight) for level in range(base + 1) for weight in weights(level)]
        beyond = sympy.Matrix([self.values[self._first :]]) * self._onward * sympy.Matrix(weights(base + 1))
        return sympy.Add(*(value * weight for value, weight in zip(self.values, listed, strict=True))) + beyond[0]

    def in_state(self, state: Expr) -> Expr:
        """y in one state. With one phase it may be a symbol, from the base's state on."""
        if state.is_Integer and state < len(self.values):
            return self.values[state]
        if self._width == 1:
            return self.values[-1] * self.rate[0, 0] ** (state - self._first)
        levels, phase = divmod(int(state) - self._first, self._width)
        return (sympy.Matrix([self.values[self._first :]]) * self.rate**levels)[phase]

    def _named(self, name: str, value: Expr) -> Expr:
        """At s = 0 a rational value needs no name."""
        if self._s == 0 and not any(power.exp.q == 2 for power in value.atoms(sympy.Pow)):
            return self._work.tidy(value)
        if value not in self.names:
            self.names[value] = self._work.abbreviate(name, value)
        return self.names[value]

    def _entry(self, i: int, j: int) -> str:
        letter = "R" if self._s != 0 else "z"
        return letter if self._width == 1 else f"{letter}_{i + 1}{j + 1}" if self._s != 0 else f"{letter}_{i + 1}"

    def _middle(self, i: int) -> Expr:
        """The exit rate of a phase, plus s times its drift."""
        return self._named("M" if self._width == 1 else f"M_{i + 1}", self._drifts[i] * self._s - self.local[i, i])

    def _diagonal(self, i: int) -> Expr:
        up, down, exits = self.up[i, i], self.down[i, i], -self.local[i, i]
        middle = self._middle(i)
        if up == 0 or down == 0:
            return self._named(self._entry(i, i), up / middle)
        is_closed = self._work.sign(exits - up - down) == 0
        if is_closed and self._work.sign(down - up) != 1:
            self._work.require(sympy.Gt(down, up, evaluate=False))
        if is_closed and self._s == 0:
            return self._work.tidy(up / down)
        root = self._named(self._entry(i, i), 2 * up / (middle + sympy.sqrt(middle**2 - 4 * up * down)))
        if root in self.names.values():
            self.roots[root] = Root(down, exits, self._drifts[i], up, sympy.Integer(i))
        return root

    def _off_diagonal(self, i: int, j: int) -> Expr:
        """Entry (i, j) of the matrix equation is linear in R_ij, which is still 0 here, as are the entries after it."""
        rate = self.rate
        known = self.up[i, j] + (rate * self.local + rate * rate * self.down)[i, j]
        divisor = self._middle(j) - self.down[j, j] * (rate[i, i] + rate[j, j])
        return self._named(self._entry(i, j), sympy.factor_terms(known) / divisor)

    def _solve(self, pinned: int) -> None:
        work, found, field, width, size = self._work, self._ladder, self._field, self._width, self._ladder.size
        rate = sparse(field, width, width, {(i, j): self.rate[i, j] for i in range(width) for j in range(width)})
        onward = rate * (identity(field, width) - rate).inv()
        self._onward = sympy.Matrix(width, width, list(map(field.expression, onward.entries())))
        landing, resets = (sparse(field, width, size, moves) for moves in (found.landing, found.resets))
        returning = rate * (landing + onward * resets)
        matrix = sparse(field, size, size, found.entries)
        for state in range(size):
            matrix[state, state] -= field.number(self._s * work.layer.drift(state))
            for phase in range(width):
                matrix[self._first + phase, state] += returning[phase, state]
        balance = sympy.Matrix(size, size, list(map(field.expression, matrix.entries())))
        for state in range(size):
            matrix[state, pinned] = field.number(int(state == pinned))
        solved = matrix.transpose().solve(sparse(field, size, 1, {(pinned, 0): 1}))
        self.values = [self._value(state, field.expression(value)) for state, value in enumerate(solved.entries())]
        residuals = list(sympy.Matrix([self.values]) * balance)
        del residuals[pinned]
        damped = self.local - self._s * sympy.diag(*self._drifts)
        residuals += list(self.up + self.rate * damped + self.rate * self.rate * self.down)
        what = "stationary law satisfies" if self._s == 0 else "transforms satisfy"
        work.verify(f"the {what} the equation of every state", residuals)

    def _value(self, state: int, value: Expr) -> Expr:
        """A value of y, as an entry of R if it is one."""
        definitions = self._work.notation.definitions
        # A trial at one point spares the proof for the entries that differ.
        free = sorted(
            {each for part in self._field.generators for each in part.free_symbols} - dict(definitions).keys(), key=str
        )
        trial = Values(definitions, {name: sympy.Rational(2 * index + 3, 7) for index, name in enumerate(free)})
        likely = (entry for entry in self.rate if entry != 0 and trial(value).overlaps(trial(entry)))
        same = (entry for entry in likely if vanishes(value - entry, definitions))
        found = next(same, None)
        number = self._work.flow.users_number(state)
        return self._named(f"y_{number}", self._work.tidy(value, self._s or None)) if found is None else found

    def without_relations(self, value: Expr) -> Expr:
        """A value in which each root at s = 0 takes the place of one parameter, so that more can cancel."""
        for root in self.roots:
            if solved := self._solved(root):
                free = min(solved, key=lambda each: sympy.count_ops(sympy.denom(solved[each])))
                value = value.xreplace({free: solved[free]})
        return value

    def _relation(self, root: Expr) -> Expr:
        square, middle, _, constant, _ = self.roots[root]
        return sympy.expand(square * root**2 - middle * root + constant)

    def _solved(self, root: Expr) -> dict[Expr, Expr]:
        """Each parameter in which a root's quadratic is linear, in terms of the others and the root."""
        relation, solved = self._relation(root), {}
        for free in sorted(relation.free_symbols - {root}, key=str):
            offset, moving = relation.as_independent(free, as_Add=True)
            if not (slope := sympy.expand(moving / free)).has(free) and offset != 0:
                solved[free] = -offset / slope
        return solved

    def shortest(self, value: Expr, by_powers: bool = False) -> Expr:
        """A rational function of the roots at s = 0, made as short as their quadratics allow.

        With `by_powers`, one that is not long is arranged by the powers of the first root.
        """
        work = self._work
        best = work.tidy(value)
        for root in self.roots:
            relation, options = self._relation(root), [best]
            for free, solved in self._solved(root).items() if sympy.count_ops(best) < _LONG else ():
                options.append(work.tidy(best.xreplace({free: solved})))
            if best.free_symbols == {root} == relation.free_symbols:
                top, bottom = sympy.fraction(sympy.together(best))
                options.append(sympy.rem(sympy.expand(top * sympy.invert(bottom, relation)), relation))
            best = min(options, key=sympy.count_ops)
        is_arranged = by_powers and self.roots and sympy.count_ops(best) < _LONG
        return work.tidy(best, next(iter(self.roots))) if is_arranged else best


class StationaryLaw:
    """The mean input and the mean drain of a ladder whose stationary law is not a rational function."""

    def __init__(self, work: Workspace) -> None:
        layer, found = work.layer, ladder(work.layer)
        assert found is not None
        self.law = law = Geometric(work, sympy.S.Zero, 0)
        mass = law.total(lambda level: [1] * layer.chain.width(level))
        mean_input, mean_drain = (
            law.shortest(law.total(rates) / mass) for rates in (lambda n: layer.chain.level(n).rates, layer.drains)
        )
        self.means = mean_input, mean_drain
        if len(found.order) == 1:
            text = f"From level {found.base} on, the stationary law of the source is geometric, with the ratio"
        else:
            text = (
                f"From level {found.base} on, the stationary law of the source is matrix-geometric. Its matrix is "
                "triangular, and the entries on the diagonal are smaller roots of quadratics. The irrational "
                + ("ones are" if len(law.roots) > 1 else "one is")
            )
        if law.roots:
            work.step(text, *law.roots)
        work.step("Summing the stationary law of the source,", (r"\text{mean input}", mean_input))
