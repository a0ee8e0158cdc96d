"""Arithmetic on intervals with decimal ends, rounded outwards. It serves `Certified`."""

from collections.abc import Callable
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal, InvalidOperation, Overflow, Underflow
from fractions import Fraction
from typing import NamedTuple

from exactfluid.exact.errors import PrecisionError
from exactfluid.exact.numbers import decimal_context, to_decimal


class Interval(NamedTuple):
    """From `lower` to `upper`."""

    lower: Decimal
    upper: Decimal


class Outwards:
    """The operations, with so many digits in each end."""

    def __init__(self, digits: int) -> None:
        self._down, self._up = decimal_context(digits, ROUND_FLOOR), decimal_context(digits, ROUND_CEILING)
        for context in (self._down, self._up):
            context.clear_traps()
            context.traps.update(dict.fromkeys((InvalidOperation, Overflow, Underflow), True))

    def number(self, value: Fraction) -> Interval:
        """Enclose a rational number."""
        return Interval(to_decimal(value, self._down), to_decimal(value, self._up))

    def add(self, x: Interval, y: Interval) -> Interval:
        """x + y."""
        return self._corners(Context.add, x, y)

    def sub(self, x: Interval, y: Interval) -> Interval:
        """x − y."""
        return self._corners(Context.subtract, x, y)

    def mul(self, x: Interval, y: Interval) -> Interval:
        """x y."""
        return self._corners(Context.multiply, x, y)

    def truediv(self, x: Interval, y: Interval) -> Interval:
        """x / y."""
        if y.lower == y.upper == 0:
            raise ZeroDivisionError("division by zero")
        if y.lower <= 0 <= y.upper:
            raise PrecisionError("the divisor cannot be told from 0; ask for more digits")
        return self._corners(Context.divide, x, y)

    def power(self, x: Interval, exponent: int) -> Interval:
        """x to a whole power."""
        if exponent < 0:
            return self.truediv(self.number(Fraction(1)), self.power(x, -exponent))
        result = self.number(Fraction(1))
        for bit in bin(exponent)[2:]:
            result = self.mul(result, result)
            result = self.mul(result, x) if bit == "1" else result
        return result

    def rising(self, name: str, x: Interval) -> Interval:
        """exp, ln, log10 or sqrt. `decimal` rounds these to the nearest, so the neighbours enclose them."""
        if name != "exp" and not x.lower > 0:
            if x.upper < 0 or (x.upper == 0 and name != "sqrt"):
                raise ValueError(f"{name} is not defined here")
            if name != "sqrt" or x.lower < 0:
                raise PrecisionError(f"the argument of {name} cannot be told from 0; ask for more digits")
        low, high = (self._guarded(getattr(Context, name), self._down, end) for end in x)
        return Interval(
            low if low.is_infinite() or not low else self._down.next_minus(low),
            self._up.next_plus(high) if high else high,
        )

    def _corners(self, operation: Callable[..., Decimal], x: Interval, y: Interval) -> Interval:
        low, high = ([self._guarded(operation, way, a, b) for a in x for b in y] for way in (self._down, self._up))
        return Interval(min(low), max(high))

    @staticmethod
    def _guarded(operation: Callable[..., Decimal], context: Context, *arguments: Decimal) -> Decimal:
        try:
            return operation(context, *arguments)
        except (Overflow, Underflow):
            raise PrecisionError("the result's decimal exponent is beyond its limit") from None
        except InvalidOperation:
            raise ValueError("this operation on an infinite value has no result") from None
