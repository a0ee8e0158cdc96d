"""`Formula`: a closed form with its abbreviations, its conditions and its derivation."""

import re
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import sympy
from sympy.core.function import AppliedUndef

from exactfluid.exact.errors import unknown
from exactfluid.language.names import canonical_name
from exactfluid.language.parameters import read_parameter
from exactfluid.language.symbols import Expr, substitute
from exactfluid.symbolic.algebra.roots import as_sympy_roots
from exactfluid.symbolic.typeset import layout, printing
from exactfluid.symbolic.typeset.article import article

Definition: TypeAlias = tuple[Expr, Expr]
"""A symbol, or a function applied to symbols, and what it stands for."""


@dataclass(frozen=True)
class Step:
    """One step of a derivation: a sentence or two, in LaTeX, and the equations (left side in LaTeX) that follow."""

    text: str
    equations: tuple[tuple[str, Expr], ...] = ()

    def latex(self) -> str:
        """The step as a paragraph and a display."""
        if not self.equations:
            return self.text
        names = _names(right for _, right in self.equations)
        return f"{self.text}\n{layout.display(layout.Layout(names).lines(self.equations))}"

    def __str__(self) -> str:
        equations = (f"    {plain(left)} = {printing.text(right)}" for left, right in self.equations)
        return "\n".join([textwrap.fill(plain(self.text), 100), *equations])


_LEAD = Step("The result is")


@dataclass(frozen=True, repr=False)
class Formula:
    """`left` = `body`, where `definitions` explain the abbreviations in `body`, provided that `conditions` hold.

    `left` is LaTeX. `expr` is the right side with every abbreviation written out.

    >>> x, t = sympy.symbols("x t")
    >>> formula = Formula("f(x)", 1 / (1 - t), definitions=((t, x**2),))
    >>> formula.expr
    1/(1 - x**2)
    >>> print(formula)
    f(x) = 1/(1 - t)
    where
        t = x^2
    """

    left: str
    body: Expr
    definitions: tuple[Definition, ...] = ()
    conditions: tuple[Expr, ...] = ()
    steps: tuple[Step, ...] = ()
    quantity: str = ""

    @cached_property
    def expr(self) -> Expr:
        """The right side in the model's symbols and the variable alone."""
        return expanded(self.body, self.definitions)

    def subs(self, values: Mapping[Any, object] | None = None, /, **named: object) -> Expr:
        """`expr` with values for some symbols, by name, and with its finite sums added up exactly.

        Prefer this to SymPy's `doit`, which tries nested sums symbolically first, and can be slow and wrong on them.
        """
        given = {canonical_name(str(name)): value for name, value in {**(values or {}), **named}.items()}
        known = {canonical_name(free.name) for free in self.expr.free_symbols}
        for name in given.keys() - known:
            raise unknown("symbol", name, sorted(known))
        return unrolled(substitute(self.expr, {name: read_parameter(value, name) for name, value in given.items()}))

    def lines(self) -> list[str]:
        """The formula, its abbreviations and its conditions, as lines of LaTeX that fit the page."""
        used = used_definitions([self.body, *self.conditions], self.definitions)
        names = _names([self.body, *(part for definition in self.definitions for part in definition)])
        return layout.Layout(names).lines([(self.left, self.body)], used, self.conditions)

    def latex(self, *, steps: bool = False, standalone: bool = False) -> str:
        """LaTeX mathematics to put inside an equation; it needs `amsmath`.

        With `steps` it is running text with displays instead, and with `standalone` a whole document.
        """
        if standalone:
            return article(["\n" * steps + self.display(steps=steps)])
        return self.display(steps=True) if steps else layout.inline(self.lines())

    def display(self, *, steps: bool = False) -> str:
        """The formula as a display for a paper, after its derivation if `steps` is set."""
        parts = [step.latex() for step in (*self.steps, _LEAD)] if steps else []
        if steps and (notation := self._notation()):
            lines = layout.Layout(_names(value for _, value in notation)).lines([], notation, lead="let")
            parts.insert(0, f"For brevity,\n{layout.display(lines)}")
        return "\n".join([*parts, layout.display(self.lines())])

    def text(self, *, steps: bool = False) -> str:
        """The formula as plain text, after its derivation if `steps` is set."""
        notation = tuple((printing.latex(name), value) for name, value in self._notation())
        derivation = [Step("For brevity, let", notation)] * bool(notation) + [*self.steps, _LEAD]
        lines = [f"{step}\n" for step in derivation] if steps else []
        lines.append(f"{plain(self.left)} = {printing.text(self.body)}")
        where = [
            f"{printing.text(name)} = {printing.text(value)}"
            for name, value in used_definitions([self.body], self.definitions)
        ]
        for word, items in (("where", where), ("provided", list(map(printing.text, self.conditions)))):
            lines += [word, *(f"    {item}" for item in items)] if items else []
        return "\n".join(lines)

    def json(self) -> dict[str, Any]:
        """What `derive --format json` prints."""
        return {
            "quantity": self.quantity,
            "sympy": printing.srepr(self.expr),
            "latex": self.latex(),
            "conditions": list(map(printing.srepr, self.conditions)),
        }

    def _notation(self) -> list[Definition]:
        """The abbreviations that the steps use."""
        return used_definitions([right for step in self.steps for _, right in step.equations], self.definitions)

    def _sympy_(self) -> Expr:
        return self.expr

    def _repr_latex_(self) -> str:
        return f"$$\n{self.latex()}\n$$"

    def __str__(self) -> str:
        return self.text()

    __repr__ = __str__


def expanded(expression: Expr, definitions: Sequence[Definition]) -> Expr:
    """An expression with its abbreviations written out. A definition may use those before it."""
    known: list[Definition] = []
    for name, value in definitions:
        known.append((name, _substituted(value, known)))
    return _substituted(expression, known)


def unrolled(expression: Expr) -> Expr:
    """An expression with each sum between whole numbers written out, from the outside in."""
    if not expression.has(sympy.Sum):
        return expression
    if isinstance(expression, sympy.Sum) and all(bound.is_Integer for bound in expression.limits[-1][1:]):
        *inner, (index, first, last) = expression.limits
        term = sympy.Sum(expression.function, *inner) if inner else expression.function
        return sympy.Add(*(unrolled(term.xreplace({index: sympy.Integer(k)})) for k in range(first, last + 1)))
    return expression.func(*map(unrolled, expression.args))


def used_definitions(expressions: Iterable[Expr], definitions: Sequence[Definition]) -> list[Definition]:
    """The definitions that some expressions need, directly or not."""
    needed, kept = _names(expressions), []
    for name, value in reversed(definitions):
        if (name.name if name.is_Symbol else name.func.__name__) in needed:
            needed |= _names([value])
            kept.append((name, value))
    return kept[::-1]


def plain(source: str) -> str:
    """Our own short LaTeX as plain text."""
    for pattern, replacement in _PLAIN:
        source = re.sub(pattern, replacement, source)
    return source


def _substituted(expression: Expr, definitions: Sequence[Definition]) -> Expr:
    for name, value in definitions:
        if not name.is_Symbol and expression.has(name.func):
            expression = expression.replace(name.func, sympy.Lambda(name.args, value))
    return as_sympy_roots(expression.xreplace({name: value for name, value in definitions if name.is_Symbol}))


def _names(expressions: Iterable[Expr]) -> set[str]:
    atoms = {atom for expression in expressions for atom in expression.atoms(sympy.Symbol, AppliedUndef)}
    return {atom.name for atom in atoms}


_PLAIN = (
    (r"\\Pr\\\{(.*?)\\\}", r"P(\1)"),
    (r"\\(?:mathrm|mathit|text|emph)\{([^{}]*)\}", r"\1"),
    (r"\\le(?![a-z])", "<="),
    (r"\\ge(?![a-z])", ">="),
    (r"\\to(?![a-z])", "->"),
    (r"\\[, ]|~", " "),
    (r"\\(?:left|right)(?![a-z])", ""),
    (r"([_^])\{(\w+)\}", r"\1\2"),
    (r"(?<=\w)\\", " "),
    (r"[$\\]", ""),
    (r"\{", "("),
    (r"\}", ")"),
)
