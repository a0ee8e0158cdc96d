"""Closed forms for any small chain with one draining state, from the solvers' own linear algebra over symbols."""

import math

import sympy

from exactfluid.exact import limits
from exactfluid.exact.errors import PrecisionError, UnsupportedError
from exactfluid.flows.censoring import CensoredChain
from exactfluid.language.rational_functions import RationalFunctions
from exactfluid.language.symbols import Expr, to_sympy
from exactfluid.solvers.one_drain.moments import moments
from exactfluid.solvers.one_drain.populations import population_moments
from exactfluid.solvers.transform import Transform, has_single_phase_tail
from exactfluid.sources.on_off import OnOff
from exactfluid.sources.queues import MMK, MarkovianQueue
from exactfluid.symbolic.workspace import Workspace

_EQUATIONS = (
    r"Let $\varphi_j(s) = \mathrm{E}[e^{-sQ}; X = j]$, with $A$ the generator and $\Theta$ the drifts. The "
    r"differential equations become $\varphi (A - s\Theta) = -s F(0) \Theta$, whose right side is zero except in the "
    r"draining state. The other equations give each $\varphi_j$ as a multiple of that state's, and their sum fixes "
    r"the scale."
)


def no_closed_form(what: str, instead: str = "`solve` gives certified values") -> UnsupportedError:
    """The error for a quantity that has no known formula."""
    return UnsupportedError(f"no closed form is known for {what}; {instead}")


def load(work: Workspace) -> Expr:
    """Mean input over mean drain."""
    if work.conditions.load is None:
        raise no_closed_form("the load, since this chain's stationary law is not a rational function")
    mean_input, mean_drain = (work.tidy(work.field.expression(mean)) for mean in work.layer.means(work.field))
    work.step(
        "Under the stationary law of the source,",
        (r"\text{mean input}", mean_input),
        (r"\text{mean drain}", mean_drain),
    )
    return work.tidy(work.conditions.load)


def empty(work: Workspace) -> Expr:
    """P(Q = 0)."""
    layer, field = work.layer, work.field
    origin, traffic = _draining_state(work, "the empty probability"), load(work)
    work.step("The drain is left unused only in the draining state with $Q = 0$, and on average by the mean shortfall.")
    if layer.has_chain:
        mass, rests = layer.boundary_mass(field), list(CensoredChain(layer, field).row(origin).rests.values())
    else:
        mass, rests = field.number(1 - traffic), list(map(field.number, _population_rests(work)))
    if rests:
        work.step("The buffer stays empty through the visits to states of zero drift that follow.")
    value = work.tidy(field.expression(mass * sum(rests, field.number(1))))
    return 1 - traffic if work.tidy(value + traffic) == 1 else value


def _population_rests(work: Workspace) -> list[Expr]:
    """With a symbolic count: the time with just one source on, per unit of time with none, if its drift is zero."""
    source = work.layer.source
    if _drift_of_one(work) == 1:
        return []
    if not isinstance(source, OnOff) or source.turn_off is None:
        raise no_closed_form("the empty probability with a symbolic count and states of zero drift")
    # It is entered from state 0 alone while the buffer is empty, and left downwards or upwards.
    return [source.count * source.turn_on / (source.turn_off + (source.count - 1) * source.turn_on)]


def _drift_of_one(work: Workspace) -> int | None:
    """The sign of the drift while one source is on, or one server busy."""
    source = work.layer.source
    if not isinstance(source, OnOff | MarkovianQueue):
        return None
    return work.conditions.region.sign(source.rate - work.layer.constant_drain)


def moment(work: Workspace, order: int, central: bool = False) -> Expr:
    """E Q^order, or with `central` the variance."""
    layer, source = work.layer, work.layer.source
    _draining_state(work, "the moments")
    if _is_population(work) and isinstance(source, OnOff | MarkovianQueue):
        values = population_moments(source, layer.constant_drain, work.field, order)
        work.step(
            r"The generator of the pair (sources on, $Q$) has mean zero on each product of a falling factorial of the "
            r"first and a power of the second. Taken by total degree, these equations are triangular."
        )
    elif layer.has_chain and source._is_rational():
        _check_size(work)
        values = moments(layer, work.field, order)
        work.step(_EQUATIONS + r" Each Taylor coefficient at $s = 0$ solves a linear system.")
    else:
        raise no_closed_form("the moments of this model")
    if central:
        first, second = (work.tidy(work.field.expression(value)) for value in values[1:])
        work.step("The first two moments are", (r"\mathrm{E}[Q]", first), (r"\mathrm{E}[Q^2]", second))
    return work.tidy(work.field.expression(values[2] - values[1] ** 2 if central else values[order]))


def rational_transform(work: Workspace, s: Expr) -> Expr:
    """E e^(−sQ) for a finite chain."""
    layer = work.layer
    _draining_state(work, "this quantity")
    _check_size(work)
    field = RationalFunctions([*layer.parameters(), s])
    pinned, (mean_input, mean_drain) = Transform(layer, field).pinned(field.number(s)), layer.means(field)
    work.step(_EQUATIONS)
    return field.expression((mean_input - mean_drain) * pinned.mass / pinned.drift)


def transform(work: Workspace, generating: bool) -> Expr:
    """E e^(−sQ), or Σ b(n) z^n, which is that at s = θ (1 − z) / z, over 1 − z."""
    layer, variable = work.layer, work.variable("z" if generating else "s")
    if not (layer.has_chain and (layer.chain.ends or has_single_phase_tail(layer))):
        raise no_closed_form("the transform of this model")
    origin = _draining_state(work, "the transform")
    birth_death = origin == 0 and layer.chain.size == layer.chain.head
    if not layer.chain.ends and not birth_death:
        raise no_closed_form("the transform of an infinite chain that is not a birth-death process draining in state 0")
    rate = work.tidy(layer.poisson_rate) if generating else None
    if birth_death and (not layer.chain.ends or layer.chain.size > (3 if layer.source.is_symbolic else 6)):
        return _continued_fraction(work, variable, rate)
    s = sympy.Dummy("s", positive=True) if generating else variable
    result = rational_transform(work, s)
    if generating:
        _poisson_step(work, rate)
        result = result.xreplace({s: rate * (1 - variable) / variable}) / (1 - variable)
    return work.tidy(result, variable)


def population_decay(work: Workspace) -> Expr | None:
    """The decay rate for identical exponential sources, from their effective bandwidth; None for other models."""
    source, drain = work.layer.source, to_sympy(work.layer.constant_drain)
    if isinstance(source, OnOff) and source.turn_off is not None:
        on, off, rate, count = map(to_sympy, (source.turn_on, source.turn_off, source.rate, source.count))
        share = drain / count
        work.step(
            r"At the decay rate $\zeta$ each source, with its share of the drain, makes the matrix $A + \zeta\Theta$ "
            r"singular. That is a linear equation in $\zeta$ once the root 0 is removed."
        )
        return work.tidy(off / (rate - share) - on / share)
    if isinstance(source, MMK) and source.servers == "inf" and source.max_customers is None:
        work.step(
            r"In the long run the input is compound Poisson, with one exponential amount $Y$ for each customer. The "
            r"decay rate $\zeta$ makes the arrival rate times $\mathrm{E}[e^{\zeta Y}] - 1$ equal "
            r"$\zeta$ times the drain."
        )
        return work.tidy(to_sympy(source.service / source.rate) - to_sympy(source.arrival) / drain)
    return None


def _continued_fraction(work: Workspace, variable: Expr, rate: Expr | None) -> Expr:
    """The transform of a birth-death chain through the ratios R_j = φ_j / φ_{j−1}, with s = top / bottom."""
    layer, chain = work.layer, work.layer.chain
    _check_size(work)
    theta = None if rate is None else work.abbreviate("theta", rate)
    top, bottom = (variable, 1) if theta is None else (theta * (1 - variable), variable)
    ups, downs = (
        [to_sympy(getattr(chain.level(j), side).get((0, 0), 0)) for j in range(chain.head)] for side in ("up", "down")
    )
    drifts, last = list(map(to_sympy, layer.listed_drifts)), chain.head - 1
    while not chain.ends and last > 1 and all(values[last - 1] == values[last] for values in (ups, downs, drifts)):
        last -= 1
    work.step(
        _EQUATIONS + r" In a birth-death chain the ratios $R_j = \varphi_j / \varphi_{j-1}$ form a continued fraction."
    )
    if theta is not None:
        _poisson_step(work, theta)
    ratios: list[Expr] = []
    for j in range(last, 0, -1):
        leaving = (ups[j] + downs[j]) * bottom + sympy.Mul(drifts[j], top) if drifts[j] != 0 else ups[j] + downs[j]
        entering = ups[j - 1] * (bottom if drifts[j] != 0 else 1)
        if j == last and not chain.ends:
            work.step(r"Where the rates repeat, the fraction is periodic, and is the smaller root of a quadratic.")
            leaving = work.abbreviate("M", leaving)
            divisor = work.abbreviate("D", (leaving + sympy.sqrt(leaving**2 - 4 * ups[j] * downs[j] * bottom**2)) / 2)
            beyond = divisor / (divisor - ups[j] * bottom)
        elif j == last:
            divisor, beyond = leaving, sympy.S.One
        else:
            divisor = leaving - downs[j + 1] * ratios[0] * (bottom if drifts[j] != 0 else 1)
        ratios.insert(0, work.abbreviate(f"R_{j}", entering / divisor))
    mass = work.abbreviate(
        "Y", 1 + sympy.Add(*(math.prod(ratios[:j]) * (beyond if j == last else 1) for j in range(1, last + 1)))
    )
    mean_input, mean_drain = layer.means(work.field)
    shortfall = work.abbreviate("delta", work.tidy(work.field.expression(mean_drain - mean_input)))
    drift = drifts[0] + sympy.Add(
        *(drifts[j] * math.prod(ratios[:j]) * (beyond if j == last else 1) for j in range(1, last + 1))
    )
    return shortfall * mass / (work.abbreviate("W", -drift) * (1 if theta is None else 1 - variable))


def _poisson_step(work: Workspace, rate: Expr) -> None:
    work.step(
        r"The Poisson series of $\Pr\{Q \le x\}$ gives $\sum_n b(n) z^n = \mathrm{E}[e^{-sQ}] / (1 - z)$ at "
        r"$s = \theta (1 - z) / z$, where the largest exit rate over drift of a filling state is",
        (r"\theta", work.written_out(rate)),
    )


def _draining_state(work: Workspace, what: str) -> int:
    layer = work.layer
    if not (layer.has_one_draining_state if layer.has_chain else _drift_of_one(work) in (0, 1)):
        raise no_closed_form(f"{what} unless exactly one state drains and finitely many have zero drift")
    return layer.signs.index(-1) if layer.has_chain else 0


def _is_population(work: Workspace) -> bool:
    source = work.layer.source
    if isinstance(source, OnOff):
        return source.turn_off is not None
    return isinstance(source, MarkovianQueue) and source.servers == "inf" and source.max_customers is None


def _check_size(work: Workspace) -> None:
    if work.layer.chain.size > limits.SYMBOLIC_STATES:
        raise PrecisionError(
            f"the chain lists {work.layer.chain.size} states; the limit for a formula is {limits.SYMBOLIC_STATES}"
        )
