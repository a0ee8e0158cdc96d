"""Any finite chain."""

import operator
from collections.abc import Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

from exactfluid.exact.errors import InputError, unknown
from exactfluid.exact.numbers import Parameter, exact_sum, is_list, is_symbolic, read_list
from exactfluid.language.names import canonical_key
from exactfluid.language.parameters import read_parameter, sign
from exactfluid.sources.arrays.objects import by_labels, read_array
from exactfluid.sources.base import Source
from exactfluid.sources.chain import Chain
from exactfluid.sources.matrices import Rows, Vector, read_generator, read_rates, read_vector


@dataclass(frozen=True, init=False, repr=False)
class Markov(Source):
    """Any finite Markov chain, given by its generator, with an input rate in each state.

    It must have one closed class. Any other states are transient, and have the stationary probability 0.

    Args:
        generator: The rates of its moves, with rows that sum to zero: lists, a NumPy, SciPy, SymPy or pandas matrix,
            or a MATLAB literal.
        rates: The input rate of each state. For a `PriorityNode` it may have a row for each class; elsewhere such rows
            add up.
        drifts: Net rates, in place of `rates` and of the queue's drain. A positive one is an input, and a negative one
            a drain.
        diagonal: "recompute" makes each row sum to zero, for a generator printed to a few digits.

    Raises:
        InputError: If the matrix is not a generator, has several closed classes, or does not fit the rates.

    Examples:
        >>> import exactfluid as ef
        >>> print(*(p.exact for p in ef.Markov([[-1, 1], [2, -2]], rates=[0, 3]).stationary()))
        2/3 1/3
        >>> print(ef.FluidQueue(ef.Markov("[-1 1; 4 -4]", drifts=[-1, 2])).mean().exact)
        3/5
    """

    rows: Rows
    rates: Vector
    drains: Vector | None = None
    classes: Rows | None = field(default=None, compare=False)
    _blamed = "generator"

    def __init__(self, generator: Any, rates: Any = None, *, drifts: Any = None, diagonal: str | None = None) -> None:
        if diagonal is not None and canonical_key(str(diagonal)) != "recompute":
            raise unknown("treatment of the diagonal", diagonal, ["recompute"], "diagonal")
        if (rates is None) == (drifts is None):
            raise InputError("this key is missing" if rates is None else "give rates or drifts, not both", "rates")
        rows = read_generator(generator, "generator", recompute=diagonal is not None)
        rates, drifts = by_labels(rates, generator), by_labels(drifts, generator)
        if drifts is None:
            classes = _read_classes(rates, len(rows))
            inputs = tuple(map(exact_sum, zip(*classes, strict=True))) if classes else _read_inputs(rates, len(rows))
            self._store(rows=rows, rates=inputs, drains=None, classes=classes)
        else:
            inputs, drains = zip(*map(_split, _read_drifts(drifts, len(rows))), strict=True)
            self._store(rows=rows, rates=inputs, drains=drains, classes=None)
        self._check()

    def _arguments(self) -> dict[str, Any]:
        if self.drains is None:
            return {"generator": self.rows, "rates": self.classes or self.rates}
        return {"generator": self.rows, "drifts": tuple(map(operator.sub, self.rates, self.drains))}

    def _chain(self) -> Chain:
        return dense_chain(self.rows, self.rates)


def _read_classes(rates: Any, states: int) -> Rows | None:
    """The rows of a matrix of rates, a diagonal one too; None for a vector."""
    rows = read_array(rates, "rates")
    if states < 2 or len(rows) < 2 or not all(is_list(row) and len(read_list(row, "rates")) == states for row in rows):
        return None
    return tuple(_read_inputs(row, states, f"rates[{index}]") for index, row in enumerate(rows))


def _read_inputs(rates: Any, states: int, key: str = "rates") -> Vector:
    try:
        return read_rates(rates, key, states)
    except InputError as error:
        hint = "; for net rates write `drifts` in place of `rates`, and no drain" * ("negative" in error.cause)
        raise InputError(error.cause + hint, error.key) from None


def _read_drifts(drifts: Any, states: int) -> Vector:
    items = read_vector(drifts, "drifts")
    if len(items) != states:
        raise InputError(f"expected {states} values, one for each state, got {len(items)}", "drifts")
    return tuple(read_parameter(item, f"drifts[{index}]") for index, item in enumerate(items))


def _split(drift: Parameter) -> tuple[Parameter, Parameter]:
    """An input and a drain with this difference. Of an expression, the negative terms are the drain."""
    terms = drift.expand().as_ordered_terms() if is_symbolic(drift) else [drift]
    drain = read_parameter(-sum((term for term in terms if sign(term) == -1), Fraction(0)), "drifts")
    return read_parameter(drift + drain, "drifts"), drain


def dense_chain(rows: Rows, rates: Sequence[Parameter]) -> Chain:
    """A chain of one level, from its generator."""
    return Chain(
        lambda _: range(len(rows)),
        lambda _, state: ((0, target, rate) for target, rate in enumerate(rows[state])),
        lambda _, state: rates[state],
        head=1,
    )
