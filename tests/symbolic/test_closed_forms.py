import pickle
from fractions import Fraction
from functools import cache

import pytest
import sympy
from oracles import evaluate, holds, mp, real

import exactfluid as ef

X = Fraction(3, 4)
ERLANG = ef.PhaseType([1, 0], [["-mu", "mu"], [0, "-mu"]])
COMMON = {"lambda": "1/5", "mu": 2, "r": 3, "c": 2}
SCALARS = ["empty", "load", "mean", "variance", "moment:3"]
TRANSFORMS = [*SCALARS, "transform", "generating-function"]
EVERYTHING = [*TRANSFORMS, "sf", "cdf", "pdf", "coefficient", "decay"]


def queue(source):
    return ef.FluidQueue(source, "c")


MODELS = {
    "mm1 without a pole": (ef.load("mm1-symbolic"), COMMON, [*EVERYTHING, "joint:0", "joint:2"]),
    "mm1 on the branch point": (ef.load("mm1-symbolic"), COMMON | {"lambda": "8/9"}, ["sf", "pdf", "decay"]),
    "busy period": (
        ef.load("busy-period-symbolic"),
        {"beta": 2, "a": 1, "b": 5, "r": 3, "c": "3/2"},
        [*EVERYTHING, "joint:3"],
    ),
    "tandem": (
        ef.load("tandem-symbolic").buffer(2),
        {"lambda": "0.1", "mu": 2, "N": 5, "c_0": 4, "c_1": 3, "c_2": "1.1"},
        EVERYTHING,
    ),
    "first buffer": (
        ef.load("tandem-symbolic").buffer(1),
        {"lambda": "0.1", "mu": 2, "N": 5, "c_0": 4, "c_1": 3, "c_2": 2},
        [*SCALARS, "decay"],
    ),
    "mm3": (queue(ef.MMK("lambda", "mu", "r", 3)), COMMON, TRANSFORMS),
    "mm2 at zero drift": (queue(ef.MMK("lambda", "mu", "c", 2)), COMMON, TRANSFORMS),
    "mm2 with room for 4": (queue(ef.MMK("lambda", "mu", "r", 2, 4)), COMMON, TRANSFORMS),
    "infinite servers": (queue(ef.MMK("lambda", "mu", "r", "inf")), COMMON, [*SCALARS, "decay"]),
    "erlang service": (queue(ef.MPHK("lambda", ERLANG, "r")), COMMON, SCALARS),
    "one source": (queue(ef.OnOff("lambda", "mu", "r")), COMMON, EVERYTHING),
    "three sources": (queue(ef.OnOff("lambda", "mu", "r", 3)), COMMON, EVERYTHING),
    "erlang on times": (queue(ef.OnOff("lambda", on_time=ERLANG, rate="r")), COMMON, EVERYTHING),
    "drain by state": (
        ef.FluidQueue(ef.Markov([["-mu", "mu"], ["lambda", "-lambda"]], ["r", 1]), [1, "c"]),
        COMMON,
        EVERYTHING,
    ),
    "complex roots": (
        ef.FluidQueue(
            ef.OnOff("0.1", on_time=ef.PhaseType([1, 0, 0], [[-6, 6, 0], [0, -6, 6], [0, 0, -6]]), rate=8), "6"
        ),
        {},
        SCALARS,
    ),
    "names like ours": (
        ef.FluidQueue(ef.BusyPeriod("kappa", "k", "p", "sigma"), "j"),
        {"kappa": 2, "k": 1, "p": 5, "sigma": 3, "j": 2},
        EVERYTHING,
    ),
}


@cache
def derived(name, quantity):
    return ef.derive(MODELS[name][0], quantity, compare=False)


def numeric(model, values):
    return model.subs({name: values[name] for name in model.symbols})


def expected(model, quantity):
    """The certified series' value, or for a transform its sum from the coefficients."""
    name, _, index = quantity.partition(":")
    if name in ("transform", "generating-function"):
        rate = real(model.recursion(least_rate=True).rate)
        point = mp.mpf(1) / 20 if name != "transform" else rate / (rate + 400)
        total = mp.polyval([real(b.exact) for b in model.coefficient(range(30, -1, -1))], point)
        return total if name != "transform" else total * (1 - point)
    arguments = {"sf": [X], "cdf": [X], "pdf": [X], "coefficient": [5], "moment": [index]}.get(name, [])
    if name == "joint":
        return real(model.joint(X, 40, states=index, method="series")[0].value)
    return real(getattr(model, name)(*arguments, 40, method="series").value)


def agrees(formula, values, truth, **more):
    point = {**values, "x": X, "n": 5, "s": 400, "z": "1/20", **more}
    assert all(evaluate(condition, point) for condition in formula.conditions)
    return abs(evaluate(formula.expr, point, terms=60) / truth - 1) < 1e-25


@pytest.mark.parametrize(
    ("name", "quantity"), [(name, q) for name, (*_, quantities) in MODELS.items() for q in quantities]
)
def test_each_formula_agrees_with_the_series(name, quantity):
    model, values, _ = MODELS[name]
    formula, truth = derived(name, quantity), expected(numeric(model, values), quantity)
    assert {free.name for free in formula.expr.free_symbols} <= {*model.symbols, "x", "n", "s", "z"}
    assert agrees(formula, values, truth)
    assert agrees(ef.derive(numeric(model, values), quantity, compare=False), {}, truth)


@pytest.mark.parametrize("name", ["mm1 without a pole", "mm1 on the branch point", "busy period"])
@pytest.mark.parametrize("quantity", ["sf", "pdf"])
def test_the_pole_and_the_integral(name, quantity):
    model, values, _ = MODELS[name]
    with mp.workdps(35):
        assert agrees(ef.derive(model, quantity, form="integral"), values, expected(numeric(model, values), quantity))


def test_the_corrected_theorem_sums_to_the_distribution():
    model, values, _ = MODELS["busy period"]
    with mp.workdps(30):
        value = evaluate(ef.derive(model, "cdf", form="theorem").expr, values | {"x": "1/100"}, terms=9)
    assert holds(numeric(model, values).cdf("1/100"), value, "1e-17")


@pytest.mark.parametrize("form", ["bessel", "ammar"])
def test_the_joint_distribution_in_a_symbolic_state(form):
    model = ef.load("mm1-symbolic")
    with mp.workdps(30):
        value = evaluate(ef.derive(model, "joint", form=form).expr, COMMON | {"x": "1/4", "j": 2}, terms=20)
    assert holds(numeric(model, COMMON).joint("1/4", states=2, method="series")[0], value, "1e-18")


def test_complex_roots_come_as_sines_and_cosines():
    model = ef.FluidQueue(
        ef.OnOff("1/7", on_time=ef.PhaseType([1, 0, 0], [[-2, 2, 0], [0, -2, 2], [0, 0, -2]]), rate=2), 1
    )
    formula = ef.derive(model, "sf")
    assert formula.expr.has(sympy.cos) and agrees(formula, {}, expected(model, "sf"))


def test_a_repeated_root_comes_with_a_power_of_x():
    generator = [[-1, 1, 0, 0], [0, -4, 4, 0], [0, 0, -4, 4], [4, 0, 0, -4]]
    model = ef.FluidQueue(ef.Markov(generator, [0, 2, 2, 2]), 1)
    assert agrees(ef.derive(model, "transform"), {}, expected(model, "transform"))


def test_the_conditions_are_the_ones_that_matter():
    lam, mu, r, c = sympy.symbols("lambda mu r c", positive=True)
    assert ef.derive(ef.load("mm1-symbolic"), "sf").conditions == (r > c, lam * r / (c * mu) < 1)
    assert ef.derive(ef.load("figure-1-mm1"), "sf").conditions == ()


def test_a_users_own_symbols_are_kept():
    speed = sympy.Symbol("v")
    assert ef.derive(ef.FluidQueue(ef.OnOff(1, 3, speed), 1), "load").expr == speed / 4


def test_a_queue_that_never_fills():
    model = ef.FluidQueue(ef.MMK("lambda", "mu", "c"), "2*c")
    assert [ef.derive(model, name).expr for name in ("sf", "cdf", "mean", "decay")] == [0, 1, 0, sympy.oo]


def test_a_formula_pickles():
    formula = ef.derive(ef.load("mm1-symbolic"), "coefficient")
    assert pickle.loads(pickle.dumps(formula)).expr == formula.expr


@pytest.mark.parametrize(
    ("model", "quantity", "cause"),
    [
        (queue(ef.MMK("lambda", "mu", "r", 5)), "sf", "no closed form"),
        (queue(ef.MMK("lambda", "mu", "r", 1, 4)), "sf", "no closed form.*degree 4"),
        (ef.load("erlang-service"), "transform", "no closed form"),
        (ef.FluidQueue(ef.MMK(1, 3, 1, 5), "2.5"), "empty", "no closed form"),
        (ef.FluidQueue(ef.MMK("x", 1, 2), 1), "sf", "rename"),
        (ef.FluidQueue(ef.MMK("a", "a", "2*c"), "c"), "mean", "unstable"),
        (ef.load("mm1-symbolic"), "means", "did you mean 'mean'"),
        (ef.load("mm1-symbolic"), "moment", "moment:K"),
    ],
)
def test_refusals_name_the_cause(model, quantity, cause):
    with pytest.raises(ef.InputError, match=cause):
        ef.derive(model, quantity)


@pytest.mark.parametrize("quarter", range(4))
def test_every_formula_compiles_and_fits_the_page(compile_latex, quarter):
    document = ef.Document()
    for name in list(MODELS)[quarter::4]:
        for quantity in MODELS[name][2]:
            document.formula(derived(name, quantity), steps=True)
    compile_latex(document.latex())


def test_long_numbers_and_hostile_names_compile(compile_latex):
    document = ef.Document("All of them: 100% _text_")
    for name, quantity in (
        ("figure-1-mm10", "moment:6"),
        ("figure-1-mm10", "transform"),
        ("on-off", "sf"),
        ("figure-1-mm10", "sf"),
    ):
        document.formula(ef.derive(ef.load(name), quantity, compare=False))
    hostile = ef.FluidQueue(ef.OnOff(sympy.Symbol(r"\input{x}%"), "off_rate", "débit"), "μ_1")
    document.formula(ef.derive(hostile, "sf")).paragraph(f"$${ef.derive(hostile, 'mean').latex()}$$")
    assert r"\input" not in document.latex()
    compile_latex(document.latex())


@pytest.mark.parametrize(
    "model", [ef.MMK("0.8", 1, "1.2", 4), ef.MMK("0.1", 1, 2, 2), ef.MMK("0.5", 1, 1, 3)], ids=repr
)
@pytest.mark.parametrize("quantity", ["cdf", "pdf"])
def test_many_servers_have_exponentials_plus_a_bessel_series(model, quantity):
    numeric_queue = ef.FluidQueue(model, 1)
    formula = ef.derive(numeric_queue, quantity)
    assert formula.expr.free_symbols == {sympy.Symbol("x", positive=True)}
    assert agrees(formula, {}, expected(numeric_queue, quantity))


@pytest.mark.parametrize("quantity", ["empty", "mean", "variance", "decay"])
@pytest.mark.parametrize("drain", [1, 2, 3])
def test_a_symbolic_count_gives_the_right_formula(quantity, drain):
    queue = ef.FluidQueue(ef.OnOff(1, 19, 2, "N"), drain)
    formula, count = ef.derive(queue, quantity), queue.symbols["N"]
    assert holds(getattr(queue.subs(N=3), quantity)(), mp.mpf(str(formula.subs(N=3).evalf(40))), "1e-35")
    assert all(condition.subs(count, 1) for condition in formula.conditions) == (drain < 2)
