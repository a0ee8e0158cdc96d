"""Compare the two sides of a statement at one point."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from flint import ctx, fmpq

from exactfluid.checking.enclosing.evaluation import Undefined
from exactfluid.checking.sampling import named
from exactfluid.checking.statements.statement import Equation, Statement
from exactfluid.checking.statements.subject import Term, own_flow
from exactfluid.checking.trial.coverage import Watching
from exactfluid.checking.trial.points import Case
from exactfluid.checking.trial.walk import value_at
from exactfluid.checking.verdict import Counterexample, as_value, disprove
from exactfluid.exact.certified import Certified
from exactfluid.exact.numbers import to_fmpq, to_fraction
from exactfluid.flows.flow import Flow
from exactfluid.language.symbols import Expr
from exactfluid.symbolic.typeset import printing

_BOUNDED = {"sf": (0, 1), "cdf": (1, 0), "pdf": (0, None), "isf": (0, None), "size_for_loss": (0, None)}
"""The value of a member where its point is above the support, and where it is below."""


@dataclass
class Comparison:
    """What a point has shown. `hidden` is by how many digits the least term of the formula lies below its value."""

    case: Case
    digits: int
    counterexample: Counterexample | None = None
    hidden: int = 0
    steps: int = 0
    branches: set[tuple[Expr, int]] = field(default_factory=set)

    def watch(self, evaluator: Watching) -> None:
        """Take in what an evaluation has seen."""
        self.hidden = max(self.hidden, math.ceil(min(evaluator.depth, 1e15) * math.log10(2)))
        self.steps += evaluator.steps
        self.branches |= evaluator.branches


class Comparer:
    """The terms of an infinite sum are watched up to the `horizon`."""

    def __init__(self, statement: Statement, horizon: int) -> None:
        self.statement, self.horizon = statement, horizon

    def true_value(self, case: Case, term: Term, digits: int) -> Certified:
        """A term at a point."""
        subject, values = self.statement.subject, {}
        for part in (*term[1:], subject.time):
            value = fmpq(0) if part is None else value_at(part, case.point)
            if not isinstance(value, fmpq):
                raise Undefined(f"a true value needs a rational point, and {printing.text(part)} is none")
            values[part] = to_fraction(value)
        return subject.true_value(case.model, term, values, digits)

    def compare(self, found: Comparison, equation: Equation) -> None:
        """An equation that is no asymptote."""
        case, terms, seen = found.case, self.statement.terms, []

        def sides() -> tuple[Any, Any]:
            evaluator, point = Watching(self.horizon), dict(case.point)
            seen.append(evaluator)
            values = []
            for side in (equation.right, equation.left):  # a formula that has no value should cost no solving
                for symbol in (symbol for symbol in terms if symbol not in point and side.has(symbol)):
                    point[symbol] = as_value(self.true_value(case, terms[symbol], ctx.prec // 4 - 12))
                values.append(evaluator(side, point))
            return values[0], values[1]

        is_plain = terms.get(equation.left) == self.statement.subject.term
        what = "" if is_plain else printing.text(self.statement.named(equation.left))
        found.counterexample = disprove(sides, "==", found.digits, named(case.point), what)
        found.watch(seen[-1])

    def inside(self, case: Case, allows: Callable[[Case], bool]) -> Case | None:
        """The point or, where the law has no mass around it, one with the variable moved into the support."""
        subject, flow = self.statement.subject, own_flow(case.model)
        term = subject.term
        is_whole_line = (
            subject.time is None
            and not flow.is_layered
            and (subject.law == "content" or (subject.law != "overflow" and flow.size is None))
        )
        ends = _BOUNDED.get(term.quantity.member)
        if (
            ends is None
            or term.at not in subject.variables
            or not flow.fills
            or (is_whole_line and term.quantity.argument != "P")
        ):
            return case
        top = _top(flow) if subject.variables[term.at] == "x" else None
        for _ in range(8):
            is_above = top is not None and case.point[term.at] >= top
            if (exact := ends[0] if is_above else self.true_value(case, term, 3).exact) is None or exact not in ends:
                return case
            is_below = exact == ends[1] or (term.name == "overflow_pdf")
            case = case._replace(
                point={**case.point, term.at: case.point[term.at] * fmpq(5) ** (1 if is_below else -1)}
            )
            if not allows(case):
                break
        return None

    def off_the_jumps(self, case: Case) -> Case:
        """A density's value at a jump is a convention, so a failure there must also show at a point beside it."""
        subject = self.statement.subject
        has_density = any(term.quantity.member.endswith("pdf") for term in self.statement.terms.values())
        if not has_density or (at := subject.term.at) not in subject.variables:
            return case
        return case._replace(point={**case.point, at: case.point[at] * fmpq(996, 997)})


def _top(flow: Flow) -> fmpq | None:
    """The first threshold above which the content cannot rise."""
    barren = (to_fmpq(layer.bottom) for layer in flow.layers[1:] if flow.noise is None and not layer.fills)
    return next(barren, None)
