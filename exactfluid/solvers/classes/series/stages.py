"""The clock of a passage as a number of exponential stages of one rate λ, so that its law is a Poisson mixture.

Put z = λ / (λ + s), and move the diagonals of the equation in passage.py to the left: (e + s w) ∘ G = F(G), where F has
nonnegative coefficients. If λ w >= e wherever w > 0, those entries obey G = z ((1 − e / λw) ∘ G + F(G) / λw), and the
others, the *still* entries, e ∘ G = F(G). So G is a power series in z with nonnegative terms. The still entries of each
term solve one Sylvester equation. Nothing is truncated here, and nothing is subtracted.
"""

import math

from flint import arb, arb_mat, ctx, fmpq

from exactfluid.exact import limits
from exactfluid.exact.algebra.fields import (
    BALLS,
    RATIONALS,
    Matrix,
    diagonal,
    norm_bound,
    selection,
    sparse,
    submatrix,
    summed,
)
from exactfluid.exact.errors import PrecisionError
from exactfluid.exact.numbers import to_fmpq
from exactfluid.exact.precision import NeedsPrecision, check_memory, log2_estimate
from exactfluid.exact.progress import track
from exactfluid.solvers.classes.passage import Equation
from exactfluid.solvers.classes.series.convolution import NonnegativeConvolution
from exactfluid.solvers.classes.sylvester import Sylvester


class Stages:
    """`departures[n]` has the rates, by state, at which drops leave after n stages of the rate `rate`."""

    def __init__(self, equation: Equation) -> None:
        self._equation, passage = equation, equation.passage
        self.shape = height, width = len(equation.rises), len(equation.column_clock)
        timeless = submatrix(passage.timeless_returns(), passage.above, range(width)).entries()
        first = arb_mat(height, width, [0] * (equation.phases * width) + timeless)
        (exits, moves), (falls, turns) = _split(equation.among), _split(equation.descent)
        pairs = list(zip(equation.losses, equation.weights, strict=True))
        own_rates = (-passage.chain[j, j] / to_fmpq(r) for j, r in zip(passage.states, passage.clock, strict=True) if r)
        self.rate = _rounded_up([*(loss / w for loss, w in pairs if w), *map(arb, own_rates)])
        self._steps = [(1 - loss / (w * self.rate), 1 / arb(w * self.rate)) if w else (0, 0) for loss, w in pairs]
        self._growth = moves + equation.speeds * first * equation.back
        self._descent = turns + equation.back * first
        self._term = first
        self._gain = moves * first + equation.into + equation.speeds * first * self._descent
        self._still = _Still(equation, self._growth - diagonal(BALLS, exits), self._descent - diagonal(BALLS, falls))
        self._before, self._after = _factors(equation.back)
        self._pairs = NonnegativeConvolution(height, self._after.nrows(), width)
        self.departures = [equation.atom]

    def extend(self, count: int) -> None:
        """Find the terms below `count`."""
        if count <= len(self.departures):
            return
        self.check(count, ctx.prec)
        equation = self._equation
        for _ in track(range(len(self.departures), count), "stages"):
            parts = zip(self._steps, self._term.entries(), self._gain.entries(), strict=True)
            term = arb_mat(*self.shape, [keep * old + scale * gain for (keep, scale), old, gain in parts])
            pairs = self._pairs.next()
            if self._still.exists:
                term += self._still.solve(self._growth * term + equation.speeds * term * self._descent + pairs)
            risen = equation.speeds * term
            self._term, self._gain = term, self._growth * term + risen * self._descent + pairs
            self._pairs.append(risen * self._before, self._after * term)
            self.departures.append(equation.departures(term))

    def work(self, count: int, bits: int) -> float:
        """About how many word operations so many terms take at that precision. A heuristic."""
        height, width = self.shape
        each = height * width * (3 * (height + width) + 60) + self._still.products + self._pairs.products(count, bits)
        return float(count * each * (1 + bits / 128) ** 1.3)

    def check(self, count: int, bits: int) -> None:
        """Refuse so many terms at that precision, if they are beyond the limits."""
        (height, width), what = self.shape, "the series for a lower class or a later buffer"
        hint = "; moments, the transform and the decay rate have no such limit"
        if count > limits.STAGES:
            raise PrecisionError(f"{what} needs {count:.3g} terms; the limit is {limits.STAGES:,}{hint}")
        if (work := self.work(count, bits)) > limits.STAGE_WORK:
            raise PrecisionError(
                f"{what} needs about {work:.1e} word operations; the limit is {limits.STAGE_WORK:.0e}{hint}"
            )
        check_memory(count * (height + width) * width, bits + 256, what)


class _Still:
    """The entries of a term that have w = 0. They form a block, since every state left has a drift or a clock."""

    def __init__(self, equation: Equation, growth: Matrix, descent: Matrix) -> None:
        rows, columns = (
            [i for i, r in enumerate(clock) if not r] for clock in (equation.row_clock, equation.column_clock)
        )
        self.exists, self.products = bool(columns), 0
        if columns:
            self._rows = selection(BALLS, rows, range(growth.nrows()))
            self._columns = selection(BALLS, range(descent.nrows()), columns)
            self._back = self._rows.transpose(), self._columns.transpose()
            self._linear = Sylvester(
                submatrix(growth, rows, rows),
                submatrix(equation.speeds, rows, rows),
                submatrix(descent, columns, columns),
            )
            self.products = len(rows) * len(columns) * self._linear.products

    def solve(self, forcing: Matrix) -> Matrix:
        """The block in its place, from what the other entries and the earlier terms give."""
        return self._back[0] * self._linear.solve(self._rows * forcing * self._columns) * self._back[1]


class DelayTerms:
    """b(n) = P(at most n stages), so that P(delay <= t) = Σ P(N = n) b(n) for N Poisson of mean λt."""

    def __init__(self, equation: Equation) -> None:
        self.stages, self.bound = Stages(equation), arb(1)
        self._scale = 1 / arb(equation.passage.share.mean_input)
        self.totals: list[arb] = []

    def extend(self, count: int) -> None:
        """Find the terms below `count`."""
        self.stages.extend(count)
        for rates in self.stages.departures[len(self.totals) : count]:
            self.totals.append(summed(rates) * self._scale + (self.totals[-1] if self.totals else 0))


class ContentTerms:
    """Rows b(n) with P(state, Q <= x) = Σ P(N = n) b(n), for N Poisson of mean λx. Their sums are at most `bound`.

    With R the own input and d(n) the departures, the balance of Q gives b(n) R = d(n) + b(n − 1) (R + A / λ). Where
    R > 0 that fixes b(n), and where R = 0 it fixes b(n − 1). Its sum gives b(n) R 1 <= the mean input.
    """

    def __init__(self, equation: Equation) -> None:
        self.stages, passage = Stages(equation), equation.passage
        own, size, rate = passage.share.own, passage.size, self.stages.rate
        silent = [j for j in range(size) if not own[j]]
        times = (-submatrix(passage.chain, silent, silent)).inv()
        places = {(i, j): times[a, b] for a, i in enumerate(silent) for b, j in enumerate(silent)}
        waiting = sparse(RATIONALS, size, size, places)
        per_input = diagonal(RATIONALS, [1 / r if r else 0 for r in own])
        spread = per_input + per_input * passage.chain * waiting
        self._spread, self._waiting = arb_mat(spread), arb_mat(waiting * rate)
        self._step = arb_mat((diagonal(RATIONALS, own) + passage.chain / rate) * spread)
        self.bound = (norm_bound(self._spread) + norm_bound(self._waiting)) * passage.share.mean_input + 1
        self.rows: list[Matrix] = []
        self.totals: list[arb] = []

    def extend(self, count: int) -> None:
        """Find the terms below `count`."""
        self.stages.extend(count + 1)
        departures = self.stages.departures
        for n in range(len(self.rows), count):
            row = departures[n] * self._spread + departures[n + 1] * self._waiting
            self.rows.append(row + self.rows[-1] * self._step if n else row)
            self.totals.append(summed(self.rows[-1]))


def _split(matrix: Matrix) -> tuple[list[arb], Matrix]:
    """Minus the diagonal, and the rest."""
    rest, size = arb_mat(matrix), matrix.nrows()
    for i in range(size):
        rest[i, i] = 0
    return [-matrix[i, i] for i in range(size)], rest


def _factors(matrix: Matrix) -> tuple[Matrix, Matrix]:
    """The matrix as a product through its rows that are not zero, or its columns. A birth–death chain has one."""
    rows, columns = range(matrix.nrows()), range(matrix.ncols())
    used = [(i, j) for i in rows for j in columns if not matrix[i, j].is_zero()] or [(0, 0)]
    left, right = (sorted(set(side)) for side in zip(*used, strict=True))
    if len(left) <= len(right):
        return selection(BALLS, rows, left), submatrix(matrix, left, columns)
    return submatrix(matrix, rows, right), selection(BALLS, right, columns)


def _rounded_up(rates: list[arb]) -> fmpq:
    """A short fraction that none of the rates exceeds."""
    if not all(rate.is_finite() for rate in rates):
        raise NeedsPrecision("a rate cannot be bounded")
    largest = max(rate.upper() for rate in rates)
    unit = fmpq(2) ** (math.floor(log2_estimate(largest)) - 8)
    return (largest.fmpq() / unit).ceil() * unit
