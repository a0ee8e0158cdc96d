"""The mean content of a priority class or of a tandem's buffer, as the difference of two totals."""

from exactfluid.language.symbols import Expr
from exactfluid.symbolic.rule import Rule, no_closed_form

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
        work.load_name, totals = f"rho_{part.number}", []
        for number, flow in ((part.number, work.flow), (part.number - 1, part.before)):
            total = work.about(flow, f"rho_{number}")
            if not total.covers("mean"):
                raise no_closed_form(f"the mean of the total content up to {part.kind} {number}")
            totals.append(work.define(f"M_{number}", total.derive("mean")))
        work.step(
            _TOTALS[part.kind] + " Call its mean content $@M_@k$. The formulas for such a buffer give",
            *reversed(totals),
            M=totals[0].func(totals[0].name.partition("_")[0]),
        )
        return totals[0] - totals[1]
