"""The periods in which a class at a priority node has output, and those in which it has none."""

import sympy

from exactfluid.flows.layer import Layer
from exactfluid.language.symbols import Expr, to_sympy
from exactfluid.symbolic.rule import Rule
from exactfluid.symbolic.rules.general.load import load
from exactfluid.symbolic.rules.general.one_fill import null_vector
from exactfluid.symbolic.rules.populations.busy_period import Branching, branching_source
from exactfluid.symbolic.statement import OUTPUT


class ClassOutput(Rule):
    """γ and ν of Tzenova, Adan and Kulkarni's Theorems 4.1 and 4.2, and the mean times that follow from them."""

    gives = OUTPUT
    of_parts = True

    def matches(self) -> bool:
        part, layer = self.work.part, self.layer
        if part is None or part.source is None or not layer.has_chain:
            return False
        own = Layer(part.source, layer.constant_drain)
        if not own.has_chain or own.listed_rates.count(0) != 1:
            return False
        self._own, self._silent = own, own.listed_rates.index(0)
        self._takes_all = (
            layer.has_one_draining_state and layer.fills and layer.listed_rates[layer.signs.index(-1)] == 0
        )
        if self._takes_all:
            return part.before is None or branching_source(part.before.layer) is not None
        is_plain = own.chain.ends and self.work.flow.users_number(self._silent) == self._silent
        return is_plain and (not layer.fills or (part.before is None and self.work.covers("joint", self._silent)))

    def derive(self) -> Expr:
        work = self.work
        waking = to_sympy(-self._own.chain.entries()[self._silent, self._silent])
        share, starts = self._at_full_drain(waking) if self._takes_all else self._uninterrupted(waking)
        work.downgrade("solved")
        work.step(
            "Hence",
            (r"\text{share of time with output}", share),
            (r"\text{rate of starts}", starts),
        )
        if self.request.name == "peak-rate":
            sent = work.tidy(work.field.expression(self._own.means(work.field)[0]))
            return to_sympy(self.layer.constant_drain) if self._takes_all else sent / share
        values = {"on-time": share / starts, "off-time": (1 - share) / starts, "cycle-rate": starts}
        return (values | {"off-fraction": 1 - share})[self.request.name]

    def _uninterrupted(self, waking: Expr) -> tuple[Expr, Expr]:
        """The share of time with output and the rate of its starts, where no higher class ever takes the drain."""
        work, silent = self.work, self._silent
        if self.layer.fills:
            idle = work.derive("joint", silent).xreplace({work.variable("x"): sympy.S.Zero})
        else:
            work.step("The input never exceeds the drain, so nothing is ever held.")
            law = null_vector(self._own, sympy.S.Zero, silent)[0]
            idle = work.tidy(1 / sympy.Add(*law))
        idle = work.abbreviate("P", idle)
        work.step(
            "The class has no output just while its source is silent and it holds nothing. That ends at the rate "
            "$@waking$, and has the probability" + " $@idle$." * (not idle.is_Symbol),
            idle,
            waking=waking,
            idle=idle,
        )
        return 1 - idle, idle * waking

    def _at_full_drain(self, waking: Expr) -> tuple[Expr, Expr]:
        """The same for the first two classes, where each source alone is at least the drain."""
        work, part, c = self.work, self.work.part, to_sympy(self.layer.constant_drain)
        assert part is not None
        work.load_name = "rho" if part.before is None else f"rho_{part.number}"
        total = load(work)
        if total.is_Symbol:
            work.step("The load of this class and of those before it is", total)
        work.step(
            r"Any source that is on takes the whole drain. So the node is idle for the fraction $1 - @rho$ of the "
            r"time, and a class that is served is served at the rate $@c$. From an idle node, this class turns on at "
            r"the rate $@waking$.",
            rho=total,
            c=c,
            waking=waking,
        )
        share, starts = total, (1 - total) * waking
        if part.before is not None:
            higher = work.about(part.before, f"rho_{part.number - 1}")
            source, ahead = branching_source(higher.layer), load(higher)
            assert source is not None
            if ahead.is_Symbol:
                work.step("The load of the higher class is", ahead)
            periods = Branching(higher, shown=False)
            work.step(
                "The busy periods of the higher class are those of an M/M/1 queue with the arrival rate $@a$ and the "
                "service rate $@b$." + " Here" * (periods.arrival.is_Symbol or periods.service.is_Symbol),
                periods.arrival,
                periods.service,
                a=periods.arrival,
                b=periods.service,
            )
            quiet = periods.transform(waking)
            work.step(
                r"The higher class leaves the drain free for the fraction $1 - @rho$ of the time, and takes it back at "
                r"the rate $@back$. It then keeps it for a busy period. When that ends, this class's output starts, "
                r"unless the node was idle before and the class has not turned on since. The chance that it does not "
                r"turn on is the busy period's transform at $@waking$,",
                quiet := work.define("psi", quiet),
                rho=ahead,
                back=source.turn_on,
                waking=waking,
            )
            share, starts = total - ahead, starts + source.turn_on * (1 - ahead - (1 - total) * quiet)
        return share, starts
