"""The recursion and the algorithm of Sericola and Tuffin, *A Fluid Queue Driven by a Markovian Queue*, as printed.

The letters and the numbers of the relations are the paper's; state 0 there is the draining state, wherever it
stands here. One thing is corrected: b_0(0) is Σ θ_j π_j / θ_0, not 1 − ρ. Rounding is not enclosed, so nothing
here is certified. It is the independent check of `series.py`.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from fractions import Fraction
from itertools import count, islice
from typing import Any, NamedTuple

import mpmath

from exactfluid.exact import limits
from exactfluid.exact.algebra.fields import RATIONALS, Field, Scalar
from exactfluid.exact.errors import InputError, PrecisionError, UnsupportedError, unknown
from exactfluid.exact.numbers import Parameter, read_integer, read_number, read_points, to_fraction
from exactfluid.exact.precision import certify_one
from exactfluid.exact.progress import track
from exactfluid.flows.censoring import CensoredChain
from exactfluid.flows.flow import Flow


class TruncatedCdf(NamedTuple):
    """The output of the paper's algorithm. It is not certified.

    Attributes:
        values: P(Q <= x) at each point.
        poisson_limit: The paper's N, at which the Poisson weights have all but the tolerance of their mass.
        last: Its N', the index at which the algorithm stopped.

    Examples:
        >>> import exactfluid as ef
        >>> outcome = ef.load("figure-2-mm1").recursion().cdf([1], tolerance="1e-5")
        >>> outcome.poisson_limit, outcome.last
        (9, 9)
    """

    values: list[Any]
    poisson_limit: int
    last: int


class _Numbers(NamedTuple):
    """A kind of number: the exact field that the model is read in, the way out of it, and two operations."""

    field: Field
    convert: Callable[[Scalar], Any]
    tidy: Callable[[Any], Any]
    exp: Callable[[Any], Any]


class Recursion:
    """The coefficients b_j(n) of P(X = j, Q <= x) = Σ e^(−rate·x) (rate·x)^n / n! · b_j(n), from `queue.recursion()`.

    Its numbers are fractions, mpmath's (at the caller's `mp.dps`) or SymPy's. Iterating gives b_j(n) for n = 0, 1, ...

    Attributes:
        rate: The paper's λ/θ, or with `least_rate` the smaller one that `FluidQueue.coefficient` uses. Infinitely many
            servers leave only that one.

    Examples:
        >>> import exactfluid as ef
        >>> ef.load("figure-2-mm1").recursion().rate
        Fraction(7, 5)
    """

    def __init__(self, flow: Flow, numbers: str, least_rate: bool) -> None:
        layer, self._users_number = flow.layer, flow.users_number
        self._layer, self._zero = layer, layer.require_one_draining_state("the recursion")
        if flow.features:
            raise UnsupportedError(f"the recursion is for a queue with no {' or '.join(sorted(flow.features))}")
        if not layer.fills:
            raise UnsupportedError("the queue never fills, so the recursion has no Poisson rate")
        theta = -layer.maximum([-layer.listed_drifts[j] for j in layer.states_with_sign(1)])
        if least_rate or not (layer.chain.ends or layer.chain.repeats):
            lam = layer.poisson_rate * theta
        else:
            levels = map(layer.chain.level, range(layer.chain.head))
            lam = layer.maximum([-rate for level in levels for (i, j), rate in level.local.items() if i == j])
        self._exact_rate = lam / theta
        self._numbers = _number_kind(numbers, [*layer.parameters(), theta, lam])
        self._chain = CensoredChain(layer, self._numbers.field)
        self._theta, self._lambda, self.rate = map(self._number, (theta, lam, lam / theta))
        self._start = self._boundary_mass(numbers)

    def __iter__(self) -> Iterator[dict[int, Any]]:
        """b_j(n) for n = 0, 1, ..., each as a map from the state j; the states left out have b_j(n) = 0."""
        zero, theta, tidy = self._zero, self._theta, self._numbers.tidy
        drift, transitions = _Table(lambda j: self._number(self._layer.drift(j))), _Table(self._uniformized)
        b = {zero: self._start}
        while True:
            yield {self._users_number(j): value for j, value in self._with_resting_states(b).items()}
            b_times_p: dict[int, Any] = defaultdict(int)
            for i, value in b.items():
                for j, probability in transitions[i].items():
                    b_times_p[j] += value * probability
            # Relation (3), for the filling states.
            b = {
                j: tidy((1 - theta / drift[j]) * b.get(j, 0) + theta / drift[j] * value)
                for j, value in b_times_p.items()
                if j != zero
            }
            # Relation (4), for the draining state.
            b[zero] = tidy(self._start + sum(drift[j] * value for j, value in b.items()) / -drift[zero])

    def joint_coefficients(self, n: int) -> dict[int, Any]:
        """b_j(n) for each state j.

        Args:
            n: The index, from 0.

        Returns:
            A map from the state j. The states that it leaves out have b_j(n) = 0.

        Examples:
            >>> import exactfluid as ef
            >>> ef.load("figure-2-mm1").recursion().joint_coefficients(1)
            {0: Fraction(9, 35), 1: Fraction(2, 35)}
        """
        return dict(sorted(next(islice(self, _read_index(n), None)).items()))

    def coefficients(self, last: int) -> list[Any]:
        """The sums b(n) = Σ_j b_j(n).

        Args:
            last: The last index.

        Returns:
            b(0), ..., b(last).

        Examples:
            >>> import exactfluid as ef
            >>> ef.load("figure-2-mm1").recursion().coefficients(1)
            [Fraction(1, 5), Fraction(11, 35)]
        """
        terms = _read_index(last) + 1
        return [self._numbers.tidy(sum(b.values())) for b in track(islice(self, terms), "recursion", terms)]

    def cdf(self, points: object, tolerance: object = "1e-10") -> TruncatedCdf:
        """The algorithm of section 3: P(Q <= x) to within `tolerance`, rounding apart.

        It stops at N, where the Poisson weights have mass 1 − ε, or sooner at N', where b(n) >= 1 − ε.

        Args:
            points: One level x, or several.
            tolerance: ε, between 0 and 1.

        Returns:
            A `TruncatedCdf`: the values, N and N'.

        Raises:
            UnsupportedError: If the model has symbols.
            InputError: If the tolerance is not between 0 and 1.

        Examples:
            >>> import exactfluid as ef
            >>> round(float(ef.load("figure-2-mm1").recursion().cdf([1], tolerance="1e-5").values[0]), 4)
            0.3262
        """
        if self._layer.source.is_symbolic or not isinstance(self._exact_rate, Fraction):
            raise UnsupportedError("the stopping rules compare numbers; give the model's symbols values")
        xs, epsilon = read_points(points, "x"), read_number(tolerance, "tolerance")
        if not 0 < epsilon < 1:
            raise InputError("expected a number between 0 and 1", "tolerance")
        limit = _poisson_limit(self._exact_rate * max([*xs, Fraction(0)]), epsilon)
        b = []
        for joint in track(islice(self, limit + 1), "recursion", limit + 1):
            b.append(sum(joint.values()))
            if 1 - b[-1] <= self._number(epsilon):
                break
        values = [self._poisson_sum(b, x, stopped_early=len(b) <= limit) for x in xs]
        return TruncatedCdf(values, limit, len(b) - 1)

    def _poisson_sum(self, b: list[Any], x: Fraction, stopped_early: bool) -> Any:
        """F(N, x), or after the second rule 1 − Σ Poisson weights + F(N', x)."""
        if x < 0:
            return self._number(0)
        mean, weight, series = self._number(self._exact_rate * x), self._number(1), self._number(0)
        for n, coefficient in enumerate(b):
            series += weight * (coefficient - 1 if stopped_early else coefficient)
            weight *= mean / (n + 1)
        return int(stopped_early) + self._numbers.exp(-mean) * (
            _mpf(series) if isinstance(series, Fraction) else series
        )

    def _uniformized(self, i: int) -> dict[int, Any]:
        """Row i of P = I + A/λ."""
        row = {j: self._numbers.convert(rate) / self._lambda for j, rate in self._chain.row(i).rates.items()}
        return {**row, i: 1 + row.get(i, 0)}

    def _with_resting_states(self, b: dict[int, Any]) -> dict[int, Any]:
        """Relation (10) of the appendix."""
        resting: dict[int, Any] = defaultdict(int)
        for i, value in b.items():
            for j, time in self._chain.row(i).rests.items():
                resting[j] += value * self._numbers.convert(time)
        return b | {j: self._numbers.tidy(value) for j, value in resting.items()}

    def _number(self, value: Parameter) -> Any:
        return self._numbers.convert(self._numbers.field.number(value))

    def _boundary_mass(self, numbers: str) -> Any:
        if self._layer.has_rational_means:
            return self._numbers.convert(self._layer.boundary_mass(self._numbers.field))
        if numbers != "mpmath":
            raise UnsupportedError("this chain's stationary law is not known to be rational; use mpmath numbers")
        return mpmath.mpf(certify_one(self._layer.boundary_mass, mpmath.mp.dps + 5, "stationary"))


class _Table(dict[int, Any]):
    """Values by state, computed when first needed."""

    def __init__(self, compute: Callable[[int], Any]) -> None:
        self._compute = compute

    def __missing__(self, state: int) -> Any:
        return self.setdefault(state, self._compute(state))


def _number_kind(name: str, parameters: list[Parameter]) -> _Numbers:
    if name == "sympy":
        import sympy

        from exactfluid.language.rational_functions import RationalFunctions, factored

        field = RationalFunctions(parameters)
        return _Numbers(field, field.expression, factored, sympy.exp)
    if name not in ("fraction", "mpmath"):
        raise unknown("kind of number", name, ("fraction", "mpmath", "sympy"), "numbers")
    convert = to_fraction if name == "fraction" else lambda value: _mpf(to_fraction(value))
    return _Numbers(RATIONALS, convert, lambda value: value, lambda value: mpmath.exp(_mpf(value)))


def _mpf(value: Any) -> Any:
    return mpmath.mpf(value.numerator) / value.denominator if isinstance(value, Fraction) else value


def _read_index(n: object) -> int:
    return read_integer(n, "n", 0, limits.SERIES_TERMS)


def _poisson_limit(mean: Fraction, epsilon: Fraction) -> int:
    """Relation (8): the least N at which the Poisson weights sum to 1 − ε."""
    if mean > limits.SERIES_TERMS:
        raise PrecisionError(f"the series needs more than the limit of {limits.SERIES_TERMS:,} terms")
    context = mpmath.MPContext()
    context.prec = 80 + math.ceil(1 / epsilon).bit_length()
    m, tolerance = (context.mpf(value.numerator) / value.denominator for value in (mean, epsilon))
    weight, missing = context.exp(-m), context.one
    for n in count():
        missing -= weight
        if missing <= tolerance:
            break
        weight *= m / (n + 1)
    return n
