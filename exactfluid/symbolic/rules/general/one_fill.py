"""A finite chain in which one state fills: the tail is a single exponential."""

import sympy

from exactfluid.exact.algebra.fields import divide_right, sparse
from exactfluid.flows.layer import Layer
from exactfluid.language.rational_functions import RationalFunctions, factored
from exactfluid.language.symbols import Expr, factor_powers, to_sympy
from exactfluid.symbolic.rule import DISTRIBUTION, MOMENTS, Rule, no_closed_form
from exactfluid.symbolic.rules.general.balance import common_fall, empty_by_balance
from exactfluid.symbolic.rules.one_drain.equations import check_size
from exactfluid.symbolic.workspace import Workspace


def null_vector(layer: Layer, z: Expr, pinned: int) -> tuple[list[Expr], Expr]:
    """The row y that is 1 in the state `pinned`, and makes y (A − zΘ) zero in the other columns; and that column."""
    size, field = layer.chain.size, RationalFunctions([*layer.parameters(), z])
    matrix = {place: to_sympy(rate) for place, rate in layer.chain.entries().items()}
    for j, drift in enumerate(layer.listed_drifts):
        matrix[j, j] = matrix.get((j, j), 0) - z * to_sympy(drift)
    system = {(i, j): rate for (i, j), rate in matrix.items() if j != pinned} | {(pinned, pinned): 1}
    entries = divide_right(sparse(field, 1, size, {(0, pinned): 1}), sparse(field, size, size, system)).entries()
    column = sum((entries[i] * field.number(rate) for (i, j), rate in matrix.items() if j == pinned), field.number(0))
    return list(map(field.expression, entries)), field.expression(column)


class Mode:
    """F_j(x) = `law[j]` − `chance` · `vector[j]` · e^(−`rate`·x), and P(Q > 0) = `weight`."""

    def __init__(self, work: Workspace) -> None:
        layer, eta, number = work.layer, work.letter("eta"), work.flow.users_number
        check_size(layer)
        filling, z = layer.signs.index(1), sympy.Dummy()
        vector, column = null_vector(layer, z, filling)
        self.law = [work.tidy(entry.xreplace({z: 0}) / sympy.Add(*vector).xreplace({z: 0})) for entry in vector]
        names = [work.notation.indexed("phi", number(j)) for j in range(len(vector))]
        entries = {place: to_sympy(rate) for place, rate in layer.chain.entries().items()}
        equations = [
            (
                (-entries[j, j] - to_sympy(drift) * eta) * names[j],
                sympy.Add(*(rate * names[i] for (i, target), rate in entries.items() if target == j != i)),
            )
            for j, drift in enumerate(layer.listed_drifts)
        ]
        polynomial = _with_positive_root(work, sympy.numer(factored(column.xreplace({z: -eta}) / eta)), eta)
        self.vector = [work.tidy(entry.xreplace({z: -eta}), eta) for entry in vector]
        work.step(
            r"Let $@F_@j(@x) = \Pr\{@X = @j,\ @Q \le @x\}$. As one state fills, the differential equations have one "
            r"solution $@phi_@j e^{-@eta@x}$ that decays. It satisfies",
            *equations,
        )
        work.step(
            f"Take $@phi_{{{number(filling)}}} = 1$. The equations of the other states give",
            *(pair for j, pair in enumerate(zip(names, self.vector, strict=True)) if j != filling),
        )
        self.rate = _positive_root(work, polynomial, eta)
        self.vector = [entry.xreplace({eta: self.rate}) for entry in self.vector]
        solved = dict(zip(names, self.vector, strict=True)) | {eta: self.rate}
        residuals = [(left - right).xreplace(solved) for left, right in equations]
        work.verify("the exponential solves the equation of every state", residuals)
        self.chance = work.abbreviate("P", self.law[filling])
        self.weight = _weight(work, self.chance * sympy.Add(*self.vector))
        work.step(
            r"The buffer is not empty in the state that fills, whose probability is $@chance$. So the $@F_@j$ are the "
            r"stationary law less $@chance$ times that solution. Summed over the states,",
            (r"\Pr\{@Q > @x\}", self.weight * sympy.exp(-(self.rate * work.variable("x")))),
            chance=self.chance,
        )


def _weight(work: Workspace, summed: Expr) -> Expr:
    """P(Q > 0), which is `summed`. The balance of flow may give it without the root."""
    if common_fall(work) is None:
        return work.abbreviate("W", summed)
    weight = 1 - empty_by_balance(work)
    work.verify("its weight agrees with the balance of flow", [weight - summed])
    return work.abbreviate("W", weight)


def _with_positive_root(work: Workspace, polynomial: Expr, eta: Expr) -> Expr:
    """In a stable queue one root has a positive real part. Its factor, made monic, is the one that is negative at 0."""
    factors = [sympy.Poly(base, eta) for base, _ in factor_powers(polynomial) if base.has(eta)]
    left = [factor for factor in factors if work.sign(factor.nth(0) / factor.LC()) != 1]
    if len(left) != 1 or left[0].degree() > 2:
        degree = sum(factor.degree() for factor in left)
        raise no_closed_form(f"the decay rate here, which is the positive root of a polynomial of degree {degree}")
    return left[0]


def _positive_root(work: Workspace, polynomial: Expr, eta: Expr) -> Expr:
    *middle, constant = (work.tidy(-value / polynomial.LC()) for value in polynomial.all_coeffs()[1:])
    work.notation.with_subscripts("eta")
    text = "The remaining one has a single positive root,"
    if middle:
        half, constant = work.abbreviate("u", work.tidy(middle[0] / 2)), work.abbreviate("v", constant)
        work.step("In the remaining one, the factor with a positive root gives", (eta**2, 2 * half * eta + constant))
        text, constant = "That root is", half + sympy.sqrt(half**2 + constant)
    root = work.define("eta_0", constant)
    work.step(text, root)
    return root


class OneFillingState(Rule):
    """Any number of states may drain or rest, as long as the decay rate solves an equation of degree 1 or 2."""

    gives = (*DISTRIBUTION, *MOMENTS, "joint", "joint-pdf", "empty", "transform", "decay")

    def matches(self) -> bool:
        layer = self.layer
        has_state = self.request.number is not None or not self.request.name.startswith("joint")
        return layer.has_chain and layer.chain.ends and layer.signs.count(1) == 1 and has_state

    def derive(self) -> Expr:
        work, (name, number, *_) = self.work, self.request
        mode, x = work.once(Mode), work.variable("x")
        weight, rate, fall = mode.weight, mode.rate, sympy.exp(-(mode.rate * x))
        if name == "variance":
            return weight * (2 - weight) / rate**2
        if (order := self.request.order) is not None:
            return sympy.factorial(order) * weight / rate**order if order else sympy.S.One
        if name == "transform":
            return 1 - weight * work.variable("s") / (work.variable("s") + rate)
        if number is not None:
            above = mode.chance * mode.vector[number] * fall
            return mode.law[number] - above if name == "joint" else rate * above
        values = {"sf": weight * fall, "cdf": 1 - weight * fall, "pdf": weight * rate * fall}
        return (values | {"empty": 1 - weight, "decay": rate})[name]
