"""The load, and the mean rates that the other rules need."""

import sympy

from exactfluid.exact.numbers import is_symbolic
from exactfluid.flows.layer import Layer
from exactfluid.language.symbols import Expr, to_sympy
from exactfluid.symbolic.rule import Rule, no_closed_form
from exactfluid.symbolic.rules.one_drain.rate_matrix import StationaryLaw
from exactfluid.symbolic.structures.ladder import ladder
from exactfluid.symbolic.workspace import Workspace, rational_load


def has_means(work: Workspace) -> bool:
    """Tell whether the mean input and the mean drain have closed forms."""
    return work.conditions.load is not None or ladder(work.layer) is not None


def means(work: Workspace) -> tuple[Expr, Expr]:
    """The mean input and the mean drain."""
    if work.conditions.load is None:
        return work.once(StationaryLaw).means
    mean_input, mean_drain = (work.tidy(work.field.expression(mean)) for mean in work.layer.means(work.field))
    return mean_input, mean_drain


def load(work: Workspace) -> Expr:
    """The load, under its name."""
    return work.once(_algebraic_load if work.conditions.load is None else rational_load)


def shortfall(work: Workspace) -> Expr:
    """The mean drain less the mean input."""
    return work.once(means)[1] * (1 - load(work))


def stable_load(work: Workspace) -> None:
    """Require a load below 1 where the conditions cannot, as it is no rational function."""
    if (
        work.conditions.load is None
        and work.conditions.needs_stability
        and any(map(is_symbolic, work.flow.parameters()))
    ):
        if not has_means(work):
            raise no_closed_form("the load of this model, and so for the condition that it is stable")
        work.require(sympy.Lt(load(work), 1, evaluate=False))


def constant_drain(layer: Layer) -> Expr | None:
    """The drain, if it is the same in every state."""
    drains = {layer.constant_drain} if layer.constant_drain is not None else set(layer.listed_drains)
    return to_sympy(drains.pop()) if len(drains) == 1 else None


def _algebraic_load(work: Workspace) -> Expr:
    mean_input, mean_drain = work.once(means)
    value = work.abbreviate(work.load_name, work.tidy(mean_input / mean_drain))
    work.step(
        "So the load, which is the mean input over the mean drain, is" + " $@load$." * (not value.is_Symbol),
        value,
        load=value,
    )
    return value


class Load(Rule):
    """Mean input over mean drain."""

    gives = ("load",)
    handles = frozenset({"size", "empty_generator"})
    of_parts = True

    def matches(self) -> bool:
        return has_means(self.work)

    def derive(self) -> Expr:
        work = self.work
        mean_input, mean_drain = work.once(means)
        work.step(
            "Under the stationary law of the source,",
            (r"\text{mean input}", mean_input),
            (r"\text{mean drain}", mean_drain),
        )
        if work.conditions.load is not None:
            work.downgrade("solved")
        return work.tidy(mean_input / mean_drain)
