"""The hypothesis that the methods of this folder share."""

from flint import fmpq

from exactfluid.exact import limits
from exactfluid.exact.numbers import to_fmpq
from exactfluid.flows.variables import Content
from exactfluid.solvers.method import Ask, Method, roughly
from exactfluid.solvers.one_drain.excursion import Excursion


class OneDrain(Method[Content]):
    """One state drains, finitely many rest, and the others fill, no more slowly than the listed ones."""

    about = Content

    def obstacle(self) -> str | None:
        if found := self.layer.beyond_one_drain:
            return f"needs one draining state and finitely many of zero drift, and here {found}"
        if max(map(self.layer.chain.width, range(self.layer.chain.head))) > limits.LEVEL_STATES:
            return f"needs levels of at most {limits.LEVEL_STATES} states"
        return None if self.flow.fills else "needs a state that fills"

    @property
    def excursion(self) -> Excursion:
        """The exact data of one excursion."""
        return self.work.once("excursion", lambda: Excursion(self.layer))

    def terms(self, ask: Ask) -> float:
        """θx at the farthest point: about how many terms the Poisson series needs."""
        return roughly(to_fmpq(self.layer.poisson_rate) * max([fmpq(0), *(ask.points or ())]))
