"""The textbook's formulas, against certified values at points of the tests' own and against their printed forms."""

from fractions import Fraction

import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles import evaluate, holds
from textbook import CASES, ONE, QUEUE_RATES, RATES, UNLIKE, UNLIKE_RATES, catastrophes, vacations

import exactfluid as ef
from exactfluid.symbolic.rules.populations.anick_mitra_sondhi import AnickMitraSondhi
from exactfluid.symbolic.rules.populations.decay import EffectiveBandwidth
from exactfluid.symbolic.rules.two_state.letters import TwoStates
from exactfluid.symbolic.verify.exact import vanishes
from exactfluid.systems.asking import Where, results
from exactfluid.systems.quantities import find_quantity

Q = ef.FluidQueue
alpha, beta, r, c, size, lam, mu, xi, x = sympy.symbols("alpha beta r c B lambda mu xi x", positive=True)
POINT = {"x": Fraction(3, 4), "t": Fraction(2, 5), "s": Fraction(3, 2), "p": Fraction(1, 70)}


def agrees(model, quantity, values, **options):
    """Tell whether `expr`, which is what `check` reads, has the certified value where its conditions hold."""
    formula = ef.derive(model, quantity, compare=False, **options)
    name, _, number = quantity.partition(":")
    asked, point = find_quantity(name), values | POINT
    at = POINT[asked.variable] if asked.variable else number and Fraction(number)
    where = Where(
        [int(number)] if asked.by_state else None, None, options.get("start"), POINT["x"] if asked.needs_level else None
    )
    numeric = model.subs({key: values[key] for key in model.symbols})
    true = next(results(numeric, asked, [at] if asked.argument else None, 20, "auto", where))[2]

    def value(expression):
        cut = ef.Formula("", expression.subs(sympy.oo, 24))
        return cut.subs({free.name: point[free.name] for free in cut.expr.free_symbols}).evalf(30)

    assert all(each.func(*map(value, each.args)) for each in formula.conditions)
    return abs(value(formula.expr) / sympy.Rational(str(true.value)) - 1) < 1e-14


@pytest.mark.parametrize(("name", "quantity"), [(name, q) for name, case in CASES.items() for q in case[2].split()])
def test_a_formula_has_the_certified_value(name, quantity):
    assert agrees(CASES[name][0], quantity, CASES[name][1])


@pytest.mark.parametrize("start", [None, 0, 1])
def test_the_time_to_overflow_needs_no_stability(start):
    queue = Q(ONE, "c", allow_unstable=True)
    assert agrees(queue, "overflow-mean", RATES | {"alpha": 5}, start=start)


@pytest.mark.parametrize("quantity", ["busy-pdf", "busy-cdf"])
def test_the_catalan_series(quantity):
    assert agrees(Q(ONE, "c"), quantity, RATES, form="catalan")


def test_the_printed_forms():
    eta, rho, kappa = beta / (r - c) - alpha / c, alpha * r / (c * (alpha + beta)), alpha * (r - c) / (beta * c)
    assert ef.derive(Q(ONE, "c"), "decay").expr == eta
    finite = ef.derive(Q(ONE, "c", size="B"), "cdf")
    assert finite.expr == (1 - rho * sympy.exp(-(eta * x))) / (1 - kappa * sympy.exp(-(eta * size)))
    assert finite.conditions == (r > c, sympy.Ne(rho, 1), x < size)
    kosten = ef.derive(Q(ef.MMK("lambda", "mu", "r", "inf"), "c"), "decay")
    assert (kosten.expr, kosten.conditions) == (mu / r - lam / c, (lam * r / (c * mu) < 1,))
    root = (lam + mu + xi - sympy.sqrt((lam + mu + xi) ** 2 - 4 * lam * mu)) / (2 * mu)
    assert vanishes(ef.derive(catastrophes(), "empty").expr - (1 - r * root / c))


@pytest.mark.parametrize(
    ("assume", "drain", "terms"), [((), "9/10", 3), ("1 < c < 2", "3/2", 2), (["c > 2"], "5/2", 1)]
)
def test_an_assumption_picks_the_regime(assume, drain, terms):
    queue = Q(ef.OnOff("lambda", 1, 1, 3), "c")
    formula = ef.derive(queue, "sf", assume=assume)
    assert len(formula.expr.atoms(sympy.exp)) == terms
    assert agrees(queue, "mean", {"lambda": "1/4", "c": drain}, assume=assume)
    outside = {lam: sympy.Rational(1, 40), c: sympy.Rational(1, 2) if terms < 3 else sympy.Rational(3, 2)}
    assert not all(condition.subs(outside) for condition in formula.conditions)


@pytest.mark.parametrize("quantity", ["on-time", "off-time", "peak-rate"])
def test_the_output_in_other_regimes(quantity):
    assert agrees(ef.PriorityNode(UNLIKE, "c").output(2), quantity, UNLIKE_RATES | {"c": 8}, assume="r_1 + r_2 < c")
    three = ef.PriorityNode([ef.OnOff("alpha", "beta", "r", 3)], "c").output(1)
    assert agrees(three, quantity, RATES | {"c": 4}, assume="r < c < 2*r")


def test_an_assumption_can_leave_the_buffer_empty():
    assert ef.derive(Q(ONE, "c"), "mean", assume="r < c").expr == 0
    assert ef.derive(Q(ef.OnOff("alpha", "beta", "r", "N"), "c"), "sf", assume="N*r < c").expr == 0


def test_a_tandem_beyond_the_papers_assumptions_has_its_mean_from_totals():
    buffer = ef.Tandem(ef.OnOff("alpha", "beta", "r", 3), ["c_1", "c_2"]).buffer(2)
    values = RATES | {"c_1": 7, "c_2": 4}
    assert agrees(buffer, "mean", values, assume=["2*r < c_1 < 3*r", "r < c_2 < 2*r"])


def test_the_asymptote_is_the_slowest_term_and_no_equal_form():
    queue = Q(ef.OnOff("2/5", 1, 1, 6), "5/2")
    asymptote = ef.derive(queue, "sf", form="asymptote")
    assert asymptote.relation != "=" and str(asymptote.subs(x=400).evalf(30)) in queue.sf(400, 15)


def test_one_exponential_is_written_without_a_sum():
    formula = ef.derive(Q(ef.OnOff("lambda", 1, 1, 2), "c"), "sf", assume="1 < c < 2")
    assert r"\rho^{2} e^{-\zeta_{0} x}" in formula.latex() and "1 < c < 2" in formula.latex()
    assert r"\sum" not in formula.latex() and r"\prod" not in formula.latex(steps=True)


def test_a_form_that_no_solver_gives_is_compared_through_its_whole(monkeypatch):
    queue = Q(ef.OnOff("lambda", 1, 1, "N"), "c")
    formula = ef.derive(queue, "sf", form="asymptote")
    assert formula.verified == "solved" and "of which it is a part agrees" in formula.verification
    right = AnickMitraSondhi._sum
    monkeypatch.setattr(AnickMitraSondhi, "_sum", lambda self, factor: 2 * right(self, factor))
    with pytest.raises(ef.ExactFluidError, match="withheld"):
        ef.derive(queue, "decay", form="eigenvalues")


@pytest.mark.parametrize(("model", "state"), [(catastrophes(), None), (vacations(), 0), (vacations(), 4)])
def test_the_joint_law_on_a_ladder(model, state):
    queue, quantity = (
        model.subs({name: QUEUE_RATES[name] for name in model.symbols}),
        "joint" + f":{state}" * (state is not None),
    )
    series, transform = (ef.derive(queue, quantity, form=form, compare=False) for form in (None, "transform"))
    state, point = 3 if state is None else state, {"x": "1/10", "j": 3, "s": 0}
    assert holds(queue.joint("1/10", states=state)[0], evaluate(series.expr, point, terms=14), "1e-10")
    assert holds(queue.joint(300, states=state)[0], evaluate(transform.expr, point), "1e-10")


def test_the_mean_delay_where_the_drain_varies_and_the_buffer_is_finite():
    queue = Q(ef.Markov([[-1, 1], [3, -3]], [0, 4]), [2, 1], size=1)
    accepted = 1 - float(queue.loss())  # the mean input is 1
    assert float(ef.derive(queue, "delay-mean").expr) == pytest.approx(float(queue.mean()) / accepted)


@pytest.mark.parametrize("count", [1, "N"])
def test_a_bessel_series_excludes_the_tie_at_which_it_has_no_value(count):
    formula = ef.derive(ef.Tandem(ef.OnOff(1, 4, "r", count), ["c_1", 1]).buffer(2), "sf", compare=False)
    for first_drain, is_allowed in ((2, True), (3, False)):
        at = {"N": 1, "r": 3, "c_1": first_drain}
        sides = (
            each.xreplace({free: sympy.S(at[free.name]) for free in each.free_symbols}) for each in formula.conditions
        )
        assert all(sides) == is_allowed


def test_a_chain_is_known_by_its_structure():
    generator = [["-2*beta", "2*beta", 0], ["alpha", "-alpha-beta", "beta"], [0, "2*alpha", "-2*alpha"]]
    same = [ef.OnOff("alpha", "beta", "r", 2), ef.Markov(generator, ["2*r", "r", 0]), [ONE, ONE]]
    assert len({ef.derive(Q(source, "c"), "sf", assume="r < c", compare=False).expr for source in same}) == 1
    assert agrees(Q(same[1], "c"), "joint:0", RATES | {"c": 4}, assume="r < c")
    levels = [
        {"local": [["-lambda"]], "up": [["lambda"]], "rates": [0]},
        {"down": [["mu"]], "local": [["-lambda-mu"]], "up": [["lambda"]], "rates": ["r"]},
    ]
    as_blocks = ef.derive(Q(ef.BlockTridiagonal(levels), "c"), "decay", compare=False)
    assert as_blocks.expr == ef.derive(ef.load("mm1-symbolic"), "decay", compare=False).expr


@settings(max_examples=6)
@given(st.integers(2, 7), st.integers(1, 9), st.integers(1, 19))
def test_any_number_of_sources_with_any_drain(count, odds, share):
    mean = Fraction(count * odds, odds + 10)
    drain = mean + (count - mean) * Fraction(share, 20)
    assert agrees(Q(ef.OnOff(Fraction(odds, 10), 1, 1, count), drain), "empty", {}, form="spectral")


def test_a_formula_says_how_it_was_verified():
    queue = ef.load("mm1-symbolic")
    found = [ef.derive(queue, "sf"), ef.derive(queue, "empty"), ef.derive(queue, "pdf", form="integral", compare=False)]
    assert [(each.verified, each.is_proved) for each in found] == [
        ("exact", True),
        ("solved", True),
        ("numeric", False),
    ]
    assert all("agrees with certified values" in each.latex(standalone=True) for each in found)
    assert "only numerically" in found[2].verification


def test_the_command_writes_a_file_in_the_format_of_its_suffix(run, tmp_path):
    assert run("derive", "mm1-symbolic", "empty", "--output", str(path := tmp_path / "empty.tex")).status == 0
    assert path.read_text(encoding="utf-8") == ef.derive(ef.load("mm1-symbolic"), "empty").display() + "\n"


def test_a_wrong_step_is_withheld(monkeypatch):
    monkeypatch.setattr(TwoStates, "exponent", lambda self: self.work.abbreviate("eta", 2 * self.gap))
    with pytest.raises(ef.ExactFluidError, match="failed its check"):
        ef.derive(Q(ONE, "c"), "sf", compare=False)


def test_a_wrong_result_is_withheld(monkeypatch):
    right = EffectiveBandwidth.derive
    monkeypatch.setattr(EffectiveBandwidth, "derive", lambda self: right(self) * (1 + sympy.Rational(1, 10**8)))
    with pytest.raises(ef.ExactFluidError, match="differs from the certified value"):
        ef.derive(Q(ef.OnOff("alpha", "beta", "r", "N"), "c"), "decay")


def test_only_true_residuals_vanish():
    root = sympy.sqrt(r**2 + c)
    assert vanishes((root - r) * (root + r) - c) and vanishes(sympy.exp(2 * x) - sympy.exp(x + r) * sympy.exp(x - r))
    assert not any(map(vanishes, [root - r, sympy.sqrt(c**2 - 2 * c + 1) - c + 1, sympy.exp(2 * x) - sympy.exp(x)]))


@pytest.mark.parametrize(
    ("model", "quantity", "options", "cause"),
    [
        (Q(ONE, "c"), "sf", {"assume": ["r > c", "r < c"]}, "cannot hold"),
        (Q(ONE, "c"), "sf", {"assume": "r = c"}, "no range"),
        (Q(ONE, "c"), "sf", {"assume": "q > 1"}, "unknown"),
        (Q(ONE, "c"), "sf", {"start": 0}, "time to overflow"),
        (Q(ONE, "c"), "joint:2", {}, "1"),
        (Q([ef.OnOff(1, 3, rate) for rate in (2, 3, 4)], "4.5"), "mean", {}, "several states drain and several fill"),
        (Q(ef.OnOff(1, 3, 2, 2), 3, size=1), "mean", {}, "finite buffer and more than two states"),
        (Q([ef.OnOff(1, 9, rate) for rate in (2, 3, 4)], 8), "sf", {}, "positive root of a polynomial of degree"),
        (Q(ONE, "c"), "sf", {"form": "integral"}, "does not have the form"),
        (Q(ONE, "c"), "overflow-sf", {}, "it has one for .*overflow-mean"),
        (Q(ef.OnOff(1, 1, 2), "1.5", noise=1), "mean", {}, "no closed form.*noise"),
        (Q(ef.OnOff(1, 1, 2), 1, above=[{"level": "h", "drain": 2}]), "empty", {}, "no closed form.*above"),
        (Q(ef.OnOff(2, 1, 2), 1, allow_unstable=True), "mean", {}, "unstable"),
        (ef.PriorityNode(UNLIKE, "c").output(2), "sf", {}, "it has one for .*mean"),
        (ef.PriorityNode(UNLIKE, "c").output(2), "on-time", {"assume": "r_2 < c"}, "no closed form"),
    ],
)
def test_refusals_name_the_cause(model, quantity, options, cause):
    with pytest.raises(ef.InputError, match=cause):
        ef.derive(model, quantity, **options)


BREAKDOWNS = [
    {"step": 1, "rate": "lambda"},
    {"phase": "up", "step": -1, "rate": "mu"},
    {"phase": "up", "to": "down", "when": "n >= 1", "rate": "alpha"},
    {"phase": "down", "to": "up", "rate": "beta"},
]
BALANCE_RATES = {"lambda": Fraction(1, 5), "mu": 3, "alpha": 1, "beta": 4, "xi": 2, "r": 2, "c": 1}


def cycle(rates, drain="c"):
    return Q(ef.Markov([[-alpha, alpha, 0], [0, -xi, xi], [beta, 0, -beta]], rates), drain)


def breakdowns(*more):
    return Q(ef.Rules([*BREAKDOWNS, *more], [{"phase": "up", "when": "n >= 1", "rate": "r"}], ["up", "down"]), "c")


def test_the_balance_of_flow_gives_the_empty_probability_under_many_draining_states():
    assert ef.derive(breakdowns(), "empty").expr == 1 - lam * r / (c * mu)
    assert agrees(breakdowns(), "empty", BALANCE_RATES)
    assert agrees(cycle([1, 0, "r + 3"], ["c + 1", "c", 3]), "empty", BALANCE_RATES)


def test_the_balance_of_flow_reaches_the_levels_that_are_not_listed():
    moves = [{"step": 1, "rate": "lambda"}, {"step": -1, "rate": "mu"}, {"reset": True, "rate": "xi"}]
    queue = Q(ef.Rules(moves, [{"when": "n >= 2", "rate": "r"}]), "c")
    assert agrees(queue, "empty", BALANCE_RATES)
    slow = Q(ef.Rules(moves, [{"when": "n == 2", "rate": 2}, {"when": "n >= 3", "rate": "1/2"}]), 1)
    with pytest.raises(ef.UnsupportedError, match="no closed form"):
        ef.derive(slow, "empty")


def test_one_filling_state_has_the_load_as_its_weight_where_the_others_are_silent():
    queue = cycle([0, 0, "r"])
    assert str(ef.derive(queue, "empty").body) == "1 - rho"
    assert str(ef.derive(queue, "sf").body) == "rho*exp(-eta_0*x)"
    for model in (queue, cycle([1, 0, "r + 3"], ["c + 1", "c", 3]), cycle([0, "c/2", "r"])):
        assert agrees(model, "sf", BALANCE_RATES)


def test_the_equations_that_repeat_are_counted():
    assert "Each later level repeats the last 2 of these." in ef.derive(vacations(), "transform").latex(steps=True)


def test_a_symbol_that_shapes_the_chain_is_asked_for():
    with pytest.raises(ef.UnsupportedError, match="--set N=3"):
        breakdowns({"phase": "down", "when": "n < N", "step": -1, "rate": 1}).source.listing()
