"""The conditions under which a symbolic model means what the formulas assume."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from itertools import pairwise
from typing import Any

import sympy

from exactfluid.exact.errors import InputError, UnstableError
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
from exactfluid.symbolic.structures.ladder import ladder
from exactfluid.symbolic.typeset import printing


class Conditions:
    """Which states fill, that rates are positive, and that the driver and the buffer are stable.

    `given` are inequalities (small, large, strict) that the model has already, such as a tandem's, and `assumed` are
    the user's. Together they settle the signs of the drifts; those that they leave open are guessed, and the guesses
    join the conditions. `regime` are values that must be positive in place of such guesses. Without `stationary`,
    the buffer need not be stable.
    """

    def __init__(
        self,
        flow: Flow,
        given: Sequence[tuple[Parameter, Parameter, bool]] = (),
        assumed: Sequence[Expr] = (),
        *,
        regime: Sequence[Expr] | None = None,
        stationary: bool = True,
    ) -> None:
        self.flow, self.layer = flow, flow.layer
        self._given, self._assumed, self._stationary = given, assumed, stationary
        self._relations: dict[Expr, Expr] = {}
        for small, large, strict in given:
            self._add((sympy.Lt if strict else sympy.Le)(to_sympy(small), to_sympy(large), evaluate=False))
        for relation in assumed:
            self._add(relation)
        for positive in self._positive_rates():
            self._add(as_inequality(positive))
        if flow.is_layered:
            levels = [*(layer.bottom for layer in flow.layers), *([] if flow.size is None else [flow.size])]
            regime = [to_sympy(above - below) for below, above in pairwise(levels)]
        if regime is None:
            regime = self._guess_signs() if self.layer.has_chain else self._guess_population()
        for positive in regime:
            if is_symbolic(positive) and sign(positive) != 1:
                self._add(as_inequality(positive))
        for drift in self.layer.drifts(self.layer.chain.head) if self.layer.has_chain and self._has_resets else ():
            if Region(self._symbolic()).sign(drift) is None:
                self._add(as_inequality(drift))
        margins = [1 - self.load] if self.needs_stability and self.load is not None else []
        for positive in self._stable_driver():
            if positive.free_symbols and Region([*self._symbolic(), *margins]).sign(positive) != 1:
                self._add(as_inequality(positive))
        for margin in margins:
            if Region(self._symbolic()).sign(margin) in (-1, 0):
                raise UnstableError(f"the queue is unstable: its load {self.load} is not below 1", "drain")
            self._relations[margin] = sympy.Lt(self.load, 1, evaluate=False)
        self.region = Region(self._symbolic())

    @cached_property
    def load(self) -> Expr | None:
        """Mean input over mean drain in the top layer, where that is a rational function."""
        top = self.flow.layers[-1]
        if not top.has_rational_means:
            return None
        field = RationalFunctions(top.parameters())
        return field.expression(top.load(field))

    @cached_property
    def fills(self) -> bool:
        """Tell whether any state fills, in the top layer if there are several."""
        if self.flow.is_layered:
            return self.flow.noise is not None or self.flow.layers[-1].fills
        if self.layer.has_chain:
            return self.layer.fills
        return Region(self._symbolic()).sign(self._peak() - self.layer.constant_drain) not in (-1, 0)

    @property
    def needs_stability(self) -> bool:
        """Tell whether the load must be below 1."""
        return self._stationary and self.flow.size is None and self.fills

    def relations(self) -> list[Expr]:
        """The conditions as inequalities, without those that the earlier ones imply."""
        return [self._relations[positive] for positive in self.region.conditions]

    def about(self, flow: Flow) -> "Conditions":
        """These conditions, and those of another flow."""
        return Conditions(flow, (), self.relations())

    def widened(self, regime: Sequence[Expr]) -> "Conditions":
        """The conditions with other values that must be positive in place of the guesses."""
        return Conditions(self.flow, self._given, self._assumed, regime=regime, stationary=self._stationary)

    @cached_property
    def _has_resets(self) -> bool:
        """Tell whether the levels after the listed ones are all alike, though not like the last listed one."""
        return not self.layer.chain.repeats and ladder(self.layer) is not None

    def _add(self, relation: Expr) -> None:
        positive = relation.gts - relation.lts
        if self._assumed and Region(self._symbolic()).sign(positive) in ((-1,) if "=" in relation.rel_op else (-1, 0)):
            raise InputError(f"{printing.text(relation)} cannot hold together with the other conditions", "assume")
        self._relations.setdefault(positive, relation)

    def _symbolic(self) -> list[Expr]:
        return [positive for positive in self._relations if positive.free_symbols]

    def _positive_rates(self) -> list[Expr]:
        layer = self.layer
        if not layer.has_chain:
            rates = [value for value in layer.parameters() if sign(value) is None]
        else:
            chain = layer.chain
            levels = [chain.level(index) for index in range(chain.head + 2 * self._has_resets)]
            rows = (row for index in range(len(levels)) for row in chain.rows(index))
            rates = [rate for state, row in enumerate(rows) for target, rate in row.items() if target != state]
            rates += [rate for index, level in enumerate(levels) for rate in (*level.rates, *layer.drains(index))]
        return [rate for rate in dict.fromkeys([*rates, self.flow.size]) if is_sympy(rate) and sign(rate) is None]

    def _guess_signs(self) -> list[Expr]:
        """Where nothing is known to drain, one open state does; the other open ones fill, unless that cannot be."""
        layer, known = self.layer, self._symbolic()
        drifts = layer.listed_drifts
        if not any(map(is_symbolic, drifts)):
            return []
        signs, order = list(layer.signs), sorted(range(len(drifts)), key=layer.signs.__getitem__)
        if known:
            region = Region(known)
            found = [region.sign(drift) for drift in drifts]
            for state in order:
                side = found[state] if found[state] is not None else region.sign(drifts[state])
                if side is None:
                    side = 1 if -1 in found else -1
                    region = Region(known := [*known, side * drifts[state]])
                signs[state] = found[state] = side
            self.layer = _with_signs(layer, signs)
        return [side * drift for side, drift in zip(signs, drifts, strict=True) if side]

    def _guess_population(self) -> list[Expr]:
        """With a symbolic number of sources or servers: one of them fills the buffer or, if it cannot, all do."""
        source, drain = self.layer.source, self.layer.constant_drain
        if not isinstance(source, OnOff | MarkovianQueue) or not self.fills:
            return []
        if Region(self._symbolic()).sign(source.rate - drain) not in (-1, 0):
            return [source.rate - drain]
        return [self._peak() - drain]

    def _peak(self) -> Any:
        """With no chain, the largest input; a new symbol where that is not known."""
        source = self.layer.source
        if not isinstance(source, OnOff | MarkovianQueue):
            return sympy.Dummy(positive=True)
        counts = [source.count] if isinstance(source, OnOff) else [source.servers, source.max_customers]
        return source.rate * sympy.Min(*(count for count in counts if count not in ("inf", None)))

    def _stable_driver(self) -> list[Expr]:
        layer = self.layer
        if not (layer.has_chain and layer.chain.repeats):
            return []
        field = RationalFunctions(layer.parameters())
        return [1 - field.expression(load) for load in repeating_loads(layer.chain, field)]


def _with_signs(layer: Layer, signs: list[int]) -> Layer:
    signed = replace(layer)
    vars(signed)["signs"] = signs
    return signed


def as_inequality(positive: Expr) -> Expr:
    """`positive` > 0, without its evidently positive factors, and with each term on the side where it is positive."""
    kept = [factor for factor in sympy.Mul.make_args(factored(positive)) if sign(factor) != 1]
    terms = sympy.Add.make_args(sympy.expand(sympy.Mul(*kept)))
    smaller = -sympy.Add(*(term for term in terms if term.as_coeff_Mul()[0] < 0))
    return sympy.Gt(sympy.Add(*terms) + smaller, smaller, evaluate=False)
