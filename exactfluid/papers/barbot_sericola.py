"""Barbot and Sericola, *Exact Stationary Solution to Tandem Fluid Queues*: the model, the series and the theorems."""

from collections.abc import Iterator
from fractions import Fraction
from functools import partial
from typing import Any

import sympy

from exactfluid.checking.claims import Claim
from exactfluid.checking.formulas import check
from exactfluid.checking.relations import Case
from exactfluid.exact.certified import Certified
from exactfluid.language.symbols import symbol
from exactfluid.papers import barbot_sericola_kernels
from exactfluid.papers.authoring import relation_claims
from exactfluid.papers.barbot_sericola_series import GENERAL
from exactfluid.sources.base import Source
from exactfluid.sources.busy_period import BusyPeriod
from exactfluid.sources.on_off import OnOff
from exactfluid.sources.queues import MMK
from exactfluid.symbolic.algebra.inversion import Inversion
from exactfluid.symbolic.algebra.kernels import KeyMatrices
from exactfluid.systems.derivation import derive
from exactfluid.systems.queue import FluidQueue
from exactfluid.systems.tandem import Tandem

_PAPER = "barbot-sericola"
_EXAMPLES = ((2, 1, 4, 2, 1), (3, 2, 11, 5, 2))
_FALLING, _BINOMIAL = "factorial(m + h)/factorial(h)", "binomial(m + h, h)"


def _powers(columns: range) -> Iterator[Case]:
    for parameters in _EXAMPLES:
        queue = FluidQueue(BusyPeriod(*parameters[:4]), parameters[4])
        keys, where = KeyMatrices(queue), dict(zip(("beta", "a", "b", "r", "c"), parameters, strict=True))
        letters = {letter.name: value for letter, value in keys.letters.items()} | {"rho_0": queue.load()}
        for n, b in zip(range(6), queue.recursion(least_rate=True), strict=False):
            for j in (j for j in columns if j <= n):
                yield Case(
                    where | {"n": n, "j": j}, letters | {"n": n, "j": j, "G_0j": keys.power(n, 0, j), "b_j": b[j]}
                )


def _catalan_powers() -> Iterator[Case]:
    """Coefficients from the Taylor series of the square root, which knows nothing of ballot numbers."""
    z = sympy.Symbol("z")
    series = sympy.Poly(sum(sympy.binomial(sympy.S.Half, n + 1) * -((-4) ** (n + 1)) / 2 * z**n for n in range(7)), z)
    for k in (1, 2, 5):
        for n in range(7):
            yield Case({"k": k, "n": n}, {"k": k, "n": n, "s": (series**k).nth(n), "c_n": series.nth(n)})


def _negative_binomials() -> Iterator[Case]:
    x = sympy.Symbol("x")
    for n in range(4):
        for order in range(4):
            value = ((1 - x) ** (-n - 1)).diff(x, order).subs(x, 0) / sympy.factorial(order)
            yield Case({"n": n, "l": order}, {"n": n, "l": order, "coefficient": value})


def _expansion() -> Iterator[Case]:
    """The coefficients of (Φ_G)_00 / η in zη and γ, from the closed form (22)."""
    t, gamma, q, rho = map(symbol, ("t", "gamma", "q", "rho"))
    kernel = KeyMatrices().phi_G(0, 0).subs({KeyMatrices.z: t, KeyMatrices.eta: 1})
    for m in range(4):
        for order in range(3):
            value = (
                kernel.diff(gamma, m).subs(gamma, 0).diff(t, m + order).subs(t, 0)
                / sympy.factorial(m)
                / sympy.factorial(m + order)
            )
            yield Case(
                {"m": m, "l": order, "q": "4/5", "rho": "1/2"},
                {
                    "m": m,
                    "l": order,
                    "q": "4/5",
                    "rho": "1/2",
                    "coefficient": value.subs({q: Fraction(4, 5), rho: Fraction(1, 2)}),
                },
            )


def _eta_powers() -> Iterator[Case]:
    for m in range(3):
        for k in range(4):
            yield Case(
                {"m": m, "k": k},
                {"m": m, "k": k, "coefficient": Inversion(f"eta^{m + 1}", "p*(1 - p)").coefficient(2 * k)},
            )


def _source() -> Iterator[Case]:
    source = BusyPeriod("beta", "a", "b", "r")
    generator, off = source.generator(4), sympy.Add(*source.stationary(1))
    values = {f"A_{i}{j}": generator[i, j] for i in range(3) for j in range(4)}
    yield Case({}, values | {"on_time": (1 / off - 1) / symbol("beta")})


def _exact(value: Certified) -> Fraction:
    assert value.exact is not None
    return value.exact


def _output(source: Source, drain: Any, at: dict[str, Any]) -> Case:
    """The periods of one buffer's output, and as a difference of two totals the mean content of the next at c_2."""
    first, both = (FluidQueue(source, rate) for rate in (drain, at.get("c_2", "c_2")))

    def value(queue: FluidQueue, name: str) -> Any:
        return derive(queue, name, compare=False).expr

    if first.is_symbolic:
        on, empty, transform = (value(first, name) for name in ("busy-mean", "empty", "busy-transform"))
        held = value(both, "mean") - value(first, "mean")
    else:
        on, empty, transform = _exact(first.busy_period.mean()), _exact(first.empty()), first.busy_period.transform(1)
        held = _exact(both.mean()) - _exact(first.mean())
    values = {"on_time": on, "off_time": on * empty / (1 - empty), "on_transform": transform, "next_mean": held}
    return Case(at, at | values)


def _outputs() -> Iterator[Case]:
    for count, rate in ((1, 4), (3, 4), (4, 5)):
        at = {"N": count, "lambda": "1/10", "mu": 2, "c_0": rate, "c_1": 3, "c_2": 2, "s": 1}
        yield _output(OnOff("1/10", 2, rate, count), 3, at)


def _later_outputs() -> Iterator[Case]:
    for beta, a, b, r, c in ((1, 1, 9, 4, 3), (2, 1, 12, 5, 4)):
        yield _output(BusyPeriod(beta, a, b, r), c, {"beta": beta, "a": a, "b": b, "r": r, "c": c, "c_2": 2, "s": 1})


def _output_is(beta: str, a: str, b: str, r: str) -> str:
    """That an output has the periods of MM1(β, a, b, r), and gives the next buffer the same mean content."""
    middle = f"({a} + {b} + s)"
    periods = f"on_transform = 2*{b}/({middle} + sqrt({middle}^2 - 4*{a}*{b})); on_time = 1/({b} - {a})"
    return f"{periods}; off_time = 1/({beta}); next_mean = {_mean_behind(beta, a, b, r)}"


def _loads() -> Iterator[Case]:
    tandem = Tandem(OnOff("lambda", "mu", "c_0", "N"), ["c_1", "c_2"])
    yield Case({}, {f"rho_{buffer.number}": derive(buffer, "load").expr for buffer in tandem.buffers})


def _ballot_sum(weight: str, power: str = "n - 2*k + 1", rho: str = "rho") -> str:
    """The triple sum over m, k and h that (26), (27) and the theorems share."""
    inner = f"Sum({weight}*{rho}^h, (h, 0, n - j - m - 2*k))"
    return (
        f"Sum(gamma^m*Sum(ballot({power}, k)*p^k*q^(n - m - k)*{inner}, (k, 0, floor((n - j - m)/2))), (m, 0, n - j))"
    )


def _theorem(factor: str, rho: str, corrected_rho: str) -> tuple[str, str]:
    poisson = "(1 - rho_0)*Sum(exp(-theta*x)*(theta*x)^n/factorial(n)*{}, (n, 0, oo))"
    printed = f"(1 + {factor})*Sum((p/q)^j*{_ballot_sum(_FALLING, rho=rho)}, (j, 0, n))"
    corrected = f"Sum((beta/a)^min(j, 1)*(p/q)^j*{_ballot_sum(_BINOMIAL, rho=corrected_rho)}, (j, 0, n))"
    return poisson.format(printed), poisson.format(corrected)


def _mean_behind(beta: str, a: str, b: str, r: str) -> str:
    """The mean content behind MM1(β, a, b, r) at the drain c_2."""
    return f"{r}*{beta}/(c_2*({b} - {a} + {beta}))*{b}*({r} - c_2)/(({b} - {a} - {beta}*({r} - c_2)/c_2)*({b} - {a}))"


_claim = relation_claims(_PAPER)


def claims() -> list[Claim]:
    """The paper's statements."""
    queue = FluidQueue(BusyPeriod("beta", "a", "b", "r"), "c")
    second = Tandem(OnOff("lambda", "mu", "c_0", "N"), ["c_1", "c_2"]).buffer(2)
    shares = {"p": "a/(a + b)", "q": "1 - p"}
    letters = {"rho_0": "r*beta/(c*(b - a + beta))", "theta": "(a + b)/(r - c)", **shares, "p_0": "beta/(a + b)"}
    letters |= {"rho": "r*a/(c*b)", "gamma": "(p_0 - p)*(r/c - 1)"}
    in_tandem = {
        "beta": "N*lambda",
        "a": "lambda*(N - c_1/c_0)",
        "b": "mu*c_1/c_0",
        **shares,
        "theta": "(a + b)/(c_1 - c_2)",
    }
    in_tandem |= {"rho_0": "c_0*N*lambda/(c_2*(lambda + mu))", "rho_1": "c_0*N*lambda/(c_1*(lambda + mu))"}
    in_tandem |= {"rho_prime": "c_1*a/(c_2*b)", "gamma": "c_1*(c_1 - c_2)*lambda/(c_0*c_2*(a + b))"}
    limit = {"a": "Lambda", "b": "mu*c_1/c_0", **shares, "theta": "(a + b)/(c_1 - c_2)", "rho": "c_1*Lambda/(c_2*b)"}
    first_row, powers = partial(_powers, range(1, 4)), "two queues, for n up to 5"
    printed, corrected = _theorem("(p_0 - p)*theta*x/(n + 1)", "rho", "rho")
    falling = "(m + h)!/h! stands where the binomial coefficient belongs"
    return [
        _claim(
            "eq-2",
            "The generator of the busy-period source, and its mean on time.",
            "A_00 = -beta; A_01 = beta; A_21 = b; A_22 = -(a + b); A_23 = a; on_time = 1/(b - a)",
            cases=_source,
            symbols="beta a b",
            given="a < b",
        ),
        _claim(
            "lemma-2.2",
            "The first buffer's output is MM1(N*lambda, lambda_1, mu_1, c_1): the transform and the mean of its on "
            "time, its off time, and the mean content of a buffer behind it.",
            _output_is("N*lambda", "lambda_1", "mu_1", "c_1"),
            general={
                "cases": lambda: [_output(OnOff("lambda", "mu", "c_0", "N"), "c_1", {})],
                "symbols": "N lambda mu c_0 c_1 c_2 s",
                "given": "c_0 > c_1; c_1 > c_2; N*lambda*c_0 < c_2*(lambda + mu)",
            },
            cases=_outputs,
            let={"lambda_1": "lambda*(N - c_1/c_0)", "mu_1": "mu*c_1/c_0"},
            on="three sets of sources",
            reason="by exact algebra, for all N and for c_0 > c_1",
        ),
        _claim(
            "lemma-2.3",
            "A later buffer's output is MM1(beta, a_1, b_1, c), in the same respects.",
            _output_is("beta", "a_1", "b_1", "c"),
            general={
                "cases": lambda: [_output(BusyPeriod("beta", "a", "b", "r"), "c", {})],
                "symbols": "beta a b r c c_2 s",
                "given": "r > c; c > c_2; b > a; r*beta < c_2*(b - a + beta)",
            },
            cases=_later_outputs,
            let={"a_1": "(a*c + beta*(r - c))/r", "b_1": "b*c/r"},
            on="two sources",
        ),
        _claim(
            "loads",
            "The load of each buffer, in section 2.",
            "rho_1 = c_0*N*lambda/(c_1*(lambda + mu)); rho_2 = c_0*N*lambda/(c_2*(lambda + mu))",
            cases=_loads,
            symbols="lambda mu N c_0 c_1 c_2",
        ),
        Claim.formula(f"{_PAPER}/eq-3", "The load.", queue, "load", letters["rho_0"]),
        _claim(
            "eq-5",
            "The Poisson coefficients b_j(n) are entries of G^n.",
            "b_j = (1 - rho_0)*G_0j",
            cases=partial(_powers, range(4)),
            on=powers,
            general=GENERAL["eq-5"],
            reason="by exact algebra, for all n and j",
        ),
        _claim(
            "catalan-numbers",
            "The Catalan numbers, before Lemma 3.4. The binomial coefficient is upside down.",
            "c_n = binomial(n, 2*n)/(n + 1)",
            "c_n = binomial(2*n, n)/(n + 1)",
            cases=_catalan_powers,
            on="n up to 6",
            general=GENERAL["catalan-numbers"],
        ),
        *barbot_sericola_kernels.claims(),
        _claim(
            "lemma-3.7",
            "s is the coefficient of z^n in C(z)^k.",
            "s = k*factorial(2*n + k - 1)/(factorial(n)*factorial(n + k))",
            cases=_catalan_powers,
            on="k = 1, 2, 5 and n up to 6",
            general=GENERAL["lemma-3.7"],
        ),
        _claim(
            "negative-binomial-series",
            "The coefficient of x^l in (1 - x)^(-n - 1), before (24). The missing n! passes into (24) to (27) "
            "and both theorems.",
            "coefficient = factorial(n + l)/factorial(l)",
            "coefficient = binomial(n + l, l)",
            cases=_negative_binomials,
            on="n and l up to 3",
            general=GENERAL["negative-binomial-series"],
        ),
        _claim(
            "eq-24",
            f"The coefficient of gamma^m z^(m + l) eta^(m + l + 1) in the entry (0, 0) of the kernel of G: {falling}.",
            *(f"coefficient = q^l*Sum({weight}*rho^h, (h, 0, l))" for weight in (_FALLING, _BINOMIAL)),
            cases=_expansion,
            on="m up to 3 and l up to 2",
            general=GENERAL["eq-24"],
        ),
        _claim(
            "eq-25",
            "The coefficient of z^(2k) in eta^(m + 1). The middle expression has C(p z^2) for C(pq z^2); the "
            "last is right.",
            "coefficient = ballot(m + 1, k)*p^k = ballot(m + 1, k)*p^k*q^k",
            "coefficient = ballot(m + 1, k)*(p*q)^k",
            cases=_eta_powers,
            symbols="p",
            given="p < 1/2",
            let={"q": "1 - p"},
            on="m up to 2 and k up to 3",
            general=GENERAL["eq-25"],
        ),
        _claim(
            "eq-26",
            f"The entry (0, j) of G^n for j = 0: {falling}.",
            *(f"G_0j = {_ballot_sum(weight)}" for weight in (_FALLING, _BINOMIAL)),
            cases=partial(_powers, range(1)),
            on=powers,
            general=GENERAL["eq-26"],
        ),
        _claim(
            "eq-27",
            f"The entries (0, j) of G^n for j >= 1: {falling}, and the second sum inherits the lost eta of (23).",
            f"G_0j = (p/q)^j*{_ballot_sum(_FALLING)} + (p_0 - p)/q*(p/q)^(j - 1)*{_ballot_sum(_FALLING, 'n - 2*k')}",
            f"G_0j = p_0/p*(p/q)^j*{_ballot_sum(_BINOMIAL)}",
            cases=first_row,
            on=powers,
            general=GENERAL["eq-27"],
        ),
        Claim(
            f"{_PAPER}/theorem-3.8",
            f"P(Q <= x) behind a busy-period source: {falling}, and the factor in x comes from the lost eta of (23). "
            "The correction does not need a <= beta.",
            printed,
            lambda text: check(queue, "cdf", text, let=letters, assume=["a < beta"] * (text == printed)),
            corrected,
            letters,
        ),
        Claim.formula(
            f"{_PAPER}/theorem-4.1",
            "P(Q <= x) in buffer i + 1, here for i = 1; a and b are the paper's lambda_i and mu_i. It has the two "
            "slips of Theorem 3.8, and rho_i where rho_i' belongs.",
            second,
            "cdf",
            *_theorem("lambda*x/((n + 1)*c_0*(1 - c_2/c_1))", "rho_1", "rho_prime"),
            let=in_tandem,
        ),
        Claim.formula(
            f"{_PAPER}/infinite-sources",
            "P(Q <= x) in a later buffer behind M/M/infinity, at the end of section 4.",
            Tandem(MMK("Lambda", "mu", "c_0", "inf"), ["c_1", "c_2"]).buffer(2),
            "cdf",
            "Sum(exp(-theta*x)*(theta*x)^n/factorial(n)*Sum((p/q)^j*Sum(ballot(n - 2*k + 1, k)*p^k*q^(n - k)"
            "*(1 - rho^(n - j - 2*k + 1)), (k, 0, floor((n - j)/2))), (j, 0, n)), (n, 0, oo))",
            let=limit,
        ),
    ]
