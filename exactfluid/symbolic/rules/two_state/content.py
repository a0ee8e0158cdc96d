"""The content under two states, in a finite or an infinite buffer."""

import sympy

from exactfluid.language.symbols import Expr, to_sympy
from exactfluid.symbolic.rule import DISTRIBUTION, MOMENTS
from exactfluid.symbolic.rules.two_state.letters import TwoStateRule, TwoStates
from exactfluid.symbolic.workspace import Workspace


class Law:
    """P(Q > x) = `tail` / `scale`, and P(X = j, Q <= x) = `joint[j]` / `scale`, for 0 <= x < size.

    Unless the load is 1, `tail` is `weight`·e^(−ηx) − `top`.
    """

    def __init__(self, work: Workspace) -> None:
        two, x = work.once(TwoStates), work.variable("x")
        size: Expr = None if work.flow.size is None else to_sympy(work.flow.size)
        self.size = size
        idle, busy = (work.tidy(rate / (two.alpha + two.beta)) for rate in (two.beta, two.alpha))
        (f_off, f_on), (left_off, left_on) = two.pair("F", x), two.derivatives("F", x)
        work.step(
            r"Let $@F_@j(@x) = \Pr\{@X = @j,\ @Q \le @x\}$. Inside the buffer,",
            (left_off, two.beta * f_on - two.alpha * f_off),
            (left_on, two.alpha * f_off - two.beta * f_on),
        )
        if two.is_critical:
            slope = self.slope = work.abbreviate("gamma", work.tidy(two.alpha / two.d))
            self.scale, off, on = 1 + slope * size, idle * (1 + slope * x), busy * slope * x
            self.tail = busy + slope * (size - x)
            solutions, named = "The mean drift is zero, so the solutions are linear in $@x$.", [slope]
        else:
            self.eta = two.exponent()
            self.weight = work.named("omega", work.tidy(busy * (two.u + two.d) / two.d))
            fall = sympy.exp(-(self.eta * x))
            self.top = 0 if size is None else two.ratio() * sympy.exp(-(self.eta * size))
            self.scale, self.tail = 1 - self.top, self.weight * fall - self.top
            off, on = idle - work.tidy(busy * two.u / two.d) * fall, busy * (1 - fall)
            named = [self.eta]
            solutions = r"The solutions are spanned by the stationary law and a vector times $e^{-@eta@x}$"
            solutions += "." if self.eta.is_number else ", where"
        self.joint = {two.off: off, two.on: on}
        work.step(solutions, *named, **({} if two.is_critical else {"eta": self.eta}))
        if size is not None and not two.is_critical:
            two.explain_ratio()
        top = r"and $@F_@j(@x)$ tends to $\Pr\{@X = @j\}$"
        if size is not None:
            top = r"nor full while it drains, so $@F_@off(@size-) = \Pr\{@X = @off\}$"
        work.step(
            rf"The buffer is not empty while it fills, so $@F_@on(0) = 0$, {top}. Hence",
            (f_off, off / self.scale),
            (f_on, on / self.scale),
            size=size or 0,
            **two.labels,
        )
        flux = two.alpha * off - two.beta * on
        residuals = [two.d * off.diff(x) - flux, two.u * on.diff(x) - flux, on.subs(x, 0)]
        residuals += [self.scale - off - on - self.tail] + [off.subs(x, size or 0) - idle * self.scale] * bool(size)
        work.verify(
            "the joint distribution satisfies the differential equations and the boundary conditions", residuals
        )


class TwoStateContent(TwoStateRule):
    """Everything follows from the joint distribution."""

    gives = (
        *(*DISTRIBUTION, *MOMENTS, "joint", "joint-pdf", "isf", "transform"),
        *("empty", "full", "decay", "loss", "size-for-loss"),
    )

    def derive(self) -> Expr:
        work, request = self.work, self.request
        self._law = law = work.once(Law)
        self._two, self._x = work.once(TwoStates), work.variable("x")
        if request.order is not None:
            work.step(
                "The mean is the integral over the buffer of"
                if request.order == 1
                else r"The moment $\mathrm{E}[@Q^@k]$ is the integral over the buffer of $@k@x^{@k-1}$ times",
                (r"\Pr\{@Q > @x\}", self._sf()),
            )
            return self._variance() if request.name == "variance" else self._moment(request.order)
        if request.name in (*DISTRIBUTION, "joint", "joint-pdf") and law.size is not None:
            work.require(sympy.Lt(self._x, law.size, evaluate=False))
        return getattr(self, "_" + request.name.replace("-", "_"))()

    def _sf(self) -> Expr:
        return self._law.tail / self._law.scale

    def _cdf(self) -> Expr:
        return (self._law.scale - self._law.tail) / self._law.scale

    def _pdf(self) -> Expr:
        return -self._law.tail.diff(self._x) / self._law.scale

    def _joint(self) -> Expr:
        law, state = self._law, self.request.number
        values = {j: part.diff(self._x) if self.request.name == "joint-pdf" else part for j, part in law.joint.items()}
        if state is not None:
            return values[state] / law.scale
        j = self.work.variable("j")
        self.work.require(sympy.Le(j, 1, evaluate=False))
        return sympy.Piecewise((values[0], sympy.Eq(j, 0)), (values[1], True)) / law.scale

    _joint_pdf = _joint

    def _empty(self) -> Expr:
        return (self._law.scale - self._law.tail.subs(self._x, 0)) / self._law.scale

    def _full(self) -> Expr:
        law, two = self._law, self._two
        if two.is_critical:
            return law.tail.subs(self._x, law.size) / law.scale
        share = self.work.tidy(two.alpha / (two.alpha + two.beta))
        mass = share * (1 - two.ratio()) * sympy.exp(-(law.eta * law.size))
        self.work.verify("the masses add up to 1", [mass - law.tail.subs(self._x, law.size)])
        return mass / law.scale

    def _decay(self) -> Expr:
        return self._two.gap if self._law.size is None else sympy.oo

    def _lost_share(self) -> Expr:
        """The loss over the probability that the buffer is full."""
        self.work.step("Fluid is lost while the buffer is full, at the drift of the filling state.")
        return self.work.tidy(self._two.u / self.work.field.expression(self.layer.means(self.work.field)[0]))

    def _loss(self) -> Expr:
        return self._lost_share() * self._full()

    def _size_for_loss(self) -> Expr:
        work, two, p = self.work, self._two, self.work.variable("p")
        most = work.abbreviate("L", work.tidy(self._lost_share() * two.alpha / (two.alpha + two.beta)))
        if two.is_critical:
            return sympy.Max(0, (most / p - 1) / self._law.slope, evaluate=False)
        kappa, eta = two.ratio(), self._law.eta
        work.step(
            r"A buffer of size $@x$ loses the following fraction, which falls with $@x$:",
            (r"\mathrm{loss}", most * (1 - kappa) / (sympy.exp(eta * self._x) - kappa)),
        )
        growth = kappa + most * (1 - kappa) / p
        if work.sign(two.gap) != 1:
            work.require(sympy.Gt(growth, 0, evaluate=False))
        return sympy.Max(0, sympy.log(growth) / eta, evaluate=False)

    def _isf(self) -> Expr:
        law, p = self._law, self.work.variable("p")
        self.work.require(sympy.Lt(p, 1, evaluate=False))
        if self._two.is_critical:
            level = (law.tail.subs(self._x, 0) - p * law.scale) / law.slope
        else:
            level = sympy.log(law.weight / (p + (1 - p) * law.top)) / law.eta
        level = sympy.Max(0, level, evaluate=False)
        return level if law.size is None else sympy.Min(law.size, level, evaluate=False)

    def _transform(self) -> Expr:
        law, s = self._law, self.work.variable("s")
        self.work.step(
            r"The transform is 1 less the integral over the buffer of $@s e^{-@s@x}$ times",
            (r"\Pr\{@Q > @x\}", self._sf()),
        )
        if law.size is None:
            return 1 - law.weight * s / (s + law.eta)
        cut = sympy.exp(-(s * law.size))
        if self._two.is_critical:
            return self._empty() + law.slope * (1 - cut) / (s * law.scale) + self._full() * cut
        if self.work.sign(law.eta) != 1:
            self.work.require(sympy.Ne(s + law.eta, 0, evaluate=False))
        inside = law.weight * s / (s + law.eta) * (1 - sympy.exp(-((s + law.eta) * law.size)))
        return 1 - (inside - law.top * (1 - cut)) / law.scale

    def _moment(self, order: int) -> Expr:
        law, size = self._law, self._law.size
        if order == 0:
            return sympy.S.One
        if self._two.is_critical:
            return (law.tail.subs(self._x, size) + law.slope * size / (order + 1)) * size**order / law.scale
        whole = sympy.factorial(order) * law.weight / law.eta**order
        if size is None:
            return whole
        beyond = sympy.Add(*((law.eta * size) ** i / sympy.factorial(i) for i in range(order)))
        return (whole * (1 - beyond * sympy.exp(-(law.eta * size))) - size**order * law.top) / law.scale

    def _variance(self) -> Expr:
        law = self._law
        if law.size is None:
            return law.weight * (2 - law.weight) / law.eta**2
        first, second = (self.work.abbreviate(f"m_{order}", self._moment(order)) for order in (1, 2))
        return second - first**2
