"""The chain that is seen at the boundaries, and its stationary measure.

A copy that stays at a boundary moves by its rates, and its measure is a mass. One that leaves comes back to this
boundary or reaches the next, by the slab's probabilities, and its measure is a flux. The elimination is that of
Grassmann, Taksar and Heyman, by blocks. It never subtracts, so a boundary that is seldom reached keeps its digits.
"""

from collections.abc import Sequence
from typing import NamedTuple

from flint import arb, arb_mat

from exactfluid.exact.algebra.fields import Matrix
from exactfluid.solvers.matrix.slab import quarters


class Moves(NamedTuple):
    """The rates from a boundary's copies to those of the one below, of itself and of the one above.

    The diagonal of `local` is ignored.
    """

    down: Matrix
    local: Matrix
    up: Matrix


def stationary_measure(boundaries: Sequence[Moves]) -> list[Matrix]:
    """A row for each boundary, from the bottom up and with a common factor. The chain must be irreducible."""
    local, steps = boundaries[-1].local, []
    for lower, upper in zip(boundaries[-2::-1], boundaries[:0:-1], strict=True):
        steps.append(lower.up * sojourns(local, _row_totals(upper.down)))
        local = lower.local + steps[-1] * upper.down
    measure = [arb_mat([[1]])]
    if local.nrows() > 1:
        _, leaving, returning, others = quarters(local, 1)
        measure = [arb_mat([[1, *(leaving * sojourns(others, returning)).entries()]])]
    for step in reversed(steps):
        measure.append(measure[-1] * step)
    return measure


def sojourns(rates: Matrix, exits: Matrix) -> Matrix:
    """The mean time in each state before an exit: the inverse of minus the subgenerator with these rates and exits."""
    if rates.nrows() == 1:
        return arb_mat([[1 / exits[0, 0]]])
    half = rates.nrows() // 2
    first, forth, back, second = quarters(rates, half)
    early, late = (arb_mat([[rate] for rate in part]) for part in (exits.entries()[:half], exits.entries()[half:]))
    alone = sojourns(first, early + _row_totals(forth))
    onward, inward = alone * forth, back * alone
    later = sojourns(second + back * onward, late + inward * early)
    across = onward * later
    blocks = (alone + across * inward, across), (later * inward, later)
    return arb_mat([a + b for left, right in blocks for a, b in zip(left.tolist(), right.tolist(), strict=True)])


def _row_totals(matrix: Matrix) -> Matrix:
    """The row sums, as a column."""
    return matrix * arb_mat(matrix.ncols(), 1, [arb(1)] * matrix.ncols())
