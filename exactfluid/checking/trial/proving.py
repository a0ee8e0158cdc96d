"""Hand a statement to the exact methods."""

from contextlib import suppress

import sympy

from exactfluid.checking.identity import is_zero
from exactfluid.checking.proofs.decide import decide
from exactfluid.checking.proofs.proof import Deferred, Proof
from exactfluid.checking.proofs.truths import Model
from exactfluid.checking.statements.statement import Equation, Statement
from exactfluid.checking.statements.subject import Term
from exactfluid.checking.verdict import Verdict
from exactfluid.exact.errors import InputError, PrecisionError
from exactfluid.language.guarded import TooCostly
from exactfluid.language.printed.binders import written_out
from exactfluid.language.printed.nodes import Cases, Convolution, Recurrent
from exactfluid.language.region import Region
from exactfluid.language.symbols import Expr
from exactfluid.symbolic.notation import variable
from exactfluid.symbolic.steps import Step
from exactfluid.systems.derivation import read_request


def attempt_proof(statement: Statement, region: Region) -> Verdict | None:
    """ "proved" if every equation is, "refuted" if an exact method finds a counterexample, and otherwise None."""
    subject, j = statement.subject, variable("j")
    if subject.time is not None or subject.start is not None or subject.order is not None:
        return None
    if j in subject.variables and region.sign(j - sympy.S.Half) != 1:  # a derived formula starts at state 1
        return None
    proofs = []
    for equation in statement.equations:
        proof = Proof("unknown", "")
        with suppress(InputError, PrecisionError, TooCostly, RecursionError):
            if not (equation.is_asymptote or equation.right.has(Cases, Convolution, Recurrent, sympy.hyper)):
                proof = _prove(statement, equation, region)
        if proof.outcome == "differs":
            return Verdict("refuted", proof.reason, counterexample=proof.counterexample, steps=proof.steps)
        proofs.append(proof)
    if any(proof.outcome != "proved" for proof in proofs):
        return None
    reason = ", and ".join(dict.fromkeys(proof.reason for proof in proofs))
    return Verdict("proved", reason, steps=Deferred(lambda: (step for proof in proofs for step in proof.steps)))


def _prove(statement: Statement, equation: Equation, region: Region) -> Proof:
    part = statement.subject.part
    if (solved := statement.solved(equation)) is not None and not (asked := _asked(solved[0]))[1]:
        return decide(part, read_request(asked[0]), _without_short_sums(solved[1]), region)
    model, forms, steps = Model(part, region), {}, []
    for symbol, term in statement.terms.items():
        name, values = _asked(term)
        if any(value not in statement.subject.variables for value in values.values()) and not _is_inside(
            statement, values
        ):
            return Proof("unknown", "")
        if (derived := model.derived(name)) is None:
            return Proof("unknown", "")
        forms[symbol] = written_out(derived, values)
        steps.append((read_request(name).left, derived))
    if not is_zero((equation.left - equation.right).xreplace(forms), region):
        return Proof("unknown", "")
    closing = Step("With these put in, the difference of the two sides has the numerator 0 over a common denominator.")
    return Proof(
        "proved",
        "it is an exact identity with the derived closed forms",
        (Step("The model's equations give", tuple(steps)), closing),
    )


def _without_short_sums(formula: Expr) -> Expr:
    """Where that leaves no sum at all, plain algebra is tried first."""
    with suppress(TooCostly):
        if not (written := written_out(formula)).has(sympy.Sum, sympy.Product, sympy.nan, sympy.zoo):
            return written
    return formula


def _asked(term: Term) -> tuple[str, dict[Expr, Expr]]:
    """The quantity as `derive` takes it, and what stands in place of those of its variables that are not themselves."""
    quantity = term.quantity
    number = (
        term.at
        if quantity.argument == "K"
        else term.state
        if term.state is not None and term.state.is_Integer
        else None
    )
    given = ((quantity.variable, term.at), ("j" if number is None else None, term.state), ("x", term.level))
    values = {variable(letter): value for letter, value in given if letter and value is not None}
    return quantity.flag + f":{number}" * (number is not None), {
        key: value for key, value in values.items() if key != value
    }


def _is_inside(statement: Statement, values: dict[Expr, Expr]) -> bool:
    """Tell whether a derived formula holds at these points: positive ones, where the support has no end."""
    size = getattr(statement.subject.part, "size", None)
    return size is None and all(key.name in "xts" and value.is_positive for key, value in values.items())
