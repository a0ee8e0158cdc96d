"""`Proof`: the outcome of an attempt to prove a formula, with its steps."""

from dataclasses import dataclass
from typing import Literal

from exactfluid.checking.verdict import Counterexample
from exactfluid.symbolic.document import Document
from exactfluid.symbolic.formula import Step


@dataclass(frozen=True)
class Proof:
    """`outcome` is "proved", "differs" (with a `counterexample`) or "unknown", and `reason` says on what grounds."""

    outcome: Literal["proved", "differs", "unknown"]
    reason: str
    steps: tuple[Step, ...] = ()
    counterexample: Counterexample | None = None

    def latex(self) -> str:
        """The steps as an article."""
        document = Document("A proof" if self.outcome == "proved" else "A comparison")
        for step in self.steps:
            document.paragraph(step.latex())
        return document.latex()

    def text(self) -> str:
        """The steps as plain text."""
        return "\n".join(map(str, self.steps))
