"""Higher moments of first passages under two states, each from the one before by integration."""

from collections import defaultdict

import sympy

from exactfluid.exact.limits import PASSAGE_MOMENT
from exactfluid.language.symbols import Expr, to_sympy
from exactfluid.symbolic.rule import no_closed_form, prefixed
from exactfluid.symbolic.rules.two_state.letters import TwoStateRule, TwoStates


class PassageMoments(TwoStateRule):
    """The time to overflow, and the busy period of a finite buffer. Each moment is a polynomial in y and e^(ηy)."""

    gives = (*prefixed("overflow", "variance", "moment"), *prefixed("busy", "variance", "moment"))

    def matches(self) -> bool:
        return super().matches() and (self.request.name.startswith("overflow") or self.work.flow.size is not None)

    def derive(self) -> Expr:
        work, order = self.work, self.request.order or 0
        if order > PASSAGE_MOMENT:
            raise no_closed_form(f"a moment of a passage time beyond the limit of {PASSAGE_MOMENT}")
        self._two = two = work.once(TwoStates)
        self._rises, self._y = self.request.name.startswith("overflow"), work.letter("y")
        self._level = work.variable("x") if self._rises else to_sympy(work.flow.size)
        self._top = sympy.Dummy(positive=True)
        if self._rises and work.flow.size is not None:
            work.require(sympy.Le(self._level, to_sympy(work.flow.size), evaluate=False))
        self._state_equations()
        self._eta = sympy.S.Zero if two.is_critical else two.exponent()
        off, on, moments = sympy.S.One, sympy.S.One, [sympy.S.One]
        weight = two.start_weight(self.request.start) if self._rises else 0
        for k in range(1, order + 1):
            off, on = self._next(k * off, k * on)
            moments.append((weight * off + (1 - weight) * on).xreplace({self._y: 0}))
        return self._arranged(moments[2] - moments[1] ** 2 if self.request.member == "variance" else moments[order])

    def _state_equations(self) -> None:
        work, two, y, k = self.work, self._two, self._y, self.work.letter("k")
        (off, on), (left_off, left_on), (lower_off, lower_on) = (
            two.pair("m", y),
            two.derivatives("m", y),
            two.pair("g", y),
        )
        goal = "reach $@top$" if self._rises else "empty"
        work.step(
            rf"Let $@m_@j(@y)$ be the moment of the order $@k$ of the time to {goal} from the content $@y$ and the "
            r"state $@j$, and let $@g_@j(@y)$ be that of the order $@k - 1$. Then",
            (left_off, two.alpha * (off - on) - k * lower_off),
            (left_on, two.beta * (on - off) - k * lower_on),
            top=self._level,
        )
        ends = (
            r"$@m_@on(@top) = 0$ and $@m_@off'(0) = 0$" if self._rises else r"$@m_@off(0) = 0$ and $@m_@on'(@top) = 0$"
        )
        work.step(
            rf"At the ends, {ends}. The difference $@m_@off - @m_@on$ obeys an equation of the first order, so each "
            r"moment takes two integrations of the one before.",
            top=self._level,
            **two.labels,
        )

    def _next(self, lower_off: Expr, lower_on: Expr) -> tuple[Expr, Expr]:
        """The functions that the generator takes to minus these."""
        two, y, top, rise = self._two, self._y, self._top, sympy.exp(self._eta * self._y)
        # The difference obeys Δ' = ηΔ + forcing, and is known where the content is held.
        free = self._integral((lower_off / two.d + lower_on / two.u) / rise)
        held, known = (0, lower_off / two.alpha) if self._rises else (top, -lower_on / two.beta)
        gap = rise * (free + (known / rise - free).xreplace({y: held}))
        on = self._integral(-(lower_on + two.beta * gap) / two.u)
        on -= on.xreplace({y: top}) if self._rises else (on + gap).xreplace({y: 0})
        off = on + gap
        slope, end = (off.diff(y), on) if self._rises else (on.diff(y), off)
        residuals = [side + lower for side, lower in zip(two.backward(off, on, y), (lower_off, lower_on), strict=True)]
        residuals += [slope.xreplace({y: held}), end.xreplace({y: top - held})]
        self.work.verify("each moment satisfies its differential equations and boundary conditions", residuals)
        return off, on

    def _terms(self, value: Expr, y: Expr) -> dict[tuple[int, Expr], Expr]:
        """The coefficient of each y^n e^(ay)."""
        found: dict[tuple[int, Expr], Expr] = defaultdict(int)
        hidden = {part: sympy.Dummy() for part in value.atoms(sympy.Add) if not part.has(y, sympy.exp)}
        for term in sympy.Add.make_args(sympy.expand(value.xreplace(hidden))):
            constant, moving = term.xreplace({name: part for part, name in hidden.items()}).as_independent(
                y, as_Add=False
            )
            power = moving.as_powers_dict()[y]
            found[power, (moving.diff(y) / moving - power / y).expand()] += constant
        return found

    def _integral(self, value: Expr) -> Expr:
        y, parts = self._y, []
        for (n, a), constant in self._terms(value, y).items():
            if a == 0:
                parts.append(constant * y ** (n + 1) / (n + 1))
            else:
                terms = (sympy.ff(n, i) * y ** (n - i) / (-a) ** i for i in range(n + 1))
                parts.append(constant * sympy.exp(a * y) * sympy.Add(*terms) / a)
        return sympy.Add(*parts)

    def _arranged(self, value: Expr) -> Expr:
        """A polynomial in the level and its exponential, with a name for each coefficient."""
        work, terms = self.work, self._terms(value, self._top)
        tidy = {key: work.tidy(work.notation.written_out(constant)) for key, constant in terms.items()}
        kept = sorted((key for key in tidy if tidy[key] != 0), key=lambda key: (key[1].as_coeff_Mul()[0], key[0]))
        return sympy.Add(
            *(
                work.abbreviate(f"A_{number}", tidy[n, a]) * self._level**n * sympy.exp(a * self._level)
                for number, (n, a) in enumerate(kept, 1)
            )
        )
