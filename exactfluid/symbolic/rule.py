"""`Rule`: what one way of deriving formulas covers."""

from abc import ABC, abstractmethod
from typing import ClassVar

from exactfluid.exact.errors import UnsupportedError
from exactfluid.language.symbols import Expr
from exactfluid.symbolic.request import Request
from exactfluid.symbolic.workspace import Workspace

MOMENTS = ("mean", "variance", "moment")
DISTRIBUTION = ("sf", "cdf", "pdf")


class Rule(ABC):
    """Derives some quantities of the flows that have some structure. List it in `RULES`, in closed_forms.py.

    It is tried only for a quantity that it `gives`, in a form among its `forms` if one was asked for, and for a flow
    whose features it `handles`. It records its steps in `work`, and verifies its result with `work.verify`, or else
    says with `work.downgrade` that it has not.
    """

    gives: ClassVar[tuple[str, ...]]
    handles: ClassVar[frozenset[str]] = frozenset()
    forms: ClassVar[dict[str, tuple[str, ...]]] = {}
    of_parts: ClassVar[bool] = False
    """Whether it knows that a later class or buffer holds only a part of the flow's content."""

    def __init__(self, work: Workspace, request: Request) -> None:
        self.work, self.request, self.layer = work, request, work.layer

    @abstractmethod
    def matches(self) -> bool:
        """Tell whether the model has the structure. This is quick, and records nothing."""

    @abstractmethod
    def derive(self) -> Expr:
        """The right side of the formula, in the model's symbols, the variables and abbreviations."""


def no_closed_form(what: str, instead: str = "`solve` gives certified values") -> UnsupportedError:
    """The error for a quantity that has no known formula."""
    return UnsupportedError(f"no closed form is known for {what}; {instead}")


def prefixed(law: str, *members: str) -> tuple[str, ...]:
    """The names of some members of a distribution."""
    return tuple(f"{law}-{member}" for member in members)
