"""The busy period under on-off sources, M/M/∞, M/M/1 or a busy-period source: it is that of an M/M/1 queue."""

from typing import ClassVar

import sympy

from exactfluid.flows.layer import Layer
from exactfluid.language.symbols import Expr
from exactfluid.symbolic.algebra.catalan import catalan
from exactfluid.symbolic.algebra.series import Root, moments_of
from exactfluid.symbolic.request import FORMS
from exactfluid.symbolic.rule import DISTRIBUTION, MOMENTS, Rule, prefixed
from exactfluid.symbolic.statement import as_sources
from exactfluid.symbolic.structures.birth_death import BusySource, busy_source, population
from exactfluid.symbolic.workspace import Workspace


def branching_source(layer: Layer) -> BusySource | None:
    """The busy-period source with the same busy periods, provided that one source alone is at least the drain."""
    group = population(layer)
    return busy_source(layer) if group is None else group.as_busy_source()


class Branching:
    """The rates `arrival` and `service` of the M/M/1 queue whose busy period is the buffer's.

    If its derivation is `shown`, `name` is what that calls the transform.
    """

    def __init__(self, work: Workspace, shown: bool = True) -> None:
        chain, source = population(work.layer) or busy_source(work.layer), branching_source(work.layer)
        assert chain is not None and source is not None
        beta, a, b, r, c = source
        named = {value: name for name, value in work.notation.definitions}
        if isinstance(chain, BusySource):
            chain = BusySource(*(named.get(work.tidy(value), value) for value in chain))
        self.arrival = work.abbreviate("a", work.tidy(beta - (beta - a) * c / r))
        self.service = work.abbreviate("b", work.tidy(b * c / r))
        s, j = work.variable("s"), work.variable("j")

        def residuals(psi: Expr, kappa: Expr) -> list[Expr]:
            up, down, drift = chain.row(j)
            return [c * kappa - s - beta * (1 - psi), down * (1 / psi - 1) - up * (1 - psi) - drift * kappa - s]

        psi = self.transform(s)
        work.verify(
            "the busy period's transform satisfies the backward equation in every state",
            residuals(psi, (s + beta * (1 - psi)) / c),
        )
        if shown:
            psi, kappa = (sympy.Function(work.fresh(name).name)(s) for name in ("psi", "kappa"))
            self.name = psi
            is_single = getattr(chain, "count", 0) == 1
            up, down, drift = chain.row(sympy.S.One if is_single else j)
            if is_single:
                text = (
                    r"Let $@psi$ be the transform of $@B$. From the content $@x$, the time to empty has the transform "
                    r"$e^{-@kappa@x}$ in the draining state, and $@psi$ times that in the filling state. The backward "
                    r"equations of the two states are"
                )
            else:
                work.once(as_sources)
                unit = "customer" if isinstance(chain, BusySource) or chain.count == sympy.oo else "source that is on"
                text = (
                    rf"Let $@psi$ be the transform of $@B$. Each {unit}, and each unit of fluid, adds an independent "
                    r"time to a busy period. So with $@j$ of them and the content $@x$, the time to empty has a "
                    r"transform $@psi^@j e^{-@kappa@x}$. The backward equations for $@j = 0$ and for $@j \ge 1$ are"
                )
            work.step(
                text,
                (c * kappa, s + beta * (1 - psi)),
                (s + drift * kappa, down * (1 / psi - 1) - up * (1 - psi)),
                psi=psi,
                kappa=kappa,
            )
            work.step(
                r"Eliminating $@kappa$ leaves the equation of the busy period of an M/M/1 queue,",
                (self.arrival * psi**2 - (self.arrival + self.service + s) * psi + self.service, 0),
                kappa=kappa,
            )

    def transform(self, s: Expr) -> Expr:
        """E e^(−sB), the smaller root."""
        middle = self.arrival + self.service + s
        return 2 * self.service / (middle + sympy.sqrt(middle**2 - 4 * self.arrival * self.service))


class BusyPeriodLaw(Rule):
    """The law of B, where one source alone is above the drain."""

    gives = prefixed("busy", *DISTRIBUTION, *MOMENTS, "transform", "decay")
    forms: ClassVar = {name: FORMS[name] for name in prefixed("busy", *DISTRIBUTION, "transform")}

    def matches(self) -> bool:
        source = branching_source(self.layer)
        return source is not None and self.work.sign(source.drain) == self.work.sign(source.rate - source.drain) == 1

    def derive(self) -> Expr:
        work, member, queue = self.work, self.request.member, Branching(self.work)
        a, b, s = queue.arrival, queue.service, work.variable("s")
        if (order := self.request.order) is not None:
            work.step("The moments are the Taylor coefficients at $@s = 0$ of its smaller root, which is 1 there.")
            root = sympy.Dummy()
            values = moments_of(root, s, {root: Root(a, a + b, sympy.S.One, b, sympy.S.One)}, order)
            value = values[2] - values[1] ** 2 if member == "variance" else values[order]
            return min(work.tidy(work.notation.written_out(value)), work.tidy(value), key=sympy.count_ops)
        if self.request.form == "catalan":
            return self._catalan(a, b)
        if member == "transform":
            work.step("A transform is at most 1, so it is the smaller root.")
            return queue.transform(s)
        if member == "decay":
            work.step("The decay rate is $-@s$ at the branch point where the two roots meet.")
            return (sympy.sqrt(b) - sympy.sqrt(a)) ** 2
        t, k = work.variable("t"), work.letter("k")
        argument, fall = 2 * sympy.sqrt(a * b) * t, sympy.exp(-((a + b) * t))
        if member == "pdf":
            work.step(
                "A transform is at most 1, so it is the smaller root. This is a standard Laplace pair of the modified "
                "Bessel function $I_1$:",
                (r"\mathrm{E}[e^{-@s@B}]", queue.transform(s)),
            )
            return sympy.sqrt(b / a) * fall * sympy.besseli(1, argument) / t
        term = (a / b) ** (k / 2) * (sympy.besseli(k, argument) - sympy.besseli(k + 2, argument))
        work.step(
            r"A transform is at most 1, so it is the smaller root. By the quadratic, the tail has the Laplace "
            r"transform $@tail$. With $I_@k$ the modified Bessel function, term $@k$ of that geometric series is the "
            r"transform of $@term$.",
            tail=queue.name / (b - a * queue.name),
            term=fall * term,
        )
        tail = fall * sympy.Sum(term, (k, 0, sympy.oo))
        return tail if member == "sf" else 1 - tail

    def _catalan(self, a: Expr, b: Expr) -> Expr:
        work, member, k, n = self.work, self.request.member, self.work.letter("k"), self.work.variable("n")
        numbers = work.function("C_", (k,), catalan(k))
        weight = numbers(k) * a**k * b ** (k + 1)
        work.step(
            r"A transform is at most 1, so it is the smaller root, which is a generating function of the Catalan "
            r"numbers",
            numbers,
        )
        work.step(
            r"So $@B$ is a sum of $2@k + 1$ exponential stages of rate $@rate$, with the probability $@chance$.",
            rate=a + b,
            chance=weight * (a + b) ** (-2 * k - 1),
        )
        work.downgrade("solved")
        if member == "transform":
            return sympy.Sum(weight * (a + b + work.variable("s")) ** (-2 * k - 1), (k, 0, sympy.oo))
        t = work.variable("t")
        fall = sympy.exp(-((a + b) * t))
        if member == "pdf":
            return fall * sympy.Sum(weight * t ** (2 * k) / sympy.factorial(2 * k), (k, 0, sympy.oo))
        ended = sympy.Sum(weight * (a + b) ** (n - 2 * k - 1), (k, 0, sympy.floor((n - 1) / 2)))
        below = fall * sympy.Sum(t**n / sympy.factorial(n) * ended, (n, 1, sympy.oo))
        return below if member == "cdf" else 1 - below
