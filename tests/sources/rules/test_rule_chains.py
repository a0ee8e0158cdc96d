"""Rules give the chain that they state, and it is recognised for what it is."""

import pickle
import subprocess
import sys
from fractions import Fraction

import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

import exactfluid as ef
from exactfluid.files.models import describe
from exactfluid.sources.chains.tails import Finite, Repeating
from exactfluid.sources.chains.varying import Varying
from exactfluid.sources.rules.layout import Layout
from exactfluid.sources.rules.reach import Reach
from exactfluid.sources.rules.statements import MoveRule, Rule


def birth_death(up, down, rate, *more, when=None):
    moves = [{"step": 1, "rate": up, "when": when}, {"step": -1, "rate": down}, *more]
    return ef.Rules(moves, [{"rate": rate}])


@pytest.mark.parametrize(
    ("rules", "built_in"),
    [
        (lambda: birth_death(1, 2, "3*min(n, 1)"), lambda: ef.MMK(1, 2, 3)),
        (lambda: birth_death(1, "2*min(n, 4)", "min(4, n)/2"), lambda: ef.MMK(1, 2, "0.5", 4)),
        (lambda: birth_death(1, "2*n", "3*n"), lambda: ef.MMK(1, 2, 3, "inf")),
        (lambda: birth_death("(n + 1)/(n + 1)", "(n^2 + n)/(n + 1)", "n"), lambda: ef.MMK(1, 1, 1, "inf")),
        (lambda: birth_death(1, "min(n, 2)", "min(n, 2)", when="n < 7"), lambda: ef.MMK(1, 1, 1, 2, 7)),
        (lambda: birth_death("2*(5 - n)", "n", "3*n"), lambda: ef.OnOff(2, 1, 3, 5)),
        (lambda: birth_death("max(5 - n, 0)", "n", "n"), lambda: ef.OnOff(1, 1, 1, 5)),
        (lambda: birth_death("max(1, 3 - 2*n)", 2, "min(n, 1)"), lambda: ef.BusyPeriod(3, 1, 2, 1)),
        (lambda: birth_death("a", "mu*min(n, 3)", "r*min(n, 3)"), lambda: ef.MMK("a", "mu", "r", 3)),
        (lambda: birth_death("a", "mu*min(n, K)", "r*min(n, K)"), lambda: ef.MMK("a", "mu", "r", "K")),
        (lambda: birth_death("a*(N - n)", "b*n", "r*n"), lambda: ef.OnOff("a", "b", "r", "N")),
        (lambda: birth_death("a*max(N - n, 0)", "b*n", "r*n"), lambda: ef.OnOff("a", "b", "r", "N")),
        (lambda: birth_death("a", "b", "r*min(n, 1)", when="n < K"), lambda: ef.MMK("a", "b", "r", 1, "K")),
        (lambda: birth_death("a", "b*n", "r*n", when="n <= K - 1"), lambda: ef.MMK("a", "b", "r", "K", "K")),
        (
            lambda: ef.Rules(
                [{"phase": "off", "to": "on", "rate": 1}, {"phase": "on", "to": "off", "rate": 4}],
                [{"phase": "on", "rate": 3}],
                ["off", "on"],
            ),
            lambda: ef.OnOff(1, 4, 3),
        ),
    ],
)
def test_a_built_in_source_is_recognised(rules, built_in):
    assert rules()._as_built_in() == built_in()


@pytest.mark.parametrize(
    "rules",
    [
        lambda: birth_death(1, "min(n, 400) + max(n - 401, 0)", "n"),
        lambda: birth_death(1, "n", "min(n, 300)"),
        lambda: birth_death(1, "n + ((n - 1)*(n - 2)*(n - 3)*(n - 4)*(n - 5))^2", "n"),
        lambda: birth_death(1, 2, 3),
        lambda: birth_death("a", "b*n", "r*n", when="n <= K"),
        lambda: birth_death("a", "b*min(n, K)", "r*min(n, K + 1)"),
        lambda: birth_death("a*K", "b*min(n, K)", "r*min(n, K)"),
    ],
)
def test_a_near_miss_is_not_taken_for_a_built_in_source(rules):
    assert (source := rules())._as_built_in() is source


def test_rules_are_solved_and_derived_as_the_built_in_source():
    rules, built_in = (
        ef.FluidQueue(source, 12) for source in (birth_death("30 - n", "2*n", "n"), ef.OnOff(1, 2, 1, 30))
    )
    assert str(rules.sf(3)) == str(built_in.sf(3)) and rules.sf(3).method == built_in.sf(3).method
    symbolic = ef.FluidQueue(birth_death("lambda", "mu", "r*min(n, 1)"), "c")
    assert ef.derive(symbolic, "sf").latex() == ef.derive(ef.load("mm1-symbolic"), "sf").latex()


@pytest.mark.parametrize(
    ("source", "tail"),
    [
        (lambda: birth_death(1, 9, 1, {"step": 3, "rate": 1}), Repeating),
        (lambda: birth_death(1, 9, 1, {"step": 100, "rate": "0.01"}), Varying),
        (lambda: birth_death(1, 9, 1, {"reset": True, "rate": 1}), Varying),
        (lambda: birth_death("1/(n + 1)", 9, 1), Varying),
        (lambda: birth_death("max(4 - n, 0)", 9, 1, {"reset": True, "rate": 1}), Finite),
        (lambda: birth_death(1, "1e9 - n", 1, when="n < 5"), Finite),
    ],
)
def test_the_tail_is_the_simplest(source, tail):
    assert type(source()._checked.tail) is tail


@pytest.mark.parametrize("top", [6, 70])
def test_a_finite_chain_with_resets_and_long_steps_is_solved(top):
    moves = [{"step": 2, "when": f"n <= {top - 2}", "rate": 1}, {"step": -1, "rate": 2}, {"reset": True, "rate": "1/3"}]
    rules = ef.Rules(moves, [{"when": "n >= 2", "rate": "2 + 1/n"}])
    dense = ef.Markov(rules.generator(), rules.input_rates())
    assert rules.size == top + 1 and rules.generator()[3, 0] == sympy.Rational(1, 3)
    for ask in (lambda queue: queue.sf(1, 12), lambda queue: queue.mean(12)):
        assert ask(ef.FluidQueue(rules, "1.5")).value == ask(ef.FluidQueue(dense, "1.5")).value


RATES = {
    "2": lambda n: 2,
    "1/(n + 1)": lambda n: Fraction(1, n + 1),
    "max(4 - n, 0)": lambda n: max(4 - n, 0),
    "min(n, 3)/2": lambda n: Fraction(min(n, 3), 2),
    "(n - 5)^2/(n^2 + 1)": lambda n: Fraction((n - 5) ** 2, n * n + 1),
}
WHENS = {
    None: lambda n: True,
    "n >= 3": lambda n: n >= 3,
    "1 <= n < 6": lambda n: 1 <= n < 6,
    "n == 0 or 2*n > 13": lambda n: n == 0 or 2 * n > 13,
    "n != 2 and n < 9": lambda n: n != 2 and n < 9,
}
PHASES = st.sampled_from([None, "a", "b", "c"])
PLACED = {"phase": PHASES, "when": st.sampled_from(list(WHENS)), "rate": st.sampled_from(list(RATES))}
MOVES = st.fixed_dictionaries(PLACED | {"to": PHASES, "step": st.sampled_from([-4, -2, -1, 0, 1, 2, 2, 3, 6])})


def rate_in(rule, n, phase):
    applies = rule["phase"] in (None, phase) and WHENS[rule["when"]](n) and n + rule.get("step", 0) >= 0
    return RATES[rule["rate"]](n) if applies else 0


@settings(max_examples=60)
@given(st.lists(MOVES, min_size=1, max_size=5), st.lists(st.fixed_dictionaries(PLACED), max_size=2), st.booleans())
def test_the_chain_is_what_a_plain_search_finds(moves, inputs, resets):
    moves = moves + [{"phase": None, "when": None, "rate": "2", "to": "a", "reset": True}] * resets
    reach = Reach(["a", "b", "c"], [MoveRule(**move) for move in moves], [Rule(**rule) for rule in inputs])
    rows, waiting = {}, [(0, "a")]
    while waiting:
        if (state := waiting.pop()) not in rows and state[0] < 300:
            rows[state] = row = {}
            for move in moves:
                target = (0 if "reset" in move else state[0] + move["step"], move["to"] or state[1])
                if target != state and (rate := rate_in(move, *state)):
                    row[target] = row.get(target, 0) + rate
            waiting += row
    states, chain = sorted(rows), Layout(reach).chain()  # unchecked, so it may be unstable or reducible
    for number, state in enumerate(state for state in states if state[0] < 150):
        level, position = chain.locate(number)
        row = chain.rows(level)[position]
        assert {states[target]: rate for target, rate in row.items() if target != number} == rows[state]
        assert chain.level(level).rates[position] == sum(rate_in(rule, *state) for rule in inputs)
    assert reach.first(100) == states[:100] or states[:100][-1][0] >= 150
    assert chain.ends == (states[-1][0] < 150)


def test_a_symbolic_chain_has_the_rates_of_its_numeric_cases():
    moves = [{"step": 2, "rate": "a/(n + b)"}, {"step": -2, "rate": "mu + (n - 2)*theta"}]
    source = ef.Rules(moves, [{"rate": "r*n"}, {"when": "n > 2", "rate": "1/(n + b)"}])
    values = {"a": 3, "b": 2, "mu": 5, "r": 7, "theta": 11}
    assert list(source.symbols) == list(values) and source.states(3) == [(0, 0), (2, 0), (4, 0)]
    by_symbol = {source.symbols[name]: value for name, value in values.items()}
    assert source.generator(9).subs(by_symbol) == source.subs(values).generator(9)
    assert source.input_rates(9).subs(by_symbol) == source.subs(values).input_rates(9)


def test_symbolic_bounds_and_steps_wait_for_their_values():
    source = ef.Rules(
        [{"step": "b", "when": "0 <= n < K", "rate": "λ"}, {"step": -1, "rate": "μ*n^2"}], [{"rate": "n"}]
    )
    with pytest.raises(ef.UnsupportedError, match=r"moves\[0\]\.step: the chain needs a number"):
        source.states(2)
    with pytest.raises(ef.UnsupportedError, match=r"moves\[0\]\.when: .* depends on K"):
        source.subs(b=2).states(2)
    with pytest.raises(ef.InputError, match="K: expected a whole number"):
        source.subs(K="2.5")
    assert source.subs(b=2, K=4).size == 6
    assert source.subs({"b": 1, "K": 2, "lambda": 1, "mu": "1/2"}).generator()[2, 1] == 2
    assert source.subs(b=1, K=2, mu="x + y").subs(x=1, y=2).generator()[2, 1] == 12


def test_typed_forms_are_read():
    assert birth_death("1_000.5", "μ₁·n²", "ｎ").subs(mu_1=3) == birth_death("1000.5", "3·n^2", "n")


def test_three_blocks_do_not_hide_a_reset():
    with pytest.raises(ef.UnsupportedError, match="use `generator`"):
        birth_death(1, 2, 1, {"reset": True, "rate": 1}).blocks(3)


def test_sympy_expressions_are_read():
    n, mu = sympy.symbols("n mu")
    source = birth_death(1, mu * sympy.Min(n, 2), 0.1 * sympy.Min(n, 2), when=(n >= 0) & (n < 5))
    assert source._as_built_in() == ef.MMK(1, "mu", "0.1", 2, 5)


def test_rules_are_plain_data(model_file):
    queue = ef.FluidQueue(birth_death("a/(n + 1)", 2, "min(n, 1)", {"reset": True, "when": "n > K", "rate": 1}), 1)
    for copy in (
        pickle.loads(pickle.dumps(queue)),
        ef.load(model_file(describe(queue))),
        eval(repr(queue), vars(ef) | {"Rules": ef.Rules}),
    ):
        assert copy == queue and hash(copy) == hash(queue)
    assert "a/(n + 1)" in queue._repr_html_()
    changed = ef.load(describe(queue), {"source.moves[1].rate": "3*n", "source.moves[2].reset": "true"})
    assert changed.source.subs(a=1, K=9).generator(3)[2, 1] == 6


def test_numeric_rules_need_no_sympy():
    code = (
        "import sys, exactfluid as ef;"
        "ef.Rules([dict(step=1, rate='2*0.5/(n+1)'), dict(step=-1, when='n>0', rate='min(n,2)')], [dict(rate='n')]);"
        "sys.exit('sympy' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
