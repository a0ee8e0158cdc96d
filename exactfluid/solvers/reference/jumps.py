"""The output of a priority class by the paper's own way, in long floats. Nothing here is certified.

It follows section 4 of Tzenova, Adan and Kulkarni, *Output Analysis of Multiclass Fluid Models with Static
Priorities*, in that paper's letters, and is the independent check of solvers/classes/output.py. On-off sources are
reversible, so all eigenvalues are real. The matrix sign function gives the span of the modes that fall, so repeated
ones do no harm. FLINT does the linear algebra, on the centres of its balls alone.
"""

import math
from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property
from itertools import product
from typing import Any

import mpmath
from flint import arb, arb_mat, ctx

from exactfluid.exact import limits
from exactfluid.exact.algebra.fields import BALLS, diagonal, identity, norm_bound
from exactfluid.exact.errors import PrecisionError, UnsupportedError
from exactfluid.exact.precision import working_precision
from exactfluid.exact.progress import track
from exactfluid.sources.on_off import OnOff


class JumpModel:
    """The content of the last of `sources` in its active periods: a fluid process with upward jumps."""

    def __init__(self, sources: Sequence[OnOff], drain: Fraction, digits: int) -> None:
        if any(source.count != 1 or source.turn_off is None for source in sources):
            raise UnsupportedError(
                "the method 'jumps' needs one exponential source in each class; try 'auto'", "method"
            )
        if len(sources) > limits.JUMP_CLASSES or digits > limits.JUMP_DIGITS:
            raise PrecisionError(f"'jumps' has limits of {limits.JUMP_CLASSES} classes and {limits.JUMP_DIGITS} digits")
        self.mp = mp = mpmath.MPContext()
        mp.dps = 2 * digits + 60
        self._small = mp.mpf(10) ** -(digits + 15)
        states = list(product((0, 1), repeat=len(sources)))
        self.r1 = [
            sum(on * source.rate for on, source in zip(state, sources[:-1], strict=False)) - drain for state in states
        ]
        self.p2 = [state[-1] * sources[-1].rate for state in states]
        self.minus = [i for i, rate in enumerate(self.r1) if rate < 0]
        self.plus = [i for i, rate in enumerate(self.r1) if rate >= 0]
        self.Q, law = mp.zeros(len(states)), []
        for i, state in enumerate(states):
            rates: list[tuple[Any, Any]] = [
                (source.turn_off, source.turn_on) if on else (source.turn_on, source.turn_off)
                for on, source in zip(state, sources, strict=True)
            ]
            law.append(math.prod(back / (away + back) for away, back in rates))
            for k, (away, _) in enumerate(rates):
                self.Q[i, i ^ (1 << len(sources) - 1 - k)] = self._real(away)
                self.Q[i, i] -= self._real(away)
        self._mean_r1 = self._real(sum(p * rate for p, rate in zip(law, self.r1, strict=True)))

    def psi(self, s: Any) -> dict[tuple[int, int], Any]:
        """ψ_ji(0, s) of Lemma 4.3, for s > 0 or s = ∞, where the class must stay off. Missing entries are 0."""
        infinite = self.mp.isinf(s)
        states = [j for j, rate in enumerate(self.p2) if not (infinite and rate)]
        ends = [j for j in states if j in self.minus]
        killing = [0 if infinite else s * self._real(self.p2[j]) for j in states]
        drifts, places = [self.r1[j] for j in states], [states.index(j) for j in ends]
        # No 1/λ but 0 is smaller than twice this, so a resting state's 0 is moved among the positive ones.
        least = min(abs(drift) for drift in drifts if drift) if any(drifts) else 1
        gap = self._real(least) / (4 * max(kill - self.Q[j, j] for j, kill in zip(states, killing, strict=True)))
        with working_precision(self.mp.prec):
            unit = identity(BALLS, len(states))
            falling = (unit - _sign(self._pencil(states, drifts, killing) + unit * arb(gap))).tolist()
            modes = [[row[place] for place in places] for row in falling]
            solution = arb_mat(modes) * _inverse(arb_mat([modes[place] for place in places]))
            return {
                (j, i): self.mp.mpf(solution[row, column].mid())
                for row, j in enumerate(states)
                for column, i in enumerate(ends)
            }

    def jump_generator(self, s: Any) -> Any:
        """Q^ac(s) of relation (4.7)."""
        psi = self.psi(s) if self.plus else {}
        rising = {i: [k for k in self.plus if self.Q[i, k]] for i in self.minus}
        return self.mp.matrix(
            [
                [self.Q[i, j] + sum(self.Q[i, k] * psi.get((k, j), 0) for k in rising[i]) for j in self.minus]
                for i in self.minus
            ]
        )

    @cached_property
    def g(self) -> dict[int, Any]:
        """g(j, 0) of Lemma 4.5 on S_+: the chance that the class sends anything in an inactive period."""
        never = self.psi(self.mp.inf)
        return {j: 1 - sum(never.get((j, i), 0) for i in self.minus) for j in self.plus}

    @cached_property
    def at_zero(self) -> tuple[Any, Any]:
        """Q^ac(0) and its derivative, from two values close by."""
        near, farther = (self.jump_generator(k * self._small) for k in (1, 2))
        return 2 * near - farther, (farther - near) / self._small

    @cached_property
    def law(self) -> Any:
        """π_2^ac(∞), the stationary law of the environment in active periods."""
        system = self.at_zero[0].T
        system[0, :] = self.mp.ones(1, system.cols)
        return self.mp.lu_solve(system, self.mp.eye(system.cols)[:, 0])

    @cached_property
    def masses(self) -> Any:
        """π_2^ac(0), by the four sets of equations of Theorem 4.4."""
        mp, drifts = self.mp, [self.r1[i] + self.p2[i] for i in self.minus]
        speeds, unit = mp.diag([self._real(drift) for drift in drifts]), mp.eye(len(drifts))
        columns = [unit[:, k] for k, drift in enumerate(drifts) if drift > 0]
        columns += [self.jump_generator(mp.inf)[:, k] for k, drift in enumerate(drifts) if drift == 0]
        for s in track(self.positive_roots(), "jumps"):
            with working_precision(mp.prec):
                vectors = _null_vectors((s * speeds - self.jump_generator(s)).tolist(), arb(self._small))
                columns += [speeds * mp.matrix([mp.mpf(entry.mid()) for entry in vector]) for vector in vectors]
        if len(columns) != len(drifts) - 1:
            raise PrecisionError("the method 'jumps' cannot separate the roots s_k; ask for more digits, or use 'auto'")
        ones = mp.ones(len(drifts), 1)
        balance = (self.law.T * (speeds - self.at_zero[1]) * ones)[0]
        return mp.lu_solve(
            mp.matrix([list(column) for column in [*columns, speeds * ones]]), [0] * len(columns) + [balance]
        )

    def positive_roots(self) -> list[Any]:
        """The distinct s_k > 0. There is one fewer than the draining states, since s = 0 is the other.

        They are looked for where Qφ = sRφ, and `masses` keeps only those that make its own matrix singular.
        """
        drifts = [r1 + p2 for r1, p2 in zip(self.r1, self.p2, strict=True)]
        shift = self._small  # makes the problem definite: below the decay rate, Q + shift · R is stable
        with working_precision(self.mp.prec):
            pencil = self._pencil(range(len(drifts)), drifts, [-shift * self._real(drift) for drift in drifts])
            values = sorted(self.mp.mpf(value.real.mid()) for value in pencil.eig(algorithm="approx"))
        roots: list[Any] = []
        for value in values[1 : sum(drift < 0 for drift in drifts)]:
            root = -1 / value - shift
            roots += [root] if not roots or abs(root - roots[-1]) > self._small else []
        return roots

    def output(self) -> tuple[Any, Any]:
        """γ_2 and ν_2 of Theorem 4.2. Where S_+ is empty this is section 3, and for one class Theorem 4.1."""
        # Only in active periods is the drain left over by the higher classes, and on average by their shortfall.
        active = self._mean_r1 / sum(p * self._real(self.r1[i]) for p, i in zip(self.law, self.minus, strict=True))
        idle = starts = self.mp.zero
        for i, mass, whole in zip(self.minus, self.masses, self.law, strict=True):
            quiet = 0 if self.p2[i] else mass
            idle += quiet
            starts += quiet * sum(self.Q[i, j] for j in self.minus if self.p2[j])
            starts += sum(self.Q[i, j] * (whole - quiet + quiet * self.g[j]) for j in self.plus)
        return active * idle + 1 - active, active * starts

    def _pencil(self, states: Sequence[int], drifts: Sequence[Fraction], killing: Sequence[Any]) -> arb_mat:
        """A matrix with the eigenvalues 1/λ and the vectors φ of (λ · drifts + Q − killing) φ = 0, on some states."""
        rates = [[arb(kill * (i == j) - self.Q[i, j]) for j in states] for i, kill in zip(states, killing, strict=True)]
        return (_inverse(arb_mat(rates)) * arb_mat(diagonal(BALLS, drifts))).mid()

    def _real(self, value: Any) -> Any:
        return self.mp.mpf(value.numerator) / value.denominator


def _inverse(matrix: arb_mat) -> arb_mat:
    return matrix.solve(identity(BALLS, matrix.nrows()), algorithm="approx").mid()


def _sign(matrix: arb_mat) -> arb_mat:
    """The same eigenvectors, with the signs of the real eigenvalues. By Newton's iteration, scaled while far off."""
    change = arb(1)
    for _ in range(ctx.prec):
        inverse = _inverse(matrix)
        scale = (norm_bound(inverse) / norm_bound(matrix)).sqrt().mid() if change > 0.01 else arb(1)
        previous, matrix = matrix, (matrix * (scale / 2) + inverse * (1 / (2 * scale))).mid()
        if (change := norm_bound(matrix - previous) / norm_bound(matrix)) < arb(2) ** -(ctx.prec // 2):
            return matrix
    raise PrecisionError("the method 'jumps' cannot separate the modes; ask for more digits, or use 'auto'")


def _null_vectors(entries: list[list[Any]], small: arb) -> list[list[arb]]:
    """A basis of the columns that a matrix takes to 0, by elimination that ends where no pivot is above `small`."""
    size, rows = len(entries), [list(map(arb, row)) for row in entries]
    done: dict[int, list[arb]] = {}
    while rows:
        pivot, index, column = max((abs(x).mid(), i, j) for i, row in enumerate(rows) for j, x in enumerate(row))
        if pivot < small:
            break
        chosen = [entry / rows[index][column] for entry in rows[index]]
        del rows[index]
        for row in (*rows, *done.values()):
            row[:] = [(entry - row[column] * other).mid() for entry, other in zip(row, chosen, strict=True)]
        done[column] = chosen
    free = [column for column in range(size) if column not in done]
    return [[-done[j][column] if j in done else arb(int(j == column)) for j in range(size)] for column in free]
