"""Alike on-off sources with any drain, after Anick, Mitra and Sondhi.

Their eigenvalues are roots of quadratics whose leading coefficients may vanish. Here each is reached through v_k, a
zero of its eigenvector's generating function, whose formula has no such exception.
"""

import sympy

from exactfluid.exact.precision import certify
from exactfluid.language.symbols import Expr
from exactfluid.symbolic.rule import DISTRIBUTION, MOMENTS, Rule
from exactfluid.symbolic.rules.general.roots import DIGITS
from exactfluid.symbolic.statement import as_sources
from exactfluid.symbolic.steps import Table
from exactfluid.symbolic.structures.birth_death import Population, population
from exactfluid.symbolic.verify.values import Values
from exactfluid.symbolic.workspace import Workspace

_MEMBERS = (*DISTRIBUTION, *MOMENTS, "empty", "transform", "joint", "joint-pdf")
_TABLE_ROWS, _TABLE_MODES = 16, 200


class Modes:
    """P(Q > x) = Σ `weight`(k) e^(−`rate`(k) x), over the `number` states that fill."""

    def __init__(self, work: Workspace) -> None:
        group = population(work.layer)
        assert group is not None
        self.group, (count, on, off, r, c, _) = group, group
        x, j, y, k, i = work.variable("x"), work.variable("j"), work.letter("y"), work.letter("k"), work.letter("i")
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
        peak = count * r - c
        margin = work.abbreviate("delta", off * c - on * peak)
        root = sympy.sqrt(margin**2 + 4 * on * off * r**2 * k * (count - k))
        self.zero = v = work.function("v_", (k,), 2 * off * ((count - k) * r - c) / (on * peak + off * c + root))
        self.rate = work.function("zeta_", (k,), (1 + v(k)) * (off - on * v(k)) / (r * v(k)))
        unknown, zeta = (sympy.Symbol(function.__name__[:-1]) for function in (v, self.rate))
        self.other = -off / (on * v(k))
        self.number = work.abbreviate("K", _filling_states(work, group))
        work.step(
            r"Try $@F_@j(@x) = @phi_@j e^{-@zeta@x}$. The generating function of the $@phi_@j$ then obeys a "
            r"differential equation of the first order, whose solution is a polynomial only if, for a whole number "
            r"$@k$,",
            (r"\sum_@j @phi_@j @y^@j", (y + unknown) ** (count - k) * (y - off / (on * unknown)) ** k),
            zeta=zeta,
        )
        work.step(
            r"Here $@V$ solves a quadratic. The solutions with $@zeta > 0$ are as many as the states that fill, $@K$. "
            r"They have $0 \le @k < @K$, and the values $@V_@k$ and $@zeta_@k$ in",
            margin,
            v,
            self.rate,
            zeta=zeta,
            K=self.number,
            V=unknown,
        )
        slope = (count - k) / (y + v(k)) + k / (y + self.other)
        work.verify(
            "each exponential solves the differential equations",
            [self.rate(k) * (r * y * slope - c) + (y - 1) * (count * on - (on * y + off) * slope)],
        )
        lagrange = self.rate(i) / (self.rate(i) - self.rate(k))
        others = sympy.Product(lagrange, (i, 0, k - 1)) * sympy.Product(lagrange, (i, k + 1, self.number - 1))
        self.amplitude = work.function("a_", (k,), sympy.Pow(on / (on + off), count, evaluate=False) * others)
        work.step(
            r"The buffer is not empty in a state that fills. By the differential equations, that makes $@F_@N$ and its "
            r"derivatives of the orders below $@K$ vanish at 0. This is a Vandermonde system. So the $@F_@j$ are "
            r"the stationary law less a sum of these solutions, with the coefficients",
            self.amplitude,
            N=count,
            K=self.number,
        )
        self.summed = (1 + v(k)) ** (count - k) * (1 + self.other) ** k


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
        is_numbered = group is not None and (group.numbering != 0 or not self.request.name.startswith("joint"))
        return is_numbered and group is not None and group.count != sympy.oo and self.work.conditions.fills

    def derive(self) -> Expr:
        work, request, group = self.work, self.request, population(self.layer)
        assert group is not None
        if request.form is not None or not group.count.is_number:
            work.widen(group.drain, group.count * group.rate - group.drain)
        self._modes = modes = work.once(Modes)
        k, x = work.letter("k"), work.variable("x")
        if request.form == "eigenvalues":
            work.record.heading = (work.notation.fill(r"-\text{eigenvalue}_@k", {}), "=")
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
        return sympy.Sum(self.work.once(_weights)(k) * factor, (k, 0, self._modes.number - 1))

    def _asymptote(self, x: Expr) -> Expr:
        work, modes, i = self.work, self._modes, self.work.letter("i")
        count, on, off, r, c, _ = modes.group
        load = work.named("omega", work.tidy(count * on * r / ((on + off) * c)))
        slowest = count * off / (count * r - c) - count * on / c
        work.step(
            r"The term with $@k = 0$ decays most slowly. Under the stability condition its square root is rational:",
            (modes.zero(0), work.tidy((count * r - c) / c)),
            (modes.rate(0), slowest),
        )
        work.record.heading = (work.notation.fill(r"\Pr\{@Q > @x\}", {}), r"\sim")
        others = sympy.Product(modes.rate(i) / (modes.rate(i) - modes.rate(0)), (i, 1, modes.number - 1))
        return load**count * sympy.exp(-(modes.rate(0) * x)) * (1 if modes.number == 1 else others)

    def _joint(self, fall: Expr) -> Expr:
        work, modes, state = self.work, self._modes, self.request.number
        (count, on, off, *_), k, i, j = modes.group, work.letter("k"), work.letter("i"), work.variable("j")
        term = sympy.binomial(k, i) * sympy.binomial(count - k, j - i)
        term *= modes.other ** (k - i) * modes.zero(k) ** (count - k - j + i)
        vector = work.function("u_", (k, j), sympy.Sum(term, (i, 0, k)))
        work.step(r"The coefficient of $@y^@j$ in the generating function is", vector)
        active = modes.group.sources_on(j if state is None else state)
        work.require(sympy.Le(j if state is None else state, count))
        term = modes.amplitude(k) * vector(k, active) * fall
        if self.request.name == "joint-pdf":
            return sympy.Sum(term * modes.rate(k), (k, 0, modes.number - 1))
        law = sympy.binomial(count, active) * on**active * off ** (count - active) * (on + off) ** -count
        return law - sympy.Sum(term, (k, 0, modes.number - 1))


def _weights(work: Workspace) -> Expr:
    """The weight of each exponential in the tail; for a numeric model, with a table of the first."""
    modes, k = work.once(Modes), work.letter("k")
    weight = work.function("W_", (k,), modes.amplitude(k) * modes.summed)
    work.step(r"The sum over the states is the generating function at $@y = 1$. So the tail has the weights", weight)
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
