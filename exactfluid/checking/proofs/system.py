"""Prove a sum of exponentials for a finite chain by putting it into the differential system F′Θ = FA.

A formula gives one sum of the F_j. Each of its exponents z must make A − zΘ singular, and the left null vector then
gives that exponential's share in every state. If the vector function so built meets the boundary conditions, it is
the solution, as there is only one.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress

import sympy
from flint import acb

from exactfluid.checking.enclosing.evaluation import Evaluator, Undefined
from exactfluid.checking.enclosing.tails import Unbounded
from exactfluid.checking.identity import is_zero, sign_of
from exactfluid.checking.proofs.expansion import Expansion, prepared
from exactfluid.checking.proofs.terms import Budget, CannotTell
from exactfluid.checking.proofs.transforms import Transforms
from exactfluid.checking.proofs.truths import Model
from exactfluid.checking.sampling import Sample
from exactfluid.exact import limits
from exactfluid.exact.precision import NeedsPrecision, working_precision
from exactfluid.flows.layer import Layer
from exactfluid.language.rational_functions import RationalFunctions, factored
from exactfluid.language.region import Region
from exactfluid.language.symbols import Expr, to_sympy
from exactfluid.symbolic.notation import variable
from exactfluid.symbolic.request import Request
from exactfluid.symbolic.rules.general.one_fill import null_vector
from exactfluid.symbolic.steps import Step
from exactfluid.symbolic.typeset.printing import latex


def by_the_system(
    model: Model, request: Request, expression: Expr, samples: Callable[[], Sequence[Sample]]
) -> list[Step]:
    """The steps of a proof, or `CannotTell`. `samples` gives points of the region."""
    layer, region = model.plain_layer("size"), model.region
    if request.name not in ("sf", "cdf", "pdf", "joint") or request.variables != "x":
        raise CannotTell("the differential system does not give this quantity")
    if layer is None or not layer.chain.ends or layer.chain.size > limits.PROOF_STATES:
        raise CannotTell(f"the differential system is solved for plain chains of up to {limits.PROOF_STATES} states")
    signs, size = model.signs(layer), model.content._flow.size
    states = range(len(signs)) if request.number is None else [request.number]
    if None in signs or not {1, -1} <= set(signs) or states[-1] >= len(signs):
        raise CannotTell("the region does not fix which states fill and which drain")
    names = Transforms(region, None, {}, [*model.content.symbols, "x"])
    z = names.fresh("z")
    vector, residual = _null_vector(layer, z)
    share = factored(sum(vector[j] for j in states))
    law = [factored(entry.xreplace({z: 0}) / sympy.Add(*vector).xreplace({z: 0})) for entry in vector]
    modes = _exponentials(1 - expression if request.name == "sf" else expression, region)
    constant = modes.pop(sympy.S.Zero, sympy.S.Zero)
    if request.name == "pdf":
        _require(size is None and is_zero(constant, region), "a density alone does not give the atoms")
        modes, constant = {rate: weight / rate for rate, weight in modes.items()}, sympy.S.One
    scale = constant / sum(law[j] for j in states)
    for rate in modes:
        _require(is_zero(residual.xreplace({z: rate}), region), "an exponent is not shown to be an eigenvalue")
        _require(_is_not_nil(share.xreplace({z: rate}), samples()), "an exponential has no share in this quantity")

    def at(level: Expr, j: int) -> Expr:
        parts = (
            weight * sympy.exp(rate * level) * (vector[j] / share).xreplace({z: rate}) for rate, weight in modes.items()
        )
        return scale * law[j] + sum(parts)

    filling, draining = ([j for j, sign in enumerate(signs) if sign == side] for side in (1, -1))
    _require(all(is_zero(at(sympy.S.Zero, j), region) for j in filling), "it is not shown to meet the conditions at 0")
    if size is None:
        _require(
            sign_of(sum(p * to_sympy(drift) for p, drift in zip(law, layer.listed_drifts, strict=True)), region) == -1,
            "the region does not make the queue stable",
        )
        _require(all(sign_of(rate, region) == -1 for rate in modes), "an exponential is not shown to decay")
        _require(is_zero(scale - 1, region), "it is not shown to tend to the stationary law")
    else:
        is_met = all(is_zero(at(to_sympy(size), j) - law[j], region) for j in draining)
        _require(is_met, "it is not shown to meet the conditions at the top")
    return _steps(names, z, vector, residual, share, modes, scale, filling, size)


def _require(holds: bool, otherwise: str) -> None:
    if not holds:
        raise CannotTell(otherwise)


def _null_vector(layer: Layer, z: Expr) -> tuple[list[Expr], Expr]:
    """Polynomials y(z) for which y (A − zΘ) is 0 in all columns but the first; and that column."""
    vector, column = null_vector(layer, z, 0)
    field = RationalFunctions([*vector, column])
    entries = list(map(field.number, [*vector, column]))
    for j in range(len(vector)):
        entries = [entry * entries[j].denominator for entry in entries]
    *vector, column = map(field.expression, entries)
    return vector, column


def _exponentials(expression: Expr, region: Region) -> dict[Expr, Expr]:
    """The weight of each e^(zx) in a finite sum of them."""
    modes: dict[Expr, Expr] = {sympy.S.Zero: sympy.S.Zero}
    for term in Expansion([variable("x")], [], region, Budget()).terms(prepared(expression)):
        is_plain = not (term.indices or term.cuts or term.factorials or term.constraints) and len(term.kernels) < 2
        _require(is_plain and all(kernel.power == 0 for kernel in term.kernels), "it is no sum of exponentials")
        rate = -term.kernels[0].rate if term.kernels else sympy.S.Zero
        rate = next((known for known in modes if is_zero(known - rate, region)), rate)
        modes[rate] = modes.get(rate, 0) + term.weight * sympy.Mul(*(base**power for base, power in term.powers))
    return modes


def _is_not_nil(value: Expr, samples: Sequence[Sample]) -> bool:
    """Tell whether a value is seen not to vanish identically, so that it may be divided by."""
    with working_precision(256):
        for sample in samples:
            with suppress(Undefined, Unbounded, NeedsPrecision):
                if abs(acb(Evaluator()(value, sample))) > 0:
                    return True
    return False


def _steps(
    names: Transforms,
    z: Expr,
    vector: list[Expr],
    residual: Expr,
    share: Expr,
    modes: dict[Expr, Expr],
    scale: Expr,
    filling: list[int],
    size: Expr | None,
) -> list[Step]:
    f, matrix, y, d, w, a, kappa, k, j = (
        latex(names.fresh(name)) for name in ("F", "A", "y", "d", "w", "a", "kappa", "k", "j")
    )
    drifts, law, v = latex(names.fresh("Theta")), latex(names.fresh("pi")), latex(z)
    far = f"${kappa} = 1$ and every ${v}_{{{k}}} < 0$, so that ${f}(\\infty) = {law}$"
    if size is not None:
        far = f"${f}_{{{j}}}({latex(to_sympy(size))}) = {law}_{{{j}}}$ in each draining state"
    return [
        Step(
            f"Let ${matrix}$ be the generator, ${law}$ its stationary law and ${drifts}$ the diagonal matrix of "
            f"drifts. The row vector ${f}(x)$ of the joint distribution solves ${f}' {drifts} = {f} {matrix}$. The "
            f"vector ${y}({v})$ below makes ${y} ({matrix} - {v} {drifts})$ zero but for its first entry, ${d}({v})$. "
            f"Its entries that the quantity counts add up to ${w}({v})$.",
            (
                *((f"{y}_{{{i}}}({v})", entry) for i, entry in enumerate(vector)),
                (f"{d}({v})", residual),
                (f"{w}({v})", share),
            ),
        ),
        Step(
            "As a distribution function, the formula is a constant plus "
            f"$\\sum_{{{k}}} {a}_{{{k}}} e^{{{v}_{{{k}}} x}}$. The constant is ${kappa}$ times the probability of the "
            "states counted. Here",
            (
                (kappa, scale),
                *(
                    pair
                    for i, mode in enumerate(modes.items(), 1)
                    for pair in zip((f"{v}_{{{i}}}", f"{a}_{{{i}}}"), mode, strict=True)
                ),
            ),
        ),
        Step(
            f"Exact algebra shows that each ${d}({v}_{{{k}}}) = 0$. So ${f}(x) = {kappa} {law} + \\sum_{{{k}}} "
            f"{a}_{{{k}}} e^{{{v}_{{{k}}} x}} {y}({v}_{{{k}}}) / {w}({v}_{{{k}}})$ solves the system, and gives the "
            f"formula. It also shows that ${f}_{{{j}}}(0) = 0$ in the filling states ({', '.join(map(str, filling))}), "
            f"and that {far}. Only one solution meets these conditions, so the formula is true."
        ),
    ]
