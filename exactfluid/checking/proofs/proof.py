"""`Proof`: the outcome of an attempt to prove a formula, with its steps."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any, Literal

from exactfluid.checking.verdict import Counterexample
from exactfluid.symbolic.steps import Step, set_out
from exactfluid.symbolic.typeset.article import article


class Deferred(Sequence[Step]):
    """Steps that are written when they are first read, as setting them out takes longer than finding them."""

    def __init__(self, write: Callable[[], Iterable[Step]]) -> None:
        self._written = cache(lambda: tuple(write()))

    def __getitem__(self, place: Any) -> Any:
        return self._written()[place]

    def __len__(self) -> int:
        return len(self._written())


@dataclass(frozen=True)
class Proof:
    """`outcome` is "proved", "differs" (with a `counterexample`) or "unknown", and `reason` says on what grounds."""

    outcome: Literal["proved", "differs", "unknown"]
    reason: str
    steps: Sequence[Step] = ()
    counterexample: Counterexample | None = None

    def latex(self) -> str:
        """The steps as an article."""
        return article([set_out(self.steps)])

    def text(self) -> str:
        """The steps as plain text."""
        return "\n".join(map(str, self.steps))
