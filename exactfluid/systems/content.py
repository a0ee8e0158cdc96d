"""The quantities of a buffer's stationary content Q, certified. Names follow `scipy.stats` where it has one."""

import math
import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeVar

from flint import fmpq

from exactfluid.exact import limits
from exactfluid.exact.certified import Certified
from exactfluid.exact.errors import InputError, InputWarning
from exactfluid.exact.numbers import is_list, is_range, number_text, read_integer, read_points, to_fmpq
from exactfluid.exact.precision import DEFAULT_DIGITS, Value, certify, certify_one
from exactfluid.exact.progress import track
from exactfluid.flows.layer import Flow
from exactfluid.solvers.base import Solver
from exactfluid.solvers.matrix.sizing import least_size
from exactfluid.solvers.quantile import upper_quantile
from exactfluid.sources.model import Model
from exactfluid.systems.matrices import Matrices, certified_matrices
from exactfluid.systems.methods import check_method, choose_solver

if TYPE_CHECKING:
    from exactfluid.solvers.reference.recursion import Recursion

_Item = TypeVar("_Item")
_DEFAULT_STATES = 10


class Content(Model, ABC):
    """Every method takes `digits`, the significant digits to prove, and `method`, the solver's name or "auto".

    One point gives one `Certified`. A sequence of points, or a range "start:stop:step", gives a list and shares
    the work.
    """

    @property
    @abstractmethod
    def _flow(self) -> Flow:
        """The buffer's net input."""

    def sf(self, x: Any, digits: int = DEFAULT_DIGITS, *, method: str = "auto") -> Any:
        """P(Q > x)."""
        solver = self._solver(method, points := read_points(x, "x"))
        return _probabilities(x, _piecewise(points, digits, solver, 1, lambda: 1 - solver.empty(), solver.sf))

    def cdf(self, x: Any, digits: int = DEFAULT_DIGITS, *, method: str = "auto") -> Any:
        """P(Q <= x)."""
        solver = self._solver(method, points := read_points(x, "x"))
        return _probabilities(x, _piecewise(points, digits, solver, 0, solver.empty, solver.cdf))

    def pdf(self, x: Any, digits: int = DEFAULT_DIGITS, *, method: str = "auto") -> Any:
        """The density of Q, without its mass at 0. At 0 it is the limit from the right."""
        solver = self._solver(method, points := read_points(x, "x"))
        return _shaped(x, _piecewise(points, digits, solver, 0, solver.pdf_at_zero, solver.pdf))

    def isf(self, p: Any, digits: int = DEFAULT_DIGITS, *, method: str = "auto") -> Any:
        """The least x >= 0 with P(Q > x) <= p: the buffer that an overflow target needs."""
        targets = _read_probabilities(p, "isf")
        self._require_numbers()
        if 0 in targets and self._flow.fills and self._flow.size is None:
            raise InputError("no finite x has P(Q > x) = 0; ask for a positive probability", "isf")
        solver = self._solver(method, self._quantile_guesses(targets) if method == "auto" else ())

        def evaluate(pending: list[fmpq]) -> list[Value]:
            return [upper_quantile(solver, target) for target in track(pending, "quantiles")]

        return _shaped(p, certify(evaluate, list(map(to_fmpq, targets)), digits, solver.name))

    def joint(self, x: Any, digits: int = DEFAULT_DIGITS, *, states: Any = None, method: str = "auto") -> Any:
        """P(state = j, Q <= x) as a list, for every state or for `states`; for several points, a list of such lists."""
        chosen, given = self._states(states), read_points(x, "x")
        solver, points = self._solver(method, given), list(map(to_fmpq, given))
        if len(points) * len(chosen) > 10 * limits.POINTS:
            raise InputError(f"points times states is beyond the limit of {10 * limits.POINTS:,}", "joint")

        def evaluate(pending: list[tuple[fmpq, int]]) -> list[Value]:
            wanted, positive = sorted({state for _, state in pending}), sorted({x for x, _ in pending if x > 0})
            rows = dict(zip(positive, solver.joint(positive, wanted) if positive else [], strict=True))
            if any(x == 0 for x, _ in pending):
                rows[fmpq(0)] = solver.empty_masses(wanted)
            column = {state: index for index, state in enumerate(wanted)}
            return [rows[x][column[state]] if x >= 0 else fmpq(0) for x, state in pending]

        flat = certify(evaluate, [(point, state) for point in points for state in chosen], digits, solver.name)
        return _shaped(x, [flat[start : start + len(chosen)] for start in range(0, len(flat), len(chosen))])

    def empty(self, digits: int = DEFAULT_DIGITS, *, method: str = "auto") -> Certified:
        """P(Q = 0)."""
        solver = self._solver(method)
        return certify_one(solver.empty, digits, solver.name).at_most(1)

    def load(self, digits: int = DEFAULT_DIGITS, *, method: str = "auto") -> Certified:
        """Mean input over mean drain. Every method shares it."""
        self._require_numbers()
        check_method(method)
        return certify_one(self._flow.load, digits, "stationary")

    def mean(self, digits: int = DEFAULT_DIGITS, *, method: str = "auto") -> Certified:
        """E Q."""
        result: Certified = self.moment(1, digits, method=method)
        return result

    def variance(self, digits: int = DEFAULT_DIGITS, *, method: str = "auto") -> Certified:
        """Var Q."""
        solver = self._solver(method)

        def evaluate() -> Value:
            _, first, second = solver.moments(2)
            return second - first * first

        return certify_one(evaluate, digits, solver.name)

    var = variance

    def moment(self, order: Any, digits: int = DEFAULT_DIGITS, *, method: str = "auto") -> Any:
        """E Q^order."""
        solver = self._solver(method)
        return _moments(order, digits, solver.moments, solver.name)

    def decay(self, digits: int = DEFAULT_DIGITS, *, method: str = "auto") -> Certified:
        """The limit of −log P(Q > x) / x. It is infinite for a buffer that never fills."""
        solver = self._solver(method)
        return certify_one(solver.decay, digits, solver.name)

    def coefficient(self, n: Any, digits: int = DEFAULT_DIGITS, *, method: str = "auto") -> Any:
        """b(n) in P(Q <= x) = Σ e^(−θx) (θx)^n / n! · b(n), with θ the largest exit rate ÷ drift of a filling state."""
        solver = self._solver(method)
        return _probabilities(n, certify(solver.coefficients, _read_integers(n, "coefficient"), digits, solver.name))

    def full(self, digits: int = DEFAULT_DIGITS, *, method: str = "auto") -> Certified:
        """P(Q = size), the mass at the top of a finite buffer."""
        solver = self._solver(method)
        return certify_one(solver.full, digits, solver.name).at_most(1)

    def loss(self, digits: int = DEFAULT_DIGITS, *, method: str = "auto") -> Certified:
        """The fraction of the input that a finite buffer loses. An infinite one loses nothing."""
        solver = self._solver(method)
        return certify_one(solver.loss, digits, solver.name)

    def size_for_loss(self, p: Any, digits: int = DEFAULT_DIGITS, *, method: str = "auto") -> Any:
        """The least size at which the loss is at most p. The model's own size plays no part."""
        self._require_numbers()
        check_method(method)
        targets = list(map(to_fmpq, _read_probabilities(p, "size_for_loss")))
        return _shaped(
            p, certify(lambda pending: [least_size(self._flow, q) for q in pending], targets, digits, "matrix")
        )

    def delay_sf(self, t: Any, digits: int = DEFAULT_DIGITS, *, method: str = "auto") -> Any:
        """P(delay > t), for a drop of accepted fluid that leaves first in, first out."""
        solver, times = self._delay_solver(t, method)
        return _probabilities(t, _piecewise(times, digits, solver, 1, lambda: 1 - solver.no_delay(), solver.delay_sf))

    def delay_cdf(self, t: Any, digits: int = DEFAULT_DIGITS, *, method: str = "auto") -> Any:
        """P(delay <= t)."""
        solver, times = self._delay_solver(t, method)
        return _probabilities(t, _piecewise(times, digits, solver, 0, solver.no_delay, solver.delay_cdf))

    def delay_mean(self, digits: int = DEFAULT_DIGITS, *, method: str = "auto") -> Certified:
        """The mean delay."""
        result: Certified = self.delay_moment(1, digits, method=method)
        return result

    def delay_moment(self, order: Any, digits: int = DEFAULT_DIGITS, *, method: str = "auto") -> Any:
        """The delay's moment of that order."""
        solver = self._solver(method, delay=True)
        return _moments(order, digits, solver.delay_moments, solver.name)

    def matrices(self, digits: int = DEFAULT_DIGITS) -> Matrices:
        """Ψ, K, U and the empty masses of a finite chain with an infinite buffer."""
        return certified_matrices(self._solver("matrix"), digits)

    def recursion(self, numbers: str | None = None, *, least_rate: bool = False) -> "Recursion":
        """The paper's own recursion for b_j(n), on "fraction", "mpmath" or "sympy" numbers. It is not certified.

        >>> from exactfluid import MMK, FluidQueue
        >>> queue = FluidQueue(MMK(arrival="lambda", service="mu", rate="r"), drain="c")
        >>> queue.recursion().joint_coefficients(1)[1]
        lambda*(c*mu - lambda*r)/(c*mu*(lambda + mu))
        """
        from exactfluid.solvers.reference.recursion import Recursion

        numbers = numbers or ("sympy" if self.is_symbolic else "fraction")
        if numbers != "sympy":
            self._require_numbers()
        return Recursion(self._flow, numbers, least_rate)

    @cached_property
    def _solvers(self) -> dict[type[Solver], Solver]:
        return {}

    def _solver(self, method: str, points: Sequence[Fraction] = (), delay: bool = False) -> Solver:
        self._require_numbers()
        kind = choose_solver(self._flow, method, points, delay)
        if kind not in self._solvers:
            self._solvers[kind] = kind(self._flow)
        return self._solvers[kind]

    def _delay_solver(self, t: Any, method: str) -> tuple[Solver, list[Fraction]]:
        self._require_numbers()
        times, fastest = read_points(t, "t"), max(self._flow.listed_drains)
        return self._solver(method, [time * fastest for time in times], delay=True), times

    def _quantile_guesses(self, targets: list[Fraction]) -> list[Fraction]:
        """Roughly the points that a search for the quantiles will visit, for the choice of a method."""
        if not (self._flow.fills and self._flow.has_one_draining_state and self._flow.size is None and targets):
            return []
        scale = Fraction(self.mean(3).value) / Fraction(self.sf(0, 3).value)
        return [scale * math.ceil(1 / min(targets)).bit_length()] * (8 * len(targets))

    def _states(self, states: Any) -> list[int]:
        """The states that `joint` lists."""
        self._require_numbers()
        size = self._flow.source.size
        if states is None and size is None:
            message = f"the chain is infinite, so only its first {_DEFAULT_STATES} states are listed; choose `states`"
            warnings.warn(message, InputWarning, stacklevel=3)
        chosen = _read_integers(range(size or _DEFAULT_STATES) if states is None else states, "states", limits.POINTS)
        if not chosen or (size is not None and max(chosen) >= size):
            raise InputError(f"expected states among 0 to {size - 1}" if size else "expected a state", "states")
        return chosen


def _piecewise(
    given: list[Fraction],
    digits: int,
    solver: Solver,
    below_zero: int,
    at_zero: Callable[[], Value],
    above_zero: Callable[[Sequence[fmpq]], Sequence[Value]],
) -> list[Certified]:
    def evaluate(points: list[fmpq]) -> list[Value]:
        positive = [point for point in points if point > 0]
        values = iter(above_zero(positive) if positive else ())
        return [next(values) if point > 0 else at_zero() if point == 0 else fmpq(below_zero) for point in points]

    return certify(evaluate, list(map(to_fmpq, given)), digits, solver.name)


def _moments(order: Any, digits: int, up_to: Callable[[int], Sequence[Value]], method: str) -> Any:
    def evaluate(orders: list[int]) -> list[Value]:
        values = up_to(max(orders))
        return [values[k] if k else fmpq(1) for k in orders]

    return _shaped(order, certify(evaluate, _read_integers(order, "moment", limits.MOMENT), digits, method))


def _read_probabilities(given: Any, key: str) -> list[Fraction]:
    targets = read_points(given, key)
    for target in targets:
        if not 0 <= target <= 1:
            raise InputError(f"expected a probability, from 0 to 1, got {number_text(target)}", key)
    return targets


def _read_integers(given: Any, key: str, most: int | None = None) -> list[int]:
    return [read_integer(value, key, 0, most) for value in read_points(given, key)]


def _probabilities(given: Any, results: list[Certified]) -> Any:
    return _shaped(given, [result.at_most(1) for result in results])


def _shaped(given: Any, results: list[_Item]) -> _Item | list[_Item]:
    return results if is_list(given) or is_range(given) else results[0]
