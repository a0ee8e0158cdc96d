"""The levels that repeat for ever: their first-passage matrix G and their rate matrix R.

With blocks D (down), L (local) and U (up), G is the least nonnegative solution of D + L G + U G² = 0, the phase
on first reaching the level below. With N = −(L + U G)⁻¹, R = U N, and the stationary law obeys π_{k+1} = π_k R.
"""

from typing import NamedTuple

from flint import arb, arb_mat, ctx

from exactfluid.exact.fields import (
    BALLS,
    Field,
    Matrix,
    complete_stochastic,
    identity,
    inverse,
    norm_bound,
    row_sums,
    total,
)
from exactfluid.exact.numbers import sign
from exactfluid.exact.precision import NeedsPrecision
from exactfluid.sources.chain import Blocks, Chain


class Passage(NamedTuple):
    """G, N and R of the repeating levels. `rank_one` says that all rows of G are equal, so that G² = G."""

    first_passage: Matrix
    sojourn: Matrix
    rate: Matrix
    rank_one: bool


def has_rational_passage(chain: Chain) -> bool:
    """Tell whether D has rank one. Then each step down lands with the same law, which is every row of G."""
    down = chain.level(chain.head - 1).down
    (top, left), corner = next(iter(down.items()))
    rows, columns = ({place[axis] for place in down} for axis in (0, 1))
    return len(down) == len(rows) * len(columns) and all(
        sign(value * corner - down[row, left] * down[top, column]) == 0 for (row, column), value in down.items()
    )


def passage(chain: Chain, field: Field) -> Passage:
    """Solve the repeating levels of a stable chain. Unless D has rank one, `field` must be the balls."""
    blocks = chain.blocks(chain.head - 1, field)
    rank_one = has_rational_passage(chain)
    if rank_one:
        width = blocks.down.nrows()
        landing = blocks.down.tolist()[next(iter(chain.level(chain.head - 1).down))[0]]
        mass = total(field, landing)
        first_passage = field.zeros(width, width)
        for row in range(width):
            for column, value in enumerate(landing):
                first_passage[row, column] = value / mass
    else:
        first_passage = _logarithmic_reduction(blocks)
    sojourn = -inverse(blocks.local + blocks.up * first_passage)
    return Passage(first_passage, sojourn, blocks.up * sojourn, rank_one)


def solve_stein(found: Passage, constant: Matrix, field: Field) -> Matrix:
    """Solve X = constant + R X G, that is, sum R^i · constant · G^i.

    After n terms the rest is R^n X G^n. G is stochastic, so in the row-sum norm the rest is at most r ‖X‖ with
    r = ‖R^n‖, and ‖X‖ <= ‖partial sum‖ / (1 − r). The norm bounds every entry.
    """
    rate, first_passage, size = found.rate, found.first_passage, constant.nrows()
    if found.rank_one:
        return constant + inverse(identity(field, size) - rate) * rate * constant * first_passage
    partial, previous = constant, arb.pos_inf()
    for _ in range(ctx.prec):
        ratio = norm_bound(rate)
        if ratio < arb(2) ** -ctx.prec or previous <= ratio < 0.5:
            rest = arb(0, (ratio * norm_bound(partial) / (1 - ratio)).upper())
            return partial + arb_mat([[rest] * size] * size)
        partial += rate * partial * first_passage
        rate, first_passage, previous = rate * rate, first_passage * first_passage, ratio
    raise NeedsPrecision("the repeating levels cannot be summed")


def _logarithmic_reduction(blocks: Blocks) -> arb_mat:
    """Enclose G by the algorithm of Latouche and Ramaswami.

    After k steps `reached` is the part of G made of paths that stay below 2^(k+1) − 1 levels up, so it is
    nowhere above G, and G is stochastic in a stable chain. `complete_stochastic` adds what is missing.
    """
    leave = -inverse(blocks.local)
    down, up = leave * blocks.down, leave * blocks.up
    reached, climbed, unit = down, up, identity(BALLS, down.nrows())
    for _ in range(ctx.prec):
        if all((1 - mass).contains(0) for mass in row_sums(reached)):
            break
        again = inverse(unit - down * up - up * down)
        down, up = again * (down * down), again * (up * up)
        reached, climbed = reached + climbed * down, climbed * up
    return complete_stochastic(reached)
