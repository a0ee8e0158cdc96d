import pytest
import sympy


def test_json_holds_the_expression_and_its_conditions(run):
    result = run("derive", "mm1-symbolic", "empty", "--set", "mu=1", "--format", "json").json
    lam, r, c = sympy.symbols("lambda r c", positive=True)
    assert sorted(result) == ["conditions", "latex", "quantity", "sympy", "verified"]
    assert sympy.sympify(result["sympy"]) == 1 - lam * r / c
    assert [sympy.sympify(condition) for condition in result["conditions"]] == [r > c, lam * r / c < 1]


def test_steps_come_before_the_result(run):
    plain, with_steps = (run("derive", "busy-period-symbolic", "sf", *flags).out for flags in ([], ["--steps"]))
    assert plain.splitlines()[0] in with_steps and "partial fractions" in with_steps and "\\" not in with_steps


def test_a_tandem_defaults_to_its_last_buffer_and_says_so(run):
    outcome = run("derive", "tandem", "mean")
    assert (outcome.out, "last" in outcome.err) == ("E[Q] = 320/77\n", True)
    assert run("derive", "tandem", "mean", "--buffer", 2) == (0, "E[Q] = 8000/9933\n", "")


@pytest.mark.parametrize("flags", [["--standalone"], ["--format", "latex", "--standalone", "--steps"]])
def test_a_standalone_document_compiles(run, compile_latex, flags):
    compile_latex(run("derive", "tandem-symbolic", "cdf", "--form", "theorem", *flags).out)


def test_no_closed_form_is_bad_input(run):
    outcome = run("derive", "erlang-service", "sf")
    assert (outcome.status, outcome.out) == (2, "") and "no closed form" in outcome.err


def test_assume_class_and_start(run, model_file):
    source = {"kind": "on_off", "turn_on": "a", "turn_off": "b", "rate": "r"}
    queue = model_file({"source": source, "queue": {"drain": "c"}})
    assert run("derive", queue, "mean", "--assume", "r < c").out == "E[Q] = 0\nprovided\n    r < c\n"
    assert "in state 1" in run("derive", queue, "overflow-mean", "--start", 1, "--steps").out.replace("\n", " ")
    assert (
        run("derive", "four-classes", "load", "--class", 1).out
        != run("derive", "four-classes", "load", "--class", 2).out
    )
