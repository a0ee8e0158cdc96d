"""`Document`: a LaTeX article made of text, formulas and tables."""

import os
from collections.abc import Sequence
from fractions import Fraction
from pathlib import Path
from typing import Any, Self

from exactfluid.exact.certified import Certified
from exactfluid.exact.numbers import is_sympy
from exactfluid.language.symbols import to_sympy
from exactfluid.language.tex import escape
from exactfluid.symbolic.formula import Formula
from exactfluid.symbolic.typeset import printing
from exactfluid.symbolic.typeset.article import article


class Document:
    """An article that needs only `amsmath`. Each method adds to it and returns it.

    Titles and table cells are plain text, and are escaped. `paragraph` takes LaTeX.
    """

    def __init__(self, title: str = "") -> None:
        self._parts = [rf"\begin{{center}}\Large {escape(title)}\end{{center}}"] if title else []

    def section(self, title: str, *, level: int = 1) -> Self:
        """Start a section, or at level 2 a subsection."""
        return self.paragraph(f"\\{'sub' * (level - 1)}section*{{{escape(title)}}}")

    def paragraph(self, source: str) -> Self:
        """Add LaTeX as it is."""
        self._parts.append("\n" + " ".join(line.strip() for line in source.strip().splitlines()))
        return self

    def formula(self, formula: Formula, *, steps: bool = False) -> Self:
        """Display a formula, after its derivation if `steps` is set."""
        self._parts.append("\n" * steps + formula.display(steps=steps))
        return self

    def table(self, header: Sequence[Any], rows: Sequence[Sequence[Any]]) -> Self:
        """Add a table of text, numbers, SymPy expressions or `Certified` values."""
        head, *body = (" & ".join(map(_cell, cells)) + r" \\" for cells in (header, *rows))
        begin = rf"\begin{{center}}\renewcommand{{\arraystretch}}{{1.3}}\begin{{tabular}}{{{'l' * len(header)}}}"
        self._parts += [begin, r"\hline", head, r"\hline", *body, r"\hline", r"\end{tabular}\end{center}"]
        return self

    def latex(self) -> str:
        """The whole document."""
        return article(self._parts)

    def write(self, path: str | os.PathLike[str]) -> None:
        """Save the document."""
        Path(path).write_text(self.latex(), encoding="utf-8")


def _cell(value: Any) -> str:
    if isinstance(value, Certified):
        return f"${value.latex()}$"
    if isinstance(value, Fraction | int) or is_sympy(value):
        return f"${printing.latex(to_sympy(value))}$"
    return escape(str(value))
