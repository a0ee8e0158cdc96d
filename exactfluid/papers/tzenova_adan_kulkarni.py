"""Tzenova, Adan and Kulkarni, *Output Analysis of Multiclass Fluid Models with Static Priorities*.

The paper's own quantities come from `solvers/reference/jumps.py`, in floating point, and are held against
certified ones. That can confirm a statement as checked. The two refutations use certified values alone.
"""

from collections.abc import Iterator
from decimal import Decimal
from fractions import Fraction
from functools import cache, partial
from itertools import product
from typing import Any

from exactfluid.checking.claims import Claim
from exactfluid.checking.relations import Case
from exactfluid.exact.algebra.fields import BALLS, RATIONALS, column, diagonal, inverse, sparse
from exactfluid.exact.certified import Certified
from exactfluid.exact.numbers import decimal_context, to_fraction
from exactfluid.exact.precision import Value, certify, certify_one, working_precision
from exactfluid.flows.flux import Flux
from exactfluid.flows.layer import Layer
from exactfluid.papers.authoring import relation_claims
from exactfluid.solvers import planner
from exactfluid.solvers.matrix.riccati import return_matrix
from exactfluid.solvers.methods import METHODS
from exactfluid.solvers.reference.jumps import JumpModel
from exactfluid.sources.markov import Markov
from exactfluid.sources.on_off import OnOff
from exactfluid.systems.priority import PriorityNode
from exactfluid.systems.queue import FluidQueue

_SOURCES = [OnOff(1, 4, rate) for rate in (8, 3, 10, 2)]
_FLOATING = "the example's first three classes at the drains 6, 8 and 9, in floating point"


def _roughly(value: Any) -> Certified:
    """A floating-point value, with the allowance for its error that a comparison needs. This is no proof."""
    context, centre, allowance = decimal_context(60), Decimal(str(value)), Decimal("1e-28")
    return Certified(context.subtract(centre, allowance), context.add(centre, allowance), 25, method="jumps")


@cache
def _models() -> list[tuple[PriorityNode, JumpModel]]:
    return [(PriorityNode(_SOURCES[:3], drain), JumpModel(_SOURCES[:3], Fraction(drain), 35)) for drain in (6, 8, 9)]


def _higher_alone(node: PriorityNode) -> FluidQueue:
    """The higher classes' queue on the states of all classes."""
    source = node.outputs[-1].total.source
    rates = source._chain().rates()
    return FluidQueue(Markov(source.generator(), [rates[state - state % 2] for state in range(len(rates))]), node.drain)


def _outputs() -> Iterator[Case]:
    for node, model in _models():
        off, rate = map(_roughly, model.output())
        output = node.output(3)
        yield Case(
            {"mu": node.drain},
            {"gamma_2": output.off_fraction(), "nu_2": output.cycle_rate(), "gamma_jumps": off, "nu_jumps": rate},
        )


def _peak_rates() -> Iterator[Case]:
    for node, _ in _models():
        output, source = node.output(3), _SOURCES[2]
        values = {"p_o": output.peak_rate(), "B": output.on_time(), "C": output.off_time(), "p": source.rate}
        yield Case({"mu": node.drain}, values | {"alpha": source.turn_off, "beta": source.turn_on})


def _active_fraction(node: PriorityNode, model: JumpModel) -> Value:
    with planner.planning(METHODS, "matrix"):
        masses: list[Value] = planner.values(_higher_alone(node)._variable(), "empty_masses", model.minus)
    return sum(masses[1:], masses[0])


def _quiet(node: PriorityNode, states: list[int]) -> list[Value]:
    chances = node.output(3)._lowest.quiet_returns()
    return [chances[j // 2] for j in states]


def _active_states() -> Iterator[Case]:
    for node, model in _models():
        total, higher = node.output(3).total.joint(0), _higher_alone(node).joint(0)
        active = certify_one(partial(_active_fraction, node, model), 30, "matrix")
        for i, mass, whole in zip(model.minus, model.masses, model.law, strict=True):
            values = {
                "pi_ac_0": _roughly(mass),
                "pi_ac_oo": _roughly(whole),
                "pi_0": total[i],
                "pi_1": higher[i],
                "gamma": active,
            }
            yield Case({"mu": node.drain, "i": i}, values)


def _returns() -> Iterator[Case]:
    """ψ near s = 0 against the certified Ψ, and (4.5) at x = 0 and s = 1, where it is Riccati's equation."""
    node, model = _models()[0]
    found, near, psi = _higher_alone(node).matrices(), model.psi(model.mp.mpf(10) ** -40), model.psi(model.mp.one)

    def slope(j: int, i: int) -> Any:
        states = range(len(model.r1))
        return (model._real(model.p2[j]) * psi[j, i] - sum(model.Q[j, k] * psi[k, i] for k in states)) / model._real(
            model.r1[j]
        )

    for row, j in enumerate(found.filling):
        for place, i in enumerate(found.draining):
            values = {"Psi": found.psi[row][place], "psi": _roughly(near[j, i]), "slope": _roughly(slope(j, i))}
            values |= {"passed_down": _roughly(sum(psi[j, k] * slope(k, i) for k in model.minus))}
            yield Case({"j": j, "i": i}, values)


def _sending() -> Iterator[Case]:
    for node, model in _models():
        states = [j for j in model.plus if j % 2 == 0]
        quiet = certify(partial(_quiet, node), states, 30, "matrix")
        for j, chance in zip(states, quiet, strict=True):
            yield Case({"mu": node.drain, "j": j}, {"g": _roughly(model.g[j]), "stays_off": chance})


def _boundary_values(model: JumpModel, s: Any, rows: list[int], ends: list[int], true: list[list[Any]]) -> Any:
    """The values on `ends` of the sums of decaying modes that have the `true` values on as many `rows` of S_+."""
    psi, mp = model.psi(s), model.mp
    known = mp.matrix([[mp.mpf(str(value.value)) for value in row] for row in true])
    return mp.matrix([[psi[j, i] for i in ends] for j in rows]) ** -1 * known


def _psi_boundary() -> Iterator[Case]:
    node, model = _models()[0]
    true = _higher_alone(node).matrices(50).psi
    found = _boundary_values(model, model.mp.mpf(10) ** -40, model.plus, model.minus, [list(row) for row in true])
    for (row, j), (place, i) in product(enumerate(model.minus), repeat=2):
        yield Case({"j": j, "i": i}, {"psi_boundary": _roughly(found[row, place]), "delta": int(j == i)})


def _g_boundary() -> Iterator[Case]:
    node, model = _models()[0]
    rows, ends = ([j for j in states if j % 2 == 0] for states in (model.plus, model.minus))
    quiet = certify(partial(_quiet, node), rows, 50, "matrix")
    found = _boundary_values(model, model.mp.inf, rows, ends, [[chance] for chance in quiet])
    for row, j in enumerate(ends):
        yield Case({"j": j}, {"g_boundary": _roughly(1 - found[row])})


def _sending_slopes() -> Iterator[Case]:
    """From the level x, the content first passes down to 0. So on S_+, g(x) = 1 − Ψ e^(Ux) 1.

    Ψ and U are those of the higher classes, in a chain that dies when the lowest class turns on.
    """
    leaving = _SOURCES[2].turn_on
    flux = Flux(FluidQueue(_SOURCES[:2], 6)._flow.layer, leaving)

    def value(name: str, row: int) -> Value:
        psi, ones = return_matrix(flux), column(BALLS, [1] * len(flux.down))
        falling = flux.block(BALLS, flux.down, flux.down) + flux.block(BALLS, flux.down, flux.up) * psi
        g, j = [1 - chance for chance in (psi * ones).entries()], flux.up[row]
        among = sum(flux.generator[j, k] * chance for k, chance in zip(flux.up, g, strict=True))
        found: Value = -(psi * falling * ones)[row, 0] if name == "dg_j" else among - g[row] * BALLS.number(leaving)
        return found

    for row, j in enumerate(flux.up):
        values = {name: certify_one(partial(value, name, row), 30, "matrix") for name in ("dg_j", "Qg_j")}
        yield Case({"j": j}, values | {"r_j": flux.layer.drift(j), "leaving": leaving})


def _derivative() -> Iterator[Case]:
    """Two classes at the drain 6; the inactive period starts with class 2 in its stationary law.

    The derivative of (4.5) at s = 0, summed over the end states, is K d = c_+ + Ψ c_−, with c = p_2 / |r_1|.
    """
    node = PriorityNode(_SOURCES[:2], 6)
    flux, law = Flux(_higher_alone(node)._flow.layer), [p.exact for p in _SOURCES[1].stationary()]

    def slope() -> Value:
        psi = return_matrix(flux)
        up, down = (
            column(BALLS, [_SOURCES[1].rate * (j % 2) / abs(flux.layer.drift(j)) for j in states])
            for states in (flux.up, flux.down)
        )
        growth = flux.block(BALLS, flux.up, flux.up) + psi * flux.block(BALLS, flux.down, flux.up)
        value: Value = (column(BALLS, law).transpose() * inverse(growth) * (up + psi * down))[0, 0]
        return value

    arrived = node.output(1).on_time().exact * to_fraction(_SOURCES[1]._mean_rate(RATIONALS))
    yield Case({"p": "(8, 3)", "mu": 6}, {"dpsi_ds": certify_one(slope, 30, "matrix"), "mean_A_2": arrived})


def _root_counts() -> Iterator[Case]:
    """An eigenvector on S_− extends through ψ(s_k) to one with Qφ = s_k Rφ, so R⁻¹Q has no fewer such roots."""
    for classes, drain in ((2, 6), (3, 6), (3, 9), (4, 7)):
        flow = FluidQueue(_SOURCES[:classes], drain)._flow.layer
        values = {"roots": _growing_modes(flow, [0] * flow.chain.size), "draining": flow.signs.count(-1)}
        yield Case({"classes": classes, "mu": drain}, values)


def _mode_counts(off_states: bool) -> Iterator[Case]:
    """The λ_k(s) at s = 1; or the λ_k among the states with the lowest class off, which it leaves at the rate 1."""
    for node, _ in _models()[::2]:
        flow = (node.output(2).total if off_states else _higher_alone(node))._flow.layer
        killing = [1 if off_states else _SOURCES[2].rate * (j % 2) for j in range(flow.chain.size)]
        counts = {"roots": flow.chain.size - _growing_modes(flow, killing, -1), "draining": flow.signs.count(-1)}
        yield Case({"mu": node.drain}, counts)


def _growing_modes(flow: Layer, killing: list[Any], sign: int = 1) -> int:
    """How many eigenvalues of sign · R⁻¹ (Q − killing) are proved to have a positive real part."""
    size = flow.chain.size
    generator = sparse(RATIONALS, size, size, flow.chain.entries()) - diagonal(RATIONALS, killing)
    scaled = diagonal(RATIONALS, [sign / drift for drift in flow.listed_drifts]) * generator
    with working_precision(128):
        return sum(count for root, count in scaled.charpoly().complex_roots() if root.real > 0)


def _uninterrupted() -> Iterator[Case]:
    for drain in (9, 10, 12):
        node, model = PriorityNode(_SOURCES[:2], drain), JumpModel(_SOURCES[:2], Fraction(drain), 35)
        idle = _roughly(model.masses[0] + model.masses[2])
        yield Case(
            {"mu": drain}, {"B": node.output(2).on_time(), "C": node.output(2).off_time(), "idle": idle, "beta": 1}
        )


def _first_class() -> Iterator[Case]:
    """The output of the first class is a busy-period source, whose mean periods are known."""
    for drain in (3, 6):
        output = PriorityNode(_SOURCES[:1], drain).output(1)
        cycle = 1 + 1 / (Fraction(4 * drain, 8) - (1 - Fraction(drain, 8)))
        yield Case(
            {"mu": drain}, {"gamma_1": 1 / cycle, "nu_1": 1 / cycle, "pi_1": output.total.joint(0)[0], "beta": 1}
        )


def _example() -> Iterator[Case]:
    def on_time(number: int, drain: Any) -> Any:
        return PriorityNode(_SOURCES[:number], drain).output(number).on_time()

    step = Fraction(1, 10**9)
    values = {
        f"{side}_{k}_{mu}": on_time(k, mu + shift)
        for k, mu in ((2, 8), (3, 8), (3, 11))
        for side, shift in (("at", 0), ("after", step))
    }
    yield Case(
        {},
        values
        | {"B_1": on_time(1, 9), "B_4": on_time(4, "23.02"), "load": PriorityNode(_SOURCES, 10).output(4).load()},
    )


_claim = relation_claims("tzenova-adan-kulkarni", on=_FLOATING)


def claims() -> list[Claim]:
    """The paper's statements."""
    returns = partial(_claim, cases=_returns, on="the example's first three classes at the drain 6, in floating point")
    example = partial(_claim, cases=_example, on="the four-class example")
    return [
        example(
            "eq-2.1",
            "The stability condition, with the example's mean input 23/5; here at the drain 10.",
            "load = 23/5/10",
        ),
        _claim(
            "peak-rate",
            "A definition, in section 2: the peak rate p_o that keeps the mean rate. a and b are the output's two "
            "switching rates.",
            "p_o = p*beta/(alpha + beta)*(a + b)/b",
            cases=_peak_rates,
            let={"a": "1/B", "b": "1/C"},
            on="the example's first three classes at the drains 6, 8 and 9",
        ),
        _claim(
            "section-3",
            "The mean periods when S_+ is empty. idle is the sum of pi(i, 0) over the states with the class off.",
            "B = (1 - idle)/(beta*idle); C = 1/beta",
            cases=_uninterrupted,
            on="two classes at three drains, in floating point",
        ),
        _claim(
            "theorem-4.1",
            "The output of the highest class.",
            "gamma_1 = pi_1; nu_1 = pi_1*beta",
            cases=_first_class,
            on="one source at two drains",
        ),
        _claim(
            "theorem-4.2",
            "The output of the lowest class, as the theorem computes it.",
            "gamma_2 = gamma_jumps; nu_2 = nu_jumps",
            cases=_outputs,
        ),
        *(
            _claim(
                f"root-count-{lemma}",
                f"The number of eigenvalues with a real part of at most 0, before Lemma {lemma}.",
                "roots = draining",
                cases=partial(_mode_counts, lemma == "4.5"),
                on="the example's first three classes at the drains 6 and 9",
            )
            for lemma in ("4.3", "4.5")
        ),
        returns(
            "lemma-4.3",
            "The lemma's psi at s = 0 is the law Psi of the state that ends an inactive period.",
            "Psi = psi",
        ),
        returns(
            "eq-4.5",
            "The slope of psi at x = 0 by this equation is that of first passing down to level 0.",
            "slope = passed_down",
        ),
        returns(
            "eq-4.6",
            "The boundary condition: the sum of decaying modes that is the true Psi on S_+ has these values on S_-.",
            "psi_boundary = delta",
            cases=_psi_boundary,
        ),
        _claim(
            "eq-4.7",
            "The jump generator's stationary law is that of the active periods.",
            "pi_1 = gamma*pi_ac_oo",
            cases=_active_states,
        ),
        _claim(
            "root-count",
            "The number of s_k with positive real part, before Theorem 4.4. The root s = 0 is the other one.",
            "roots = draining",
            "roots = draining - 1",
            cases=_root_counts,
            on="the example's first 2, 3 and 4 classes, with S_+ not empty",
        ),
        _claim(
            "remark-4.4",
            "The derivative of psi in s at 0, in the remark before Theorem 4.4, summed over the end states. It "
            "lacks a minus sign.",
            "dpsi_ds = mean_A_2",
            "dpsi_ds = -mean_A_2",
            cases=_derivative,
            on="two classes",
        ),
        _claim(
            "theorem-4.4",
            "The masses at 0 that its equations give are those of the total content.",
            "pi_0 = gamma*pi_ac_0",
            cases=_active_states,
        ),
        _claim(
            "lemma-4.5",
            "The lemma's solution g is the chance that class 2 sends anything in an inactive period.",
            "1 - stays_off = g",
            cases=_sending,
        ),
        _claim(
            "eq-4.8",
            "The differential equation of the true g, at x = 0 in S_+. Qg_j is entry j of Q g on the states with class "
            "2 off, and leaving is the rate out of them.",
            "r_j*dg_j = -Qg_j - leaving",
            cases=_sending_slopes,
            on="the example's first three classes at the drain 6",
        ),
        returns(
            "eq-4.9",
            "The boundary condition: 1 plus the sum of decaying modes that is the true g on S_+ is 0 on S_-.",
            "1 - g_boundary = 1",
            cases=_g_boundary,
        ),
        example(
            "figure-5.2",
            "The mean on times B_k: their values for a wide drain, and their jumps just after the drains 8 and 11.",
            "B_1 = 1/4; B_4 = 1/4; after_2_8 > at_2_8 + 1/100; after_3_8 > at_3_8 + 1/100; after_3_11 > at_3_11 "
            "+ 1/100",
        ),
    ]
