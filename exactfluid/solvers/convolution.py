"""The product of two power series of matrices of balls, while their terms are still being found."""

from collections.abc import Sequence

from flint import arb, arb_mat, arb_poly

from exactfluid.exact.algebra.fields import Matrix


class Convolution:
    """Σ left(i) · right(n − i) over 0 < i < n, as soon as the terms below n are known.

    Pairs with an index below `near`, a power of 2, are multiplied one by one. The others are tiled by squares whose
    side doubles with the smaller index. Each square is a product of polynomials, made when its last term arrives, so n
    terms cost about n log² n products.
    """

    def __init__(self, rows: int, inner: int, columns: int, near: int = 16) -> None:
        self.shape, self._near = (rows, inner, columns), near
        self._left, self._right = [arb_mat(rows, inner)], [arb_mat(inner, columns)]
        self._ahead: dict[int, Matrix] = {}

    def append(self, left: Matrix, right: Matrix) -> None:
        """Take the next term of each series, starting from the index 1."""
        self._left.append(left)
        self._right.append(right)

    def next(self) -> Matrix:
        """The sum for the first index that has not been appended. Call it once for each index."""
        n, side = len(self._left), self._near
        while n % side == 0 and n >= 2 * side:
            self._square(n, side)
            side *= 2
        return self._with_near_pairs(self._ahead.pop(n) if n in self._ahead else arb_mat(self.shape[0], self.shape[2]))

    def _with_near_pairs(self, total: Matrix) -> Matrix:
        """Add the pairs with an index below `near`."""
        n, near, left, right = len(self._left), self._near, self._left, self._right
        for i in (*range(1, min(near, n)), *range(max(near, n - near + 1), n)):
            total += left[i] * right[n - i]
        return total

    def _square(self, n: int, side: int) -> None:
        """Add the pairs with one index from `side` to twice that, and the other among the last `side`."""
        rows, inner, columns = self.shape
        early, late = slice(side, 2 * side), slice(n - side, n)
        sums = [arb_poly()] * (rows * columns)
        for first, second in [(early, late), (late, early)] if n > 2 * side else [(early, late)]:
            left, right = by_entry(self._left[first]), by_entry(self._right[second])
            for place in range(rows * columns):
                i, j = divmod(place, columns)
                for one, other in zip(left[i * inner : (i + 1) * inner], right[j::columns], strict=True):
                    sums[place] = sums[place] + one * other
        padded = (total.coeffs() + [arb(0)] * (2 * side - 1 - total.length()) for total in sums)
        for index, entries in enumerate(zip(*padded, strict=True), n):
            term = arb_mat(rows, columns, entries)
            self._ahead[index] = self._ahead[index] + term if index in self._ahead else term


def by_entry(terms: Sequence[Matrix]) -> list[arb_poly]:
    """A series of matrices as a polynomial for each entry, row by row."""
    return [arb_poly(list(entry)) for entry in zip(*(term.entries() for term in terms), strict=True)]
