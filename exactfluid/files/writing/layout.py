"""Tables and exact numbers in LaTeX."""

from collections.abc import Sequence
from fractions import Fraction

from exactfluid.exact.numbers import number_text


def latex_table(header: Sequence[str], body: Sequence[Sequence[str]]) -> str:
    """A `tabular` that needs no package. The cells are LaTeX already."""
    head, *lines = (" & ".join(row) + r" \\" for row in (header, *body))
    parts = [rf"\begin{{tabular}}{{{'l' * len(header)}}}", r"\hline", head, r"\hline", *lines, r"\hline"]
    return "\n".join([*parts, r"\end{tabular}", ""])


def latex_number(value: Fraction) -> str:
    """An exact number as LaTeX mathematics."""
    mantissa, _, exponent = number_text(value).partition("e")
    if not exponent:
        return mantissa
    return f"10^{{{int(exponent)}}}" if mantissa == "1" else rf"{mantissa} \times 10^{{{int(exponent)}}}"
