"""The stationary law of an irreducible chain that ends or repeats, by block elimination, over any field."""

from collections.abc import Callable, Sequence

from exactfluid.exact.algebra.fields import Field, Matrix, Scalar, column, divide_right, identity, inverse, total
from exactfluid.exact.numbers import Parameter
from exactfluid.sources.chains.levels import Blocks, Levels, check_size
from exactfluid.sources.chains.repeating import passage


class PinnedSystem:
    """The equations y A = r on the listed levels, with the equation of one state replaced by a value for y there.

    A is a generator, or one with extra killing on its diagonal. Without the pinned state −A is a nonsingular
    M-matrix, so every pivot block is invertible.
    """

    def __init__(self, levels: Sequence[Blocks], pinned: tuple[int, int], field: Field) -> None:
        self._field, self._pinned = field, pinned
        self._levels = [Blocks(*(block * 1 for block in blocks)) for blocks in levels]
        level, phase = pinned
        for neighbour, part in ((level + 1, 0), (level, 1), (level - 1, 2)):
            if 0 <= neighbour < len(levels):
                block = self._levels[neighbour][part]
                for row in range(block.nrows()):
                    block[row, phase] = field.number(-1 if (neighbour, row) == pinned else 0)
        # Eliminate from the top: y_k = (r_k − y_{k−1} U_{k−1}) pivot_k⁻¹, once the levels above are folded in.
        self._inverses: dict[int, Matrix] = {}
        self._bottom = self._levels[-1].local
        for index in range(len(levels) - 1, 0, -1):
            self._inverses[index] = inverse(self._bottom)
            below = self._levels[index - 1]
            self._bottom = below.local - below.up * self._inverses[index] * self._levels[index].down

    def solve(self, pin: int, right: Sequence[Matrix] | None = None) -> list[Matrix]:
        """The row vector y, level by level, with the value `pin` in the pinned state. `right` is zero by default."""
        zeros = [self._field.zeros(1, blocks.local.nrows()) for blocks in self._levels]
        sides = zeros if right is None else [side * 1 for side in right]
        sides[self._pinned[0]][0, self._pinned[1]] = self._field.number(-pin)
        for index in range(len(sides) - 1, 0, -1):
            sides[index - 1] -= sides[index] * self._inverses[index] * self._levels[index].down
        solution = [divide_right(sides[0], self._bottom)]
        for index in range(1, len(sides)):
            solution.append((sides[index] - solution[-1] * self._levels[index - 1].up) * self._inverses[index])
        return solution


def folded_levels(chain: Levels, field: Field, rate: Matrix | None) -> list[Blocks]:
    """The blocks of the listed levels, with the repeating ones folded into the last through their rate matrix."""
    levels = [chain.blocks(index, field) for index in range(chain.head)]
    if rate is not None:
        levels[-1] = levels[-1]._replace(local=levels[-1].local + rate * levels[-1].down)
    return levels


def weighted_sum(field: Field, levels: Sequence[Matrix], weights: Callable[[int], Sequence[Parameter]]) -> Scalar:
    """Σ y_j w_j, with y given level by level."""
    return total(field, ((vector * column(field, weights(index)))[0, 0] for index, vector in enumerate(levels)))


def stationary_law(chain: Levels, field: Field, count: int) -> list[Scalar]:
    """The first `count` stationary probabilities."""
    if chain.skips_levels:
        return stationary_law(_in_one_level(chain), field, count)
    levels, summed, rate = _invariant_measure(chain, field)
    mass = weighted_sum(field, summed, lambda level: [1] * chain.width(level))
    while chain.offset(len(levels)) < count:
        levels.append(levels[-1] * rate)
    return [entry / mass for vector in levels for entry in vector.entries()][:count]


def stationary_mean(chain: Levels, field: Field, values: Callable[[int], Sequence[Parameter]]) -> Scalar:
    """The stationary mean of values that are given level by level, and repeat where the levels do."""
    if chain.skips_levels:
        by_state = [value for level in range(chain.head) for value in values(level)]
        return stationary_mean(_in_one_level(chain), field, lambda _: by_state)
    _, summed, _ = _invariant_measure(chain, field)
    return weighted_sum(field, summed, values) / weighted_sum(field, summed, lambda level: [1] * chain.width(level))


def _in_one_level(chain: Levels) -> Levels:
    """A finite chain with all its states in level 0, where no move skips a level."""
    check_size(chain.size, chain.size, "source")
    rows = [row for level in range(chain.head) for row in chain.rows(level)]
    return Levels(lambda _: range(chain.size), lambda _, i: [(0, *move) for move in rows[i].items()], lambda *_: 0, 1)


def _invariant_measure(chain: Levels, field: Field) -> tuple[list[Matrix], list[Matrix], Matrix | None]:
    """An invariant measure on the listed levels; the same with all higher levels added to the last; and R."""
    rate = passage(chain, field).rate if chain.repeats else None
    levels = PinnedSystem(folded_levels(chain, field, rate), (0, 0), field).solve(1)
    if rate is None:
        return levels, levels, None
    return levels, [*levels[:-1], divide_right(levels[-1], identity(field, rate.nrows()) - rate)], rate
