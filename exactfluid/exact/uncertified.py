"""`Uncertified`: a value from a method that proves nothing."""

from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from exactfluid.exact.certified import decimal_latex, decimal_text


@dataclass(frozen=True)
class Uncertified:
    """A value with `digits` digits that are not proved. It has no enclosure, so `lower` and `upper` are None."""

    value: Decimal
    digits: int
    method: str
    lower = upper = exact = None

    def latex(self) -> str:
        """The value as LaTeX mathematics."""
        return decimal_latex(self.value)

    def __float__(self) -> float:
        return float(self.value)

    def __str__(self) -> str:
        return decimal_text(self.value)

    def _mpmath_(self, precision: int, rounding: str) -> Any:
        from mpmath import libmp, mp

        return mp.make_mpf(libmp.from_str(str(self.value), precision, rounding))
