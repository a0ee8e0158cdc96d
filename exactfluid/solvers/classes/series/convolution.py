"""The product of two power series of nonnegative matrices, while their terms are still being found."""

import math

from flint import arb, arb_mat, arb_poly, ctx

from exactfluid.exact.fields import Matrix
from exactfluid.solvers.classes.series.bands import NEAR, Bands, suits_bands

_FIRST_TERMS = 16
"""These stay in balls, which keeps their exact zeros, and set the scale for the others."""


class Convolution:
    """Σ left(i) · right(n − i) over 0 < i < n, as soon as the terms below n are known.

    Pairs with an index below `near` are multiplied one by one, as balls or, in large matrices, by BLAS. The others are
    tiled by squares whose side doubles with the smaller index. Each square is a product of polynomials, made when its
    last term arrives, so n terms cost about n log² n products.
    """

    def __init__(self, rows: int, inner: int, columns: int) -> None:
        self._shape = rows, inner, columns
        products = rows * inner * columns
        self._bands: Bands | None = None
        self._is_large = suits_bands(rows, inner, columns, ctx.prec)
        self.near = NEAR if self._is_large else 16 if products <= 4 else 32
        self._left, self._right = [arb_mat(rows, inner)], [arb_mat(inner, columns)]
        self._ahead: dict[int, Matrix] = {}

    def products(self, count: int, bits: int) -> float:
        """The work for each of `count` terms at that precision, in products of balls. A heuristic."""
        near, speed = (NEAR, 8) if suits_bands(*self._shape, bits) else (32, 1)
        return math.prod(self._shape) * (min(count / 2, 2 * near) / speed + 60 * max(math.log2(count / near) - 1, 0))

    def append(self, left: Matrix, right: Matrix) -> None:
        """Take the next term of each series, starting from the index 1."""
        self._left.append(left)
        self._right.append(right)
        if self._bands:
            self._bands.append(left, right)
        elif self._is_large and len(self._left) == _FIRST_TERMS:
            self._bands = Bands(self._left[1:], self._right[1:])

    def next(self) -> Matrix:
        """The sum for the first index that has not been appended. Call it once for each index."""
        n, left, right = len(self._left), self._left, self._right
        side = self.near
        while n % side == 0 and n >= 2 * side:
            self._square(n, side)
            side *= 2
        total = self._ahead.pop(n) if n in self._ahead else arb_mat(self._shape[0], self._shape[2])
        if self._bands and self._bands.is_valid:
            return total + self._bands.next()
        for i in (*range(1, min(self.near, n)), *range(max(self.near, n - self.near + 1), n)):
            total += left[i] * right[n - i]
        return total

    def _square(self, n: int, side: int) -> None:
        """Add the pairs with one index from `side` to twice that, and the other among the last `side`."""
        rows, inner, columns = self._shape
        early, late = slice(side, 2 * side), slice(n - side, n)
        sums = [arb_poly()] * (rows * columns)
        for first, second in [(early, late), (late, early)] if n > 2 * side else [(early, late)]:
            left, right = _polynomials(self._left[first]), _polynomials(self._right[second])
            for place in range(rows * columns):
                i, j = divmod(place, columns)
                for one, other in zip(left[i * inner : (i + 1) * inner], right[j::columns], strict=True):
                    sums[place] = sums[place] + one * other
        padded = (total.coeffs() + [arb(0)] * (2 * side - 1 - total.length()) for total in sums)
        for index, entries in enumerate(zip(*padded, strict=True), n):
            term = arb_mat(rows, columns, entries)
            self._ahead[index] = self._ahead[index] + term if index in self._ahead else term


def _polynomials(terms: list[Matrix]) -> list[arb_poly]:
    """A polynomial for each entry, row by row."""
    return [arb_poly(list(entry)) for entry in zip(*(term.entries() for term in terms), strict=True)]
