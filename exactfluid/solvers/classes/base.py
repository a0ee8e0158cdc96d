"""What the methods for a lower class's content and delay share."""

from collections.abc import Iterator
from contextlib import contextmanager

from flint import ctx

from exactfluid.exact.precision import working_precision
from exactfluid.flows.shares import ClassDelay, OfShare, SharedContent
from exactfluid.flows.variables import Content
from exactfluid.solvers import planner
from exactfluid.solvers.classes.passage import Equation, Passage
from exactfluid.solvers.matrix.infinite_buffer import InfiniteBuffer
from exactfluid.solvers.method import Ask, Method


class OfPassage(Method[OfShare]):
    """A share's chains are finite and its total fills and is stable, so nothing stands in the way."""

    name = "matrix"
    about = (SharedContent, ClassDelay)

    def cost(self, ask: Ask) -> float:
        return self.total.cost(ask)

    @property
    def is_delay(self) -> bool:
        """Tell the delay from the content."""
        return isinstance(self.variable, ClassDelay)

    @property
    def total(self) -> InfiniteBuffer:
        """The solver of the total content."""
        found: InfiniteBuffer = planner.instance(InfiniteBuffer, Content(self.flow))
        return found

    @property
    def passage(self) -> Passage:
        """The chain and the clock that a drop waits under."""
        return self.work.once(("passage", self.variable), lambda: Passage(self.variable))

    def equation(self, *, exact: bool = False) -> Equation:
        """The equation of the passage, in balls; with `exact`, in rationals if the total has one draining state."""
        with self.total.solved(exact=exact) as found:
            return Equation(self.passage, found)

    @contextmanager
    def spare_precision(self) -> Iterator[None]:
        """Allow for what the doublings lose."""
        with working_precision(ctx.prec + self.total.spare_bits):
            yield
