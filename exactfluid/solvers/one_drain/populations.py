"""The moments of the content under M/M/∞, M/PH/∞ or N on-off sources, where only the empty state drains.

Let N count the busy servers by phase, (N)_a be a product of falling factorials, and M(a, k) = E (N)_a Q^k. The
generator of (N, Q) has mean zero on (N)_a Q^k, which for (a, k) other than (0, 1) reads

    Σ_i a_i [λ α_i M(a − e_i, k) + Σ_j T_ji M(a − e_i + e_j, k)] + k [r Σ_j M(a + e_j, k−1) + (r|a| − c) M(a, k−1)] = 0.

The empty buffer adds no term, since (N)_a vanishes in the draining state. Taken by total degree |a| + k the
equations are triangular, so the moments are rational although the stationary law is not. For N sources with
exponential on times, λ becomes λ (N − a + 1) and T becomes T − λ; N may be a symbol.
"""

from collections import defaultdict
from typing import TypeAlias

from exactfluid.exact import limits
from exactfluid.exact.algebra.fields import Field, Scalar
from exactfluid.exact.errors import PrecisionError
from exactfluid.exact.numbers import Parameter
from exactfluid.exact.progress import track
from exactfluid.sources.arrivals import MarkovianArrivals
from exactfluid.sources.infinite_servers import InfiniteServers
from exactfluid.sources.on_off import OnOff
from exactfluid.sources.phase_type import Occupancy, PhaseType, count_occupancies, occupancies, shifted
from exactfluid.sources.queues import MarkovianQueue

Population: TypeAlias = InfiniteServers | MarkovianQueue | OnOff
_Index: TypeAlias = tuple[Occupancy, int]


def population_moments(source: Population, drain: Parameter, field: Field, order: int) -> list[Scalar]:
    """E Q^k for k = 0, ..., order."""
    duration = _duration(source)
    if count_occupancies(duration, order + 1)[1] > limits.LEVEL_STATES:
        raise PrecisionError(f"this moment needs a system of more than the limit of {limits.LEVEL_STATES} equations")
    nobody = occupancies(duration, 0)[0]
    known = {(nobody, 0): field.number(1)}
    for degree in track(range(1, order + 2), "moments"):
        for power in range(degree):
            equations = [(a, power) for a in occupancies(duration, degree - power)]
            unknowns = list(equations)
            if power == degree - 1 and power > 0:  # E Q^power first appears here, and the next equation settles it
                equations.append((nobody, degree))
                unknowns.append((nobody, power))
            rows = [_equation(source, drain, *index) for index in equations]
            known |= _solve(rows, unknowns, known, field)
    return [known[nobody, power] for power in range(order + 1)]


def _duration(source: Population) -> PhaseType:
    return source.duration if isinstance(source, InfiniteServers) else source._duration()


def _equation(source: Population, drain: Parameter, a: Occupancy, k: int) -> dict[_Index, Parameter]:
    duration = _duration(source)
    terms: dict[_Index, Parameter] = defaultdict(int)
    for i, count in enumerate(a):
        if count:
            fewer = shifted(a, i, -1)
            if isinstance(source, OnOff):
                terms[fewer, k] += count * source.turn_on * (source.count - count + 1)
                terms[a, k] -= count * source.turn_on
            else:
                assert not isinstance(source.arrival, MarkovianArrivals)
                terms[fewer, k] += count * source.arrival * duration.initial[i]
            for j, rates in enumerate(duration.subgenerator):
                terms[shifted(fewer, j, 1), k] += count * rates[i]
        if k:
            terms[shifted(a, i, 1), k - 1] += k * source.rate
    if k:
        terms[a, k - 1] += k * (source.rate * sum(a) - drain)
    return terms


def _solve(
    rows: list[dict[_Index, Parameter]], unknowns: list[_Index], known: dict[_Index, Scalar], field: Field
) -> dict[_Index, Scalar]:
    position = {index: column for column, index in enumerate(unknowns)}
    matrix, right = field.zeros(len(rows), len(rows)), field.zeros(len(rows), 1)
    for row, terms in enumerate(rows):
        for index, factor in terms.items():
            if index in position:
                matrix[row, position[index]] = field.number(factor)
            else:
                right[row, 0] -= field.number(factor) * known[index]
    return dict(zip(unknowns, matrix.solve(right).entries(), strict=True))
