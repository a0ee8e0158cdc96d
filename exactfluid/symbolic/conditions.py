"""The conditions under which a symbolic model means what the formulas assume."""

from collections.abc import Sequence
from functools import cached_property

import sympy

from exactfluid.exact.errors import UnstableError
from exactfluid.exact.numbers import Parameter, is_symbolic, is_sympy
from exactfluid.flows.flow import Flow
from exactfluid.flows.layer import Layer
from exactfluid.language.parameters import sign
from exactfluid.language.rational_functions import RationalFunctions, factored
from exactfluid.language.region import Region
from exactfluid.language.symbols import Expr, to_sympy
from exactfluid.sources.chains.structure import repeating_loads
from exactfluid.sources.on_off import OnOff
from exactfluid.sources.queues import MarkovianQueue


class Conditions:
    """Which states fill, that rates are positive, and that the driver and the buffer are stable.

    `given` are inequalities (small, large, strict) that the model has already, such as a tandem's.
    """

    def __init__(self, flow: Flow, given: Sequence[tuple[Parameter, Parameter, bool]] = ()) -> None:
        self._layer = layer = flow.layer
        self._relations: dict[Expr, Expr] = {}
        for small, large, strict in given:
            self._relations[to_sympy(large - small)] = (sympy.Lt if strict else sympy.Le)(
                to_sympy(small), to_sympy(large)
            )
        for positive in self._positives(driver_is_stable=bool(given)):
            self._relations.setdefault(to_sympy(positive), _as_inequality(to_sympy(positive)))
        if self.load is not None and flow.size is None and (not layer.has_chain or layer.fills):
            if Region(self._symbolic()).sign(1 - self.load) in (-1, 0):
                raise UnstableError(f"the queue is unstable: its load {self.load} is not below 1", "drain")
            self._relations[1 - self.load] = sympy.Lt(self.load, 1, evaluate=False)
        self.region = Region(self._symbolic())

    @cached_property
    def load(self) -> Expr | None:
        """Mean input over mean drain, where that is a rational function."""
        if not self._layer.has_rational_means:
            return None
        field = RationalFunctions(self._layer.parameters())
        return field.expression(self._layer.load(field))

    def relations(self) -> list[Expr]:
        """The conditions as inequalities, without those that the earlier ones imply."""
        return [self._relations[positive] for positive in self.region.conditions]

    def _symbolic(self) -> list[Expr]:
        return [positive for positive in self._relations if positive.free_symbols]

    def _positives(self, driver_is_stable: bool) -> list[Parameter]:
        layer = self._layer
        if not layer.has_chain:
            return [positive for positive in _population_positives(layer) if sign(positive) != 1]
        levels = [layer.chain.level(index) for index in range(layer.chain.head)]
        rates = [rate for level in levels for block in (level.down, level.up) for rate in block.values()]
        rates += [rate for level in levels for (i, j), rate in level.local.items() if i != j]
        rates += [rate for index, level in enumerate(levels) for rate in (*level.rates, *layer.drains(index))]
        found = [rate for rate in dict.fromkeys(rates) if is_sympy(rate) and sign(rate) is None]
        found += [side * drift for side, drift in zip(layer.signs, layer.listed_drifts, strict=True) if side]
        implied = isinstance(layer.source, MarkovianQueue) and layer.has_one_draining_state and layer.fills
        if layer.chain.repeats and not (implied or driver_is_stable):
            field = RationalFunctions(layer.parameters())
            found += [1 - field.expression(load) for load in repeating_loads(layer.chain, field)]
        return [positive for positive in dict.fromkeys(found) if is_symbolic(positive)]


def _population_positives(layer: Layer) -> list[Parameter]:
    """With a symbolic number of sources or servers: one of them fills the buffer or, if it cannot, all of them do."""
    source, drain = layer.source, layer.constant_drain
    if not isinstance(source, OnOff | MarkovianQueue):
        return []
    count = source.count if isinstance(source, OnOff) else source.servers
    if sign(source.rate - drain) not in (-1, 0):
        return [source.rate - drain, *[count] * is_sympy(count)]
    return [count * source.rate - drain] if is_sympy(count) and source.rate != 0 else []


def _as_inequality(positive: Expr) -> Expr:
    """`positive` > 0, without its evidently positive factors, and with each term on the side where it is positive."""
    kept = [factor for factor in sympy.Mul.make_args(factored(positive)) if sign(factor) != 1]
    terms = sympy.Add.make_args(sympy.expand(sympy.Mul(*kept)))
    smaller = -sympy.Add(*(term for term in terms if term.as_coeff_Mul()[0] < 0))
    return sympy.Gt(sympy.Add(*terms) + smaller, smaller, evaluate=False)
