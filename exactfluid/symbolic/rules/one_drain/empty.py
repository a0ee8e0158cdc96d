"""The empty probability and the mean busy period, where one state drains."""

import sympy

from exactfluid.flows.censoring import CensoredChain
from exactfluid.language.symbols import Expr, to_sympy
from exactfluid.sources.on_off import OnOff
from exactfluid.sources.queues import MarkovianQueue
from exactfluid.symbolic.rule import Rule
from exactfluid.symbolic.rules.general.load import has_means, shortfall
from exactfluid.symbolic.rules.one_drain.equations import drains_in_one_state
from exactfluid.symbolic.structures.birth_death import population, two_states


class Empty(Rule):
    """The drain is left unused only in the draining state, with the buffer empty."""

    gives = ("empty",)

    def matches(self) -> bool:
        layer, source = self.layer, self.layer.source
        if layer.has_chain:
            return drains_in_one_state(self.work) and has_means(self.work)
        if not isinstance(source, OnOff | MarkovianQueue) or not has_means(self.work):
            return False
        side = self.work.sign(source.rate - layer.constant_drain)
        return side == 1 or (side == 0 and population(layer) is not None)

    def derive(self) -> Expr:
        work, layer = self.work, self.layer
        if layer.has_chain:
            origin = layer.signs.index(-1)
            fall = -to_sympy(layer.drift(origin))
            rests = CensoredChain(layer, work.field).row(origin).rests.values() if 0 in layer.signs else ()
            resting = sympy.Add(*map(work.field.expression, rests))
        else:
            fall, resting, group = to_sympy(layer.constant_drain), sympy.S.Zero, population(layer)
            if group is not None and work.sign(group.rate - group.drain) == 0:
                # State 1 is entered from state 0 alone while the buffer is empty, and left downwards or upwards.
                resting = group.row(0).up / (group.row(1).up + group.turn_off)
        unused = shortfall(work)
        work.step(
            r"The drain is left unused only while the buffer is empty in the one state that drains, and then at the "
            r"rate $@fall$. On average it is left unused by the mean drain less the mean input, $@unused$.",
            fall=fall,
            unused=unused,
        )
        if resting != 0:
            work.step(
                "The buffer stays empty through the visits to states of zero drift that follow. Per unit of time in "
                "the draining state they last",
                (r"\text{time at rest}", resting := work.tidy(resting)),
            )
        work.downgrade("solved")
        return work.tidy((1 + resting) / fall) * unused


class BusyMean(Rule):
    """P(Q > 0) is the rate at which busy periods start, times their mean."""

    gives = ("busy-mean",)
    handles = frozenset({"size"})

    def matches(self) -> bool:
        layer = self.layer
        is_simple = drains_in_one_state(self.work) if self.work.flow.size is None else two_states(layer) is not None
        return is_simple and 0 not in layer.signs and layer.fills and self.work.covers("empty")

    def derive(self) -> Expr:
        work, origin = self.work, self.layer.signs.index(-1)
        empty, leaving = work.derive("empty"), -to_sympy(self.layer.chain.entries()[origin, origin])
        work.step(
            r"Busy periods start at the rate $@leaving \Pr\{@Q = 0\}$. That rate times their mean is $\Pr\{@Q > 0\}$.",
            leaving=work.abbreviate("q", leaving),
        )
        empty = empty if work.flow.size is None else work.abbreviate("P_0", empty)
        return (1 - empty) / (leaving * empty)
