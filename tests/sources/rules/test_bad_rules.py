"""Bad rules are refused with the rule and the state."""

import warnings

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import exactfluid as ef


def with_move(move, phases=None, inputs=({"rate": 1},)):
    return ef.Rules([{"step": 1, "rate": 1}, {"step": -1, "rate": 5}, move], list(inputs), phases)


@pytest.mark.parametrize(
    ("move", "message"),
    [
        ({"step": -1, "rate": "7 - n"}, r"moves\[2\].rate: the rate is negative at n = 8, where it is -1"),
        ({"step": -1, "rate": "(n - 900.2)*(n - 901.8)"}, "negative at n = 901"),
        ({"step": -1, "rate": "1e30 - n"}, "negative at all n >= 1.0"),
        ({"step": -1, "rate": "1/(n - 77)^2"}, r"moves\[2\].rate: it divides by zero at n = 77"),
        ({"step": 1, "rate": "n/n"}, "divides by zero at n = 0"),
        ({"step": 1, "rate": "1/(n - n)"}, "divides by zero at n = 0"),
        ({"step": -1, "rate": "1/max(3 - n, 0)"}, "divides by zero at n = 3"),
        ({"step": -1, "rate": "mu*(3 - n)"}, "negative at n = 4"),
        ({"step": -1, "rate": "min(n, 1e7)"}, r"moves\[2\]: this rule changes its form at n = 10000000"),
        ({"step": 1, "rate": -1}, "cannot be negative"),
        ({"step": 1, "rate": "2^n"}, "rational function of n"),
        ({"step": 1, "rate": "sqrt(n)"}, "rational function of n"),
        ({"step": 1, "rate": "2n"}, r"\* is missing before 'n'"),
        ({"step": 1, "rate": "(n + 1"}, "ends too early"),
        ({"step": 1, "rate": "n^1000"}, "degree"),
        ({"step": 1, "rate": "n + (a + b + c)^99"}, "degree"),
        ({"step": 1, "rate": "n*9^9^9"}, "bits"),
        ({"step": 1, "rate": "(" * 200 + "n" + ")" * 200}, "nests deeper"),
        ({"step": 1, "rate": "n/a"}, "missing value"),
        ({"step": 1, "rate": lambda n: n}, "write it as text"),
        ({"step": 1}, r"moves\[2\].rate: this key is missing"),
        ({"step": 1.5, "rate": 1}, "step: expected a whole number"),
        ({"step": "-n", "rate": 1}, "reset = true"),
        ({"step": 10**9, "rate": 1}, "beyond the limit"),
        ({"step": 1, "reset": True, "rate": 1}, "not both"),
        ({"reset": "often", "rate": 1}, "true or false"),
        ({"stp": 1, "rate": 1}, "did you mean 'step'"),
        ({"step": 1, "rate": 1, "when": 3}, "comparison in quotes"),
        ({"step": 1, "rate": 1, "when": "n"}, "expected a comparison"),
        ({"step": 1, "rate": 1, "when": "N > 1"}, "has no n"),
        ({"step": 1, "rate": 1, "when": "n % 2 == 0"}, "no remainder"),
        ({"to": "busy", "rate": 1}, r"moves\[2\].to: unknown phase 'busy'; list the names"),
    ],
)
def test_a_bad_move_is_named(move, message):
    with pytest.raises(ef.InputError, match=message):
        with_move(move)


def test_a_rate_matters_only_where_the_chain_goes():
    assert with_move({"step": -1, "rate": "1/n + (n - 900.2)*(n - 900.8)"}).size is None
    even = ef.Rules(
        [{"step": 2, "rate": 1}, {"step": -2, "rate": "3 + 1/(n - 3)^2"}], [{"rate": "(n - 4.5)*(n - 5.5)"}]
    )
    assert even.states(3) == [(0, 0), (2, 0), (4, 0)]


def test_a_symbolic_rate_that_turns_negative_does_not_make_an_infinite_chain():
    source = ef.Rules([{"step": 1, "rate": "a*(N - 1 - n)"}, {"step": -1, "rate": "n"}], [{"rate": "n"}])
    with pytest.raises(ef.UnsupportedError, match="depends on N"):
        source.states(3)
    assert source.subs(N=4).size == 4


def test_a_far_change_of_a_symbolic_rule_is_refused_after_few_states():
    with pytest.raises(ef.InputError, match=r"n = 1000000.* 200 states"):
        ef.Rules([{"step": 1, "rate": 1}, {"step": -1, "rate": "mu*min(n, 1e6)"}], [{"rate": 1}])


def test_the_phase_is_named():
    with pytest.raises(ef.InputError, match=r"inputs\[0\].rate: the rate is negative at n = 3 in phase 'b'"):
        with_move({"to": "b", "rate": 1}, ["a", "b"], [{"phase": "b", "rate": "2 - n"}])
    with pytest.raises(ef.InputError, match=r"moves\[2\].phase: unknown phase 'bsy'; did you mean 'busy'"):
        with_move({"phase": ["idle", "bsy"], "step": 1, "rate": 1}, ["idle", "busy"])
    with pytest.raises(ef.InputError, match="given twice"):
        with_move({"step": 1, "rate": 1}, ["a", "a"])
    with pytest.raises(ef.InputError, match=r"n = 0 in phase '[bc]' never leads to n = 0 in phase '[bc]'"):
        ef.Rules([{"phase": "a", "to": "b", "rate": 1}, {"phase": "a", "to": "c", "rate": 1}], [], ["a", "b", "c"])


@pytest.mark.parametrize(("up", "down"), [(2, 1), (1, 1), (1, 0), ("n + 1", "n"), ("2*n + 1", "n"), (1, "1 + 1/(2*n)")])
def test_a_transient_or_null_chain_is_refused(up, down):
    with pytest.raises(ef.UnstableError, match="moves"):
        ef.Rules([{"step": 1, "rate": up}, {"step": -1, "rate": down}], [{"rate": 1}])


@pytest.mark.parametrize(
    "move",
    [
        {"step": 1, "when": "3 < n < 4", "rate": 1},
        {"phase": "b", "step": 1, "rate": 1},
        {"step": -3, "when": "n < 3", "rate": 1},
        {"rate": 1},
        {"step": 1, "rate": "max(-n, 0)"},
    ],
)
def test_a_rule_that_never_applies_is_warned_of(move):
    with pytest.warns(ef.InputWarning, match=r"moves\[2\]: this rule never applies"):
        with_move(move, ["a", "b"])


def test_a_rate_of_zero_switches_a_rule_off_quietly():
    with warnings.catch_warnings(action="error"):
        assert with_move({"reset": True, "rate": 0})._checked.repeats


WORDS = st.sampled_from([*"n12+-*/^(),<", "min(", "max(", "0", "a", ".", "==", " and ", "e", "'", "oo", "sqrt("])


@settings(max_examples=120)
@given(st.lists(WORDS, max_size=7).map("".join), st.sampled_from(["rate", "when"]))
def test_any_text_is_read_or_refused(text, key):
    with warnings.catch_warnings(action="ignore"):
        try:
            source = with_move({"step": -1, "rate": 1} | {key: text})
        except ef.InputError as error:
            assert error.key.startswith("moves")
        else:
            assert source.subs({}) == source
