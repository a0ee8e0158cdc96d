"""Alike on-off sources with any drain, after Anick, Mitra and Sondhi.

Their eigenvalues are roots of quadratics whose leading coefficients may vanish. Here each is reached through v_k, a
zero of its eigenvector's generating function, whose formula has no such exception.
"""

from collections.abc import Callable

import sympy

from exactfluid.exact.precision import certify
from exactfluid.language.symbols import Expr
from exactfluid.symbolic.rule import DISTRIBUTION, MOMENTS, Rule
from exactfluid.symbolic.rules.general.roots import DIGITS
from exactfluid.symbolic.statement import as_sources
from exactfluid.symbolic.steps import Table
from exactfluid.symbolic.structures.birth_death import Population, population
from exactfluid.symbolic.verify.values import Values
from exactfluid.symbolic.workspace import Heading, Workspace

_MEMBERS = (*DISTRIBUTION, *MOMENTS, "empty", "transform", "joint", "joint-pdf")
_TABLE_ROWS, _TABLE_MODES, _VERIFIED_MODES = 16, 200, 5
_ByMode = Callable[[Expr], Expr]


class Modes:
    """P(Q > x) = Σ `weight`(k) e^(−`rate`(k) x), over the `number` states that fill."""

    def __init__(self, work: Workspace) -> None:
        group = population(work.layer)
        assert group is not None
        self.group, (count, on, off, r, c, _) = group, group
        x, j, y, k = work.variable("x"), work.variable("j"), work.letter("y"), work.letter("k")
        work.once(as_sources)
        below, own, above = (work.notation.indexed("F", j + step, x) for step in (-1, 0, 1))
        up, down, drift = group.row(j)
        work.step(
            r"Let $@F_@j(@x)$ be the probability that $@j$ sources are on and $@Q \le @x$. For $0 \le @j \le @N$, "
            r"and with $@F_@j = 0$ for any other $@j$,",
            (
                drift * sympy.Function(work.letter("F").name + "'_")(j, x),
                group.row(j - 1).up * below - (up + down) * own + group.row(j + 1).down * above,
            ),
            N=count,
        )
        self.number = work.abbreviate("K", _filling_states(work, group))
        v, zeta = work.letter("v"), work.letter("zeta")
        work.notation.with_subscripts("v", "zeta")
        whole, derivative = (sympy.Function(work.letter("Phi").name + prime)(y) for prime in ("", "'"))
        rising, level = (on * y + off) * (y - 1) - zeta * r * y, count * on * (y - 1) - zeta * c
        work.step(
            r"Try $@F_@j(@x) = @phi_@j e^{-@zeta@x}$. The generating function $@Phi(@y) = \sum_@j @phi_@j @y^@j$ "
            r"then obeys",
            (rising * derivative, level * whole),
        )
        quadratic = on * (c - k * r) * v**2 + off * ((count - k) * r - c), (on * (count * r - c) + off * c) * v
        work.step(
            r"A solution is a polynomial only if, for a whole number $@k$ from 0 to $@N$ and some $@v$,",
            (whole, (y + v) ** (count - k) * (y - off / (on * v)) ** k),
            (zeta, (1 + v) * (off - on * v) / (r * v)),
            quadratic,
            N=count,
        )
        self.slowest = count * off / (count * r - c) - count * on / c
        self.first_zero = work.tidy((count * r - c) / c)
        self.zero, self.rate, self.amplitude = self._one(work) if self.number == 1 else self._several(work)
        self.other = -off / (on * self.zero(k))
        own = k * int(self.number != 1)
        slope = (count - own) / (y + self.zero(k)) + own / (y + self.other)
        residuals = rising * slope - level, quadratic[0] - quadratic[1]
        work.verify(
            "each exponential solves the differential equations",
            [residual.xreplace({v: self.zero(k), zeta: self.rate(k), k: own}) for residual in residuals],
        )
        self.summed = (1 + self.zero(k)) ** (count - own) * (1 + self.other) ** own

    def over(self, term: Expr, k: Expr) -> Expr:
        """The sum of a term over the exponentials."""
        return term if self.number == 1 else sympy.Sum(term, (k, 0, self.number - 1))

    def _one(self, work: Workspace) -> tuple[_ByMode, _ByMode, _ByMode]:
        count, on, off, *_ = self.group
        zero, rate = work.define("v_0", self.first_zero), work.define("zeta_0", self.slowest)
        work.step(r"One state fills, so one solution decays. It has $@k = 0$, and", zero, rate)
        chance = sympy.Pow(on / (on + off), count, evaluate=False)
        work.step(
            r"The buffer is not empty in that state, so $@F_@N(0) = 0$. Hence the $@F_@j$ are the stationary law less "
            r"$@chance$ times that solution.",
            N=count,
            chance=chance,
        )
        return lambda _: zero, lambda _: rate, lambda _: chance

    def _several(self, work: Workspace) -> tuple[_ByMode, _ByMode, _ByMode]:
        (count, on, off, r, c, _), k, i = self.group, work.letter("k"), work.letter("i")
        peak = count * r - c
        self.margin = work.abbreviate("delta", off * c - on * peak)
        self.root = sympy.sqrt(self.margin**2 + 4 * on * off * r**2 * k * (count - k))
        value = sympy.Mul(2, off, (count - k) * r - c, 1 / (on * peak + off * c + self.root))
        v = work.function("v_", (k,), value)
        rate = work.function("zeta_", (k,), (1 + v(k)) * (off - on * v(k)) / (r * v(k)))
        work.step(
            "The number of states that fill is" + " $@K$." * (not self.number.is_Symbol), self.number, K=self.number
        )
        work.step(
            r"As Anick, Mitra and Sondhi show, so many solutions have $@zeta > 0$, and their rates differ. They are "
            r"those with $0 \le @k < @K$ and",
            self.margin,
            v,
            rate,
            K=self.number,
        )

        def lagrange(own: Expr, other: Expr) -> Expr:
            return other / (other - own)

        share = lagrange(rate(k), rate(i))
        others = sympy.Product(share, (i, 0, k - 1)) * sympy.Product(share, (i, k + 1, self.number - 1))
        amplitude = work.function("a_", (k,), sympy.Pow(on / (on + off), count, evaluate=False) * others)
        work.step(
            r"The buffer is not empty in a state that fills. By the differential equations, that makes $@F_@N$ and its "
            r"derivatives of the orders below $@K$ vanish at 0. This is a Vandermonde system. So the $@F_@j$ are "
            r"the stationary law less a sum of these solutions. With an empty product being 1, its coefficients are",
            amplitude,
            N=count,
            K=self.number,
        )
        if self.number.is_Integer and self.number <= _VERIFIED_MODES:
            rates = [sympy.Dummy() for _ in range(self.number)]
            weights = [sympy.Mul(*(lagrange(own, other) for other in rates if other != own)) for own in rates]
            work.verify(
                "the coefficients meet the boundary conditions",
                [sum(w * z**m for w, z in zip(weights, rates, strict=True)) - int(m == 0) for m in range(self.number)],
            )
        else:
            work.downgrade("solved")
        return v, rate, amplitude


def _filling_states(work: Workspace, group: Population) -> Expr:
    """Their number, which the conditions may settle."""
    count, ratio = group.count, work.tidy(group.drain / group.rate)
    if count.is_number and not ratio.is_number:
        signs = [work.sign(group.row(sympy.Integer(j)).drift) for j in range(count + 1)]
        if None not in signs:
            return sympy.Integer(signs.count(1))
    return sympy.ceiling(count - ratio, evaluate=(count - ratio).is_number)


class AnickMitraSondhi(Rule):
    """The spectral expansion. The form "spectral" asks for it with any drain, where a special case would be taken."""

    gives = (*_MEMBERS, "decay")
    forms = dict.fromkeys(_MEMBERS, ("spectral",)) | {"sf": ("spectral", "asymptote"), "decay": ("eigenvalues",)}

    def matches(self) -> bool:
        group = population(self.layer)
        if group is None or group.count == sympy.oo:
            return False
        return (group.numbering != 0 or not self.request.name.startswith("joint")) and self.work.conditions.fills

    def derive(self) -> Expr:
        work, request, group = self.work, self.request, population(self.layer)
        assert group is not None
        if request.form is not None or not group.count.is_number:
            work.widen(group.drain, group.count * group.rate - group.drain)
        self._modes = modes = work.once(Modes)
        k, x = work.letter("k"), work.variable("x")
        if request.form == "eigenvalues":
            work.record.heading = Heading(work.notation.fill(r"-\text{eigenvalue}_@k", {}), "=", "sf", "spectral")
            work.require(sympy.Lt(k, modes.number, evaluate=False))
            return modes.rate(k)
        if request.form == "asymptote":
            return self._asymptote(x)
        fall = sympy.exp(-(modes.rate(k) * x))
        if request.name.startswith("joint"):
            return self._joint(fall)
        if request.order is not None:
            total = [sympy.factorial(n) * self._sum(modes.rate(k) ** -n) for n in (1, request.order)]
            return sympy.S.One if not request.order else total[1] - total[0] ** 2 * int(request.name == "variance")
        if request.name == "transform":
            return 1 - self._sum(work.variable("s") / (work.variable("s") + modes.rate(k)))
        value = self._sum({"empty": 1, "pdf": modes.rate(k) * fall}.get(request.name, fall))
        return 1 - value if request.name in ("cdf", "empty") else value

    def _sum(self, factor: Expr) -> Expr:
        k = self.work.letter("k")
        return self._modes.over(self.work.once(_weights)(k) * factor, k)

    def _asymptote(self, x: Expr) -> Expr:
        work, modes, i = self.work, self._modes, self.work.letter("i")
        work.record.heading = Heading(work.notation.fill(r"\Pr\{@Q > @x\}", {}), r"\sim", "sf", "spectral")
        fall = sympy.exp(-(modes.rate(0) * x))
        if modes.number == 1:
            return self._sum(fall)
        work.step(
            r"The term with $@k = 0$ decays most slowly. Under the stability condition its square root is $@delta$, so",
            (modes.zero(0), modes.first_zero),
            (modes.rate(0), modes.slowest),
            delta=modes.margin,
        )
        _, on, off, r, *_ = modes.group
        v = modes.first_zero
        value = dict(work.notation.definitions)[modes.zero(k := work.letter("k"))]
        work.verify(
            "these are the slowest term's values",
            [
                value.xreplace({modes.root: modes.margin}).xreplace({k: 0}) - v,
                (1 + v) * (off - on * v) / (r * v) - modes.slowest,
            ],
        )
        others = sympy.Product(modes.rate(i) / (modes.rate(i) - modes.rate(0)), (i, 1, modes.number - 1))
        return _first_weight(work) * fall * others

    def _joint(self, fall: Expr) -> Expr:
        work, modes, state = self.work, self._modes, self.request.number
        (count, on, off, *_), k, i, j = modes.group, work.letter("k"), work.letter("i"), work.variable("j")
        term = sympy.binomial(k, i) * sympy.binomial(count - k, j - i)
        term *= modes.other ** (k - i) * modes.zero(k) ** (count - k - j + i)
        value = term.xreplace({k: 0, i: 0}) if modes.number == 1 else sympy.Sum(term, (i, 0, k))
        indices = (j,) if modes.number == 1 else (k, j)
        vector = work.function("u_", indices, value)
        work.step(r"The coefficient of $@y^@j$ in the generating function is", vector)
        active = modes.group.sources_on(j if state is None else state)
        work.require(sympy.Le(j if state is None else state, count))
        term = modes.amplitude(k) * vector(*indices[:-1], active) * fall
        if self.request.name == "joint-pdf":
            return modes.over(term * modes.rate(k), k)
        law = sympy.binomial(count, active) * on**active * off ** (count - active) * (on + off) ** -count
        return law - modes.over(term, k)


def _first_weight(work: Workspace) -> Expr:
    """The probability that all sources are on, times the first generating function at 1. It is a power of the load."""
    modes = work.once(Modes)
    count, on, off, *_ = modes.group
    return work.named("omega", work.tidy(on / (on + off) * (1 + modes.first_zero))) ** count


def _weights(work: Workspace) -> _ByMode:
    """The weight of each exponential in the tail; for a numeric model, with a table of the first."""
    modes, k = work.once(Modes), work.letter("k")
    if modes.number == 1:
        first = _first_weight(work)
        work.step(r"The sum over the states is $@Phi(1)$. So the tail has the weight $@first$.", first=first)
        return lambda _: first
    weight: _ByMode = work.function("W_", (k,), modes.amplitude(k) * modes.summed)
    work.step(r"The sum over the states is $@Phi(1)$. So the tail has the weights", weight)
    if not work.notation.model and modes.number <= _TABLE_MODES:
        shown = range(min(int(modes.number), _TABLE_ROWS))
        cells = [function(sympy.Integer(index)) for index in shown for function in (modes.rate, weight)]

        def enclosed(wanted: list[Expr]) -> list[object]:
            values = Values(work.notation.definitions, {})
            return [values(cell).real for cell in wanted]

        numbers = [number.latex() for number in certify(enclosed, cells, DIGITS)]  # type: ignore[arg-type]
        rows = tuple((str(index), *numbers[2 * index : 2 * index + 2]) for index in shown)
        first = "first " * (len(shown) < int(modes.number))
        header = tuple(map(work.notation.latex, (k, modes.rate(k), weight(k))))
        work.step(f"The {first}rates and weights are as follows; every digit is certified.", table=Table(header, rows))
    return weight
