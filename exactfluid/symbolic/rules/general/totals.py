"""The mean content of a priority class or of a tandem's buffer, as the difference of two totals."""

from exactfluid.language.symbols import Expr
from exactfluid.symbolic.rule import Rule, no_closed_form
from exactfluid.symbolic.rules.general.load import load
from exactfluid.symbolic.statement import total_source

_TOTALS = {
    "class": "Whatever the order of service, the first $@k$ classes together hold what one buffer would that is fed by "
    "all of them.",
    "buffer": "The first $@k$ buffers together hold what one buffer would that is fed by the source, and drained at "
    "the least of their rates.",
}


class MeanOfPart(Rule):
    """Each total is the content of an ordinary queue."""

    gives = ("mean",)
    of_parts = True

    def matches(self) -> bool:
        return self.work.part is not None and self.work.part.before is not None

    def derive(self) -> Expr:
        work, part = self.work, self.work.part
        assert part is not None and part.before is not None
        work.load_name, totals, count = f"rho_{part.number}", [], work.letter("k")
        work.step(_TOTALS[part.kind] + " So the mean of $@Q$ is the difference of those of two such buffers.")
        for number, flow in ((part.number, work.flow), (part.number - 1, part.before)):
            total = work.about(flow, f"rho_{number}")
            if not total.covers("mean"):
                raise no_closed_form(f"the mean of the total content up to {part.kind} {number}")
            with work.notation.aside(*["X"] * (part.kind == "buffer")):
                named = [load(total)] if total.conditions.load is not None and load(total).is_Symbol else []
                text = f"Take $@m = {number}$, and call the content of that buffer $@Q$."
                work.step(text + " Its load is" * bool(named), *named, m=count)
                work.steps += total_source(total) if part.kind == "class" else []
                totals.append(work.define(f"M_{number}", total.derive("mean")))
                total.step("So its mean content is", totals[-1])
            work.steps += total.steps
        return totals[0] - totals[1]
