"""Quantities that need no solving: those of a buffer that never fills, and masses that are not there."""

import sympy

from exactfluid.language.symbols import Expr, to_sympy
from exactfluid.symbolic.rule import DISTRIBUTION, MOMENTS, Rule, prefixed

_MEMBERS = (*DISTRIBUTION, *MOMENTS, "isf", "transform", "decay")


class NeverFills(Rule):
    """Q = 0."""

    gives = (*_MEMBERS, *prefixed("delay", *_MEMBERS), "coefficient", "generating-function", "empty", "full", "loss")
    handles = frozenset({"size"})

    def matches(self) -> bool:
        return not self.work.conditions.fills

    def derive(self) -> Expr:
        work, member = self.work, self.request.member
        work.step("No state has more input than drain, so $@Q = 0$.")
        work.verify("no drift is positive")
        if member == "generating-function":
            return 1 / (1 - work.variable("z"))
        is_one = member in ("cdf", "transform", "coefficient", "empty") or self.request.order == 0
        return sympy.oo if member == "decay" else sympy.Integer(is_one)


class NoAtom(Rule):
    """The content has mass only at the walls, and an infinite buffer has one wall."""

    gives = ("loss", "full", "mass")
    handles = frozenset({"size"})

    def matches(self) -> bool:
        return self.work.flow.size is None or self.request.name == "mass"

    def derive(self) -> Expr:
        work = self.work
        work.downgrade("solved")
        if self.request.name != "mass":
            work.step("An infinite buffer is never full, and loses nothing.")
            return sympy.S.Zero
        work.step("Between the walls the content has a density.")
        work.require(sympy.Gt(work.variable("x"), 0, evaluate=False))
        if work.flow.size is not None:
            work.require(sympy.Lt(work.variable("x"), to_sympy(work.flow.size), evaluate=False))
        return sympy.S.Zero
