"""Sericola and Tuffin, *A Fluid Queue Driven by a Markovian Queue*.

The true b_j(n) come from the matrix solution, which does not use the paper's recursion.
"""

from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import cache, partial
from itertools import pairwise, product
from typing import Any

import sympy

from exactfluid.checking.claims import Claim
from exactfluid.checking.relations import Case
from exactfluid.language.symbols import symbol
from exactfluid.papers.authoring import relation_claims, twice
from exactfluid.sources.markov import Markov
from exactfluid.sources.on_off import OnOff
from exactfluid.sources.phase_type import PhaseType
from exactfluid.sources.queues import MMK, MPHK
from exactfluid.systems.derivation import derive
from exactfluid.systems.queue import FluidQueue

_ERLANG = PhaseType([1, 0], [[-2, 2], [0, -2]])
_TWO_STATES = [[-1, 1], [2, -2]]
_MODELS: dict[str, Callable[[], FluidQueue]] = {
    "M/E2/1 with room for 3": lambda: FluidQueue(MPHK("1/3", _ERLANG, 2, max_customers=3), 1),
    "A = [[-1, 1], [2, -2]], r = (1, 3), c = (2, 2)": lambda: FluidQueue(Markov(_TWO_STATES, [1, 3]), [2, 2]),
    "A = [[-1, 1], [2, -2]], r = (0, 2), c = (2, 1)": lambda: FluidQueue(Markov(_TWO_STATES, [0, 2]), [2, 1]),
}
_ON = "three chains, for n up to 4"
_TERMS = 60


class _Solved:
    """A finite queue with one draining state, in exact matrices."""

    def __init__(self, queue: FluidQueue) -> None:
        found, flow = queue.matrices(), queue._flow.layer
        self.queue, self.generator = queue, queue.source.generator()
        self.growth: Any = sympy.Matrix(found.K)
        self.closing = sympy.Matrix(found.closing)
        self.law, self.drifts = sympy.Matrix([queue.source.stationary()]), sympy.Matrix(flow.listed_drifts)
        self.theta, self.lam = min(drift for drift in self.drifts if drift > 0), -min(self.generator.diagonal())
        self.initial = sympy.Matrix([found.initial])
        step, tail = (
            sympy.eye(self.growth.rows) + self.growth * self.theta / self.lam,
            -self.initial * self.growth.inv(),
        )
        self.common = {"rho": queue.load(), "theta": self.theta, "theta_0": self.drifts[0]}
        self.common["mean_drift"] = (self.law * self.drifts)[0]
        self.b: list[Any] = []
        for _ in range(10):
            self.b.append(self.law - tail * self.closing)
            tail *= step


@cache
def _solved() -> dict[str, _Solved]:
    return {name: _Solved(build()) for name, build in _MODELS.items()}


def _coefficients(last: int = 4) -> Iterator[Case]:
    """g is b_j(n) / b_0(0): the solution of the recursion from the start 1."""
    for name, model in _solved().items():
        step, drifts = sympy.eye(model.generator.rows) + model.generator / model.lam, model.drifts
        for n in range(last + 1):
            b, start = model.b[n], model.b[0][0]
            for j in range(b.cols):
                values = {
                    "b_j": b[j],
                    "g_0": b[0] / start,
                    "b_next": model.b[n + 1][j],
                    "bP_j": (b * step)[j],
                    "theta_j": drifts[j],
                }
                values |= {"filling": ((b * drifts)[0] - b[0] * drifts[0]) / start, "pi_j": model.law[j], "F_0": start}
                yield Case({"model": name, "n": n, "j": j}, model.common | values | {"g": b[j] / start})


def _levels() -> Iterator[Case]:
    """The blocks come from the source level by level, and not from its whole generator."""
    model = _solved()["M/E2/1 with room for 3"]
    source, places = model.queue.source, [[0], [1, 2], [3, 4], [5, 6]]
    for n, level in product(range(5), range(1, len(places))):
        b = [model.b[n].extract([0], states) for states in places]
        below = b[level - 1] * sympy.Matrix(source.blocks(level - 1).up) / model.lam
        within = b[level] + b[level] * sympy.Matrix(source.blocks(level).local) / model.lam
        is_top = level + 1 == len(places)
        above = 0 * within if is_top else b[level + 1] * sympy.Matrix(source.blocks(level + 1).down) / model.lam
        filling = sum(model.drifts[j] * model.b[n][j] for states in places[1 : n + 1] for j in states)
        for phase, j in enumerate(places[level]):
            values = {"below": below[phase], "within": within[phase], "above": above[phase], "b_j": model.b[n][j]}
            values |= {"b_next": model.b[n + 1][j], "theta_j": model.drifts[j]}
            values |= {"g_0": model.b[n][0] / model.b[0][0], "filling": filling / model.b[0][0]}
            yield Case({"n": n, "level": level, "phase": phase}, model.common | values)


def _slopes() -> Iterator[Case]:
    """Both sides of (1) are sums of the same exponentials, so it is enough to compare Taylor coefficients."""
    for name, model in _solved().items():
        for n in range(5):
            slope = model.initial * model.growth**n * model.closing
            level = model.initial * model.growth ** (n - 1) * model.closing + (model.law if n == 0 else 0 * model.law)
            for j, drift in enumerate(model.drifts):
                yield Case(
                    {"model": name, "n": n, "j": j},
                    {"theta_j": drift, "dF_j": slope[j], "FA_j": (level * model.generator)[j]},
                )


def _recursion(model: _Solved) -> Iterator[Any]:
    """The rows that (3) gives from the start b_0(0) = 1."""
    size = model.generator.rows
    row, step = sympy.eye(size)[0, :], model.generator / model.lam * sympy.diag(*model.drifts).inv() * model.theta
    for _ in range(_TERMS):
        yield row
        row = row + row * step


def _limits() -> Iterator[Case]:
    for name, model in _solved().items():
        *_, last = rows = list(_recursion(model))
        for j in range(last.cols):
            rise = min(later[j] - row[j] for row, later in pairwise(rows))
            yield Case({"model": name, "j": j}, model.common | {"rise": rise, "g": last[j], "pi_j": model.law[j]})


def _poisson_sums(each_state: bool) -> Iterator[Case]:
    x = sympy.Rational(1, 2)
    for name, model in _solved().items():
        mean = model.lam * x / model.theta
        series = sum((g * mean**n / sympy.factorial(n) for n, g in enumerate(_recursion(model))), 0 * model.law)
        truths = model.queue.joint(x, method="series") if each_state else [model.queue.cdf(x, method="series")]
        for j, (truth, value) in enumerate(zip(truths, series if each_state else [sum(series)], strict=True)):
            values = {"F": truth, "S": value, "x": x, "lambda": model.lam}
            yield Case({"model": name, "j": j}, model.common | values)


def _truncations() -> Iterator[Case]:
    for name, model in _solved().items():
        for x in (1, 40):
            (value,) = model.queue.recursion("sympy").cdf([x], "1/1000").values
            yield Case({"model": name, "x": x}, {"F": model.queue.cdf(x), "F_N": value, "epsilon": Fraction(1, 1000)})


def _phase_type_blocks() -> Iterator[Case]:
    down = MPHK("1/3", _ERLANG, 2).blocks(2).down
    exits, start = -sympy.Matrix(_ERLANG.subgenerator) * sympy.ones(2, 1), _ERLANG.initial
    for i in range(2):
        for j in range(2):
            values = {"A_ij": down[i, j], "T1_i": -exits[i], "alpha_j": start[j], "alpha_T1": -exits.dot(start)}
            yield Case({"model": "M/E2/1", "i": i, "j": j}, values)


def _resting() -> Iterator[Case]:
    """Five on-off sources, where state 1 has zero drift."""
    queue = FluidQueue(OnOff("1/10", 1, 1, count=5), 1)
    model, others = _Solved(queue), [0, 2, 3, 4, 5]
    full = model.generator
    censored = full.extract(others, others) - full.extract(others, [1]) * full.extract([1], others) / full[1, 1]
    scaled = FluidQueue(Markov(censored, others), 1)
    for n, b in enumerate(model.b[:5]):
        values = {"F_zero": b[1], "F_A": (b.extract([0], others) * full.extract(others, [1]))[0], "A_00": full[1, 1]}
        j, slope = others[n], (model.b[n + 1] - b) * model.lam / model.theta
        values |= {"theta_j": model.drifts[j], "dF_j": slope[j], "A_0j": full[1, j]}
        values |= {
            "FA_j": (b.extract([0], others) * full.extract(others, [j]))[0],
            "F_S": queue.joint(1, states=others[n])[0],
            "G": scaled.joint(1, states=n)[0],
            "pi_S": 1 - model.law[1],
        }
        yield Case({"n": n}, values)


def _figure(arrival: str, rate: str) -> Iterator[Case]:
    one, ten = (FluidQueue(MMK(arrival, 1, rate, servers), 1) for servers in (1, 10))
    for x in (1, 10, 100, 200):
        yield Case({"x": x}, {"rho_1": one.load(), "rho_10": ten.load(), "tail_1": one.sf(x), "tail_10": ten.sf(x)})


def _server_loads() -> Iterator[Case]:
    for servers in (1, 2, 3):
        source = MMK("beta", "gamma", "r", servers)
        law: list[Any] = source.stationary(servers)
        busy = sum(k * p for k, p in enumerate(law)) + servers * (1 - sum(law))
        yield Case({"K": servers}, {"rho": busy * symbol("r") / symbol("c")})


def _any_servers() -> Iterator[Case]:
    yield Case({}, {"rho": derive(FluidQueue(MMK("beta", "gamma", "r", "K"), "c"), "load", compare=False).expr})


_claim = relation_claims("sericola-tuffin", cases=_coefficients, on=_ON)


def claims() -> list[Claim]:
    """The paper's statements."""
    step = "b_next = (1 - theta/theta_j)*b_j + theta/theta_j*bP_j"
    mass, true_mass = "1 - rho", "mean_drift/theta_0"
    feedback = f"({mass})*g_0 = {mass} + ({mass})*filling/(-theta_0)"
    drift = "mean_drift is the sum of theta_j*pi_j."
    start = "g is the recursion's solution from the start b_0(0) = 1, so the paper's b_j(n) is (1 - rho)*g."
    filling = f"{start} filling is the sum of theta_j*g over the filling states. The relation holds for any start."
    poisson = [f"F = exp(-lambda*x/theta)*({first})*S" for first in (mass, true_mass)]
    appendix = {"cases": _resting, "on": "five on-off sources with one state of zero drift"}
    by_levels = {"cases": _levels, "on": "M/E2/1 with room for 3, for n up to 4"}
    figure = "rho_1 = rho_10 = {}; tail_10 > tail_1"
    return [
        _claim("eq-1", "The differential equations. FA_j is entry j of F(x)A.", "theta_j*dF_j = FA_j", cases=_slopes),
        _claim(
            "boundary-condition",
            f"The mass F_0(0), stated after (1). It is right for a constant drain and no input in state 0. {drift}",
            f"F_0 = {mass}",
            f"F_0 = {true_mass}",
        ),
        *twice(
            _claim(
                "theorem-2.1",
                f"F_j(x) as a Poisson series. {start} S is the sum of g*(lambda*x/theta)^n/n! over n. Only the start "
                f"needs correcting. {drift}",
                *poisson,
                cases=partial(_poisson_sums, True),
                on=f"three chains, with {_TERMS} terms",
            ),
            "eq-2",
        ),
        _claim("eq-3", "The recursion. bP_j is entry j of b(n)P.", step),
        *twice(_claim("proposition-2.2", f"b_0(n) from the other states. {filling}", feedback), "eq-4"),
        _claim(
            "lemma-2.3",
            f"The mean drift. {drift} F_0 is F_0(0).",
            f"mean_drift = theta_0*({mass})",
            "mean_drift = theta_0*F_0",
        ),
        _claim(
            "proposition-2.4",
            f"The coefficients are at most the stationary law. {start}",
            f"pi_j >= ({mass})*g >= 0",
            f"pi_j >= {true_mass}*g >= 0",
            cases=partial(_coefficients, 8),
            on="three chains, for n up to 8",
        ),
        _claim(
            "proposition-2.5",
            f"The coefficients increase to the stationary law. {start} It is taken at n = {_TERMS - 1}, and rise is "
            "its least step up to there.",
            *(f"rise >= 0; abs(pi_j - ({first})*g) < pi_j/1000" for first in (mass, true_mass)),
            cases=_limits,
            on=f"three chains, with {_TERMS} terms",
        ),
        _claim(
            "eq-5",
            "The recursion by levels. below, within and above are entry j of b(n) times the three blocks of P.",
            "b_next = (1 - theta/theta_j)*b_j + theta/theta_j*(below + within + above)",
            **by_levels,
        ),
        _claim(
            "eq-6",
            f"Relation (4) by levels. {start} filling is the sum of theta_j*g over the levels 1 to n alone.",
            feedback,
            **by_levels,
        ),
        _claim(
            "eq-7",
            f"P(Q <= x) as a Poisson series. {start} S is the sum of g*(lambda*x/theta)^n/n! over n and j.",
            *poisson,
            cases=partial(_poisson_sums, False),
            on=f"three chains, with {_TERMS} terms",
        ),
        _claim(
            "eq-8",
            "With this N, or the earlier N', the algorithm's value F_N is within epsilon of the whole series F.",
            "abs(F - F_N) <= epsilon",
            cases=_truncations,
            on="three chains, from the corrected start",
        ),
        _claim(
            "m-ph-1-blocks",
            "The block of M/PH/1 that leads one level down, in section 4. The printed product is a number, not a "
            "matrix.",
            "A_ij = -alpha_T1",
            "A_ij = -T1_i*alpha_j",
            cases=_phase_type_blocks,
            on="M/E2/1",
        ),
        _claim(
            "m-m-k-load",
            "The load under M/M/K, in section 4.",
            "rho = beta*r/(gamma*c)",
            cases=_server_loads,
            symbols="beta gamma r c",
            on="K up to 3",
            general={"cases": _any_servers},
            reason="by exact algebra, for all K",
        ),
        *(
            _claim(
                f"figure-{number}",
                "The load, and that M/M/10 has the heavier tail.",
                figure.format(load),
                cases=partial(_figure, arrival, rate),
                on="four points",
            )
            for number, arrival, rate, load in ((1, "0.8", "1.2", "0.96"), (2, "0.4", "2", "0.8"))
        ),
        _claim(
            "eq-9",
            "The equations, split by the states' drift. F_A is F_S times A_SS0, and FA_j is entry j of F_S times A_SS.",
            "theta_j*dF_j = FA_j + F_zero*A_0j; 0 = F_A + F_zero*A_00",
            **appendix,
        ),
        _claim(
            "eq-10",
            "The states of zero drift, eliminated. F_A is F_S times A_SS0, and FA_j is entry j of F_S times A_SS.",
            "F_zero = -F_A/A_00; theta_j*dF_j = FA_j - F_A/A_00*A_0j",
            **appendix,
        ),
        _claim(
            "appendix-proposition",
            "The other states follow from the censored chain's solution G.",
            "F_S = pi_S*G",
            **appendix,
        ),
    ]
