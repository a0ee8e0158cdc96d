"""What the rules for two states share."""

import sympy

from exactfluid.language.symbols import Expr
from exactfluid.symbolic.rule import Rule
from exactfluid.symbolic.structures.birth_death import two_states
from exactfluid.symbolic.workspace import Workspace


class TwoStates:
    """The state `off` drains at the net rate d and is left at the rate α; `on` fills at u and is left at β."""

    def __init__(self, work: Workspace) -> None:
        source = two_states(work.layer)
        assert source is not None
        self.work, self.alpha, self.beta = work, source.turn_on, source.turn_off
        self.u, self.d = source.rate - source.drain, source.drain
        self.off, self.on = (work.layer.signs.index(side) for side in (-1, 1))
        self.labels = {"off": work.flow.users_number(self.off), "on": work.flow.users_number(self.on)}
        self.gap = self.beta / self.u - self.alpha / self.d
        self.is_critical = work.sign(self.gap) == 0

    def exponent(self) -> Expr:
        """η, the decay rate of an infinite buffer. It must not be zero."""
        work = self.work
        if work.sign(self.gap) is None:
            work.require(sympy.Ne(work.named("rho", work.conditions.load), 1, evaluate=False))
        return work.abbreviate("eta", self.gap)

    def ratio(self) -> Expr:
        """κ, the mean gain while filling over the mean fall while draining."""
        return self.work.once(_ratio)

    def explain_ratio(self) -> None:
        """Define κ in the text, unless it is a number."""
        if (ratio := self.ratio()).is_Symbol:
            self.work.step("The mean rise in the filling state, over the mean fall in the draining one, is", ratio)

    def start_weight(self, start: int | None) -> Expr:
        """The probability that the chain starts in the draining state."""
        return (
            self.work.tidy(self.beta / (self.alpha + self.beta))
            if start is None
            else sympy.Integer(int(start == self.off))
        )

    def pair(self, letter: str, *arguments: Expr) -> tuple[Expr, Expr]:
        """A function's values in the draining and in the filling state, as they are shown."""
        off, on = (self.work.notation.indexed(letter, state, *arguments) for state in self.labels.values())
        return off, on

    def derivatives(self, letter: str, variable: Expr) -> tuple[Expr, Expr]:
        """The drift times the derivative of a function, in each state, as the left side of an equation."""
        name = self.work.letter(letter).name + "'_"
        off, on = (sympy.Function(name)(state, variable) for state in self.labels.values())
        return -self.d * off, self.u * on

    def backward(self, off: Expr, on: Expr, y: Expr) -> tuple[Expr, Expr]:
        """The generator of the pair (state, content y), applied to a function."""
        return -self.d * off.diff(y) + self.alpha * (on - off), self.u * on.diff(y) + self.beta * (off - on)


def _ratio(work: Workspace) -> Expr:
    two = work.once(TwoStates)
    return work.abbreviate("kappa", work.tidy(two.alpha * two.u / (two.beta * two.d)))


class TwoStateRule(Rule):
    """A rule for two states, with a finite buffer or without."""

    handles = frozenset({"size"})

    def matches(self) -> bool:
        return two_states(self.layer) is not None
