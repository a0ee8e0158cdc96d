"""`Uncertified`: a value from a method that proves nothing."""

from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from exactfluid.exact.certified import decimal_latex, decimal_text


@dataclass(frozen=True)
class Uncertified:
    """A value whose digits are not proved. Only a method that is asked for by name gives one: `jumps`.

    It has no enclosure, so its `lower`, `upper` and `exact` are None.

    Attributes:
        value: The value, as a `Decimal`.
        digits: How many digits it shows.
        method: The method that gave it.

    Examples:
        >>> import exactfluid as ef
        >>> found = ef.load("four-classes").output(2).on_time(digits=5, method="jumps")
        >>> print(type(found).__name__, found, found.lower)
        Uncertified 0.18746 None
    """

    value: Decimal
    digits: int
    method: str
    lower = upper = exact = None

    def latex(self) -> str:
        r"""Write the value for a paper.

        Returns:
            LaTeX mathematics, without dollar signs.

        Examples:
            >>> from decimal import Decimal
            >>> import exactfluid as ef
            >>> print(ef.Uncertified(Decimal("2.5e-7"), 2, "jumps").latex())
            2.5 \times 10^{-7}
        """
        return decimal_latex(self.value)

    def __float__(self) -> float:
        return float(self.value)

    def __str__(self) -> str:
        return decimal_text(self.value)

    def _mpmath_(self, precision: int, rounding: str) -> Any:
        from mpmath import libmp, mp

        return mp.make_mpf(libmp.from_str(str(self.value), precision, rounding))
