"""`Method`: what a way of computing tells the planner, and what it returns."""

from collections.abc import Sequence
from enum import IntEnum
from typing import Any, ClassVar, Generic, NamedTuple, TypeVar

from flint import ctx, fmpq

from exactfluid.exact.precision import Value
from exactfluid.flows.variables import Variable

_Variable = TypeVar("_Variable", bound=Variable)


class Ask(NamedTuple):
    """One request: a member of a variable's distribution, at `points` if it takes any, and perhaps by state.

    `calls` says how many like it the caller expects to make, so that a costly set-up can pay.
    """

    member: str
    points: Sequence[Any] | None = None
    states: Sequence[int] | None = None
    calls: int = 1

    @property
    def count(self) -> int:  # type: ignore[override]
        """About how many points the method will get in all."""
        return len(self.points or [None]) * self.calls


class Stage(IntEnum):
    """When the planner turns to a method."""

    SCREEN = 0
    """First, for the points that need no solver."""
    SOLVE = 1
    """Then, the cheapest first."""
    DERIVE = 2
    """Where no solver computes the member: from the variable's other members."""


class Method(Generic[_Variable]):
    """A certified way to compute some members of one kind of variable. Each name in `computes` is one of its methods.

    | Member | Arguments | Gives |
    |---|---|---|
    | `sf`, `cdf`, `pdf` | Positive points, at most `upper` for `pdf` and below it otherwise | A value for each |
    | `isf`, `transform` | Probabilities; or s ≠ 0, with −s below the decay rate | A value for each |
    | `moment`, `coefficient` | Orders from 1; indices from 0 | A value for each |
    | `joint`, `joint_pdf` | Positive points, and states | For each point, a list by state |
    | `empty_masses`, `full_masses` | States | The mass of each at 0, or at `upper` |
    | `empty`, `nonempty`, `full`, `pdf_at_zero`, `decay`, `loss`, ... | None | One value |

    A value is a rational, or a ball that holds the truth and shrinks as FLINT's working precision grows. Exactly zero
    must come as a rational or as a ball of radius 0. None passes a point on to the next method, and an `Answer` credits
    another method. Raise `NeedsPrecision` where more bits would help, and `PrecisionError` at a limit of work.
    """

    name: ClassVar[str] = ""
    """What users call it. A method with no name only combines others' results, and the credit is theirs."""
    about: ClassVar[type[Variable] | tuple[type[Variable], ...]]
    computes: ClassVar[tuple[str, ...]]
    handles: ClassVar[frozenset[str] | None] = frozenset()
    """The `Flow.features` that it allows for; None for a method that never looks at the flow."""
    stage: ClassVar[Stage] = Stage.SOLVE
    is_shortcut: ClassVar[bool] = False
    """It only speeds up what another method covers, so a refusal need not say why it does not apply."""

    def __init__(self, variable: _Variable) -> None:
        self.variable, self.flow = variable, variable.flow
        self.layer, self.work = self.flow.layer, self.flow.work

    def obstacle(self) -> str | None:
        """Why the method does not apply, in words that follow its name; None where all its hypotheses hold."""
        return None

    def cost(self, ask: Ask) -> float:
        """About how many seconds the request would take. It decides the order of the methods, and nothing else."""
        return 0.0

    def cdf(self, points: Sequence[fmpq]) -> Sequence[Value | None]:
        """1 − `sf`, for a method that lists `cdf` and has no better way."""
        tails: Sequence[Value | None] = self.compute(Ask("sf", points))
        return [None if tail is None else 1 - tail for tail in tails]

    def compute(self, ask: Ask) -> Sequence[Any]:
        """One result for each point, or just one for a member that takes none."""
        member = getattr(self, ask.member)
        if ask.points is None:
            return [member()]
        found: Sequence[Any] = member(ask.points) if ask.states is None else member(ask.points, ask.states)
        return found


def roughly(value: Value) -> float:
    """A nonnegative value as a float for a cost, cut off where it would overflow."""
    return float(value) if value < 10**100 else 1e100


def longer(power: float) -> float:
    """For a cost: how much longer the work takes than at 30 digits, if it grows as that power of the precision."""
    return float(max(ctx.prec / 140, 1) ** power)
