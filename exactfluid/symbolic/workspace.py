"""What one derivation works with: the model, fresh names, abbreviations, and the steps so far."""

from collections.abc import Mapping
from functools import cached_property

import sympy

from exactfluid.exact.errors import InputError
from exactfluid.exact.numbers import Parameter, is_sympy
from exactfluid.flows.flow import Flow
from exactfluid.language.rational_functions import RationalFunctions, factored
from exactfluid.language.symbols import Expr, to_sympy
from exactfluid.symbolic.conditions import Conditions
from exactfluid.symbolic.formula import Definition, Formula, Step, expanded


class Workspace:
    """Collects the parts of one `Formula`."""

    def __init__(self, flow: Flow, conditions: Conditions, taken: set[str], own_variables: str) -> None:
        self.flow, self.layer, self.conditions = flow, flow.layer, conditions
        if clash := taken & set(own_variables):
            raise InputError(f"the model has a symbol named {min(clash)}, which is this quantity's variable; rename it")
        self._model_names, self._taken = taken, set(taken)
        self._variables = {name: variable(self.fresh(name).name) for name in dict.fromkeys("xsnzj" + own_variables)}
        self._definitions: list[Definition] = []
        self._steps: list[Step] = []
        self._extra_conditions: list[Expr] = []

    @cached_property
    def field(self) -> RationalFunctions:
        """The rational functions of the model's symbols."""
        return RationalFunctions(self.flow.parameters())

    def variable(self, name: str) -> Expr:
        """The variable x, t, s, z or p, or the whole number n or j; primed where the model has that name."""
        return self._variables[name]

    def fresh(self, name: str, **assumptions: bool) -> Expr:
        """A symbol that the model does not use, primed if need be."""
        while name in self._taken:
            name += "'"
        self._taken.add(name)
        return sympy.Symbol(name, **assumptions)

    def abbreviate(self, name: str, value: Parameter) -> Expr:
        """A name for a value, unless the value is no longer than a name."""
        value = to_sympy(value)
        if value.is_Symbol or (value.is_Rational and max(abs(value.p), value.q) < 10**6):
            return value
        self._definitions.append((self.fresh(name), value))
        return self._definitions[-1][0]

    def function(self, name: str, arguments: tuple[Expr, ...], value: Expr) -> Expr:
        """A name for a function, to be called."""
        function = sympy.Function(name if name not in self._model_names else self.fresh(name).name)
        self._definitions.append((function(*arguments), value))
        return function

    def written_out(self, expression: Expr) -> Expr:
        """An expression without abbreviations."""
        return expanded(expression, self._definitions)

    def tidy(self, value: Parameter, variable: Expr | None = None) -> Expr:
        """A rational function, factored, with each factor turned so that it is positive where the model is valid."""
        expression, region = to_sympy(value), self.conditions.region
        sample = {free: region.rewrite(free) for free in expression.free_symbols if free.name in self._model_names}
        ones = {free: 1 for point in sample.values() for free in point.free_symbols}
        return oriented(expression, {free: point.xreplace(ones) for free, point in sample.items()}, variable)

    def step(self, text: str, *equations: tuple[str, Parameter]) -> None:
        """Record a step of the derivation."""
        self._steps.append(Step(text, tuple((left, to_sympy(right)) for left, right in equations)))

    def require(self, condition: Expr) -> None:
        """Add a condition of this formula alone."""
        if condition != sympy.true and condition not in self._extra_conditions:
            self._extra_conditions.append(condition)

    def formula(self, quantity: str, left: str, body: Parameter) -> Formula:
        """Finish."""
        conditions = [
            relation.func(*(self.tidy(side) if side.is_Mul else side for side in relation.args), evaluate=False)
            for relation in self.conditions.relations()
        ]
        conditions += self._extra_conditions
        return Formula(left, to_sympy(body), tuple(self._definitions), tuple(conditions), tuple(self._steps), quantity)


def variable(name: str) -> Expr:
    """The symbol for a quantity's variable."""
    return sympy.Symbol(name, integer=True, nonnegative=True) if name[0] in "nj" else sympy.Symbol(name, positive=True)


def oriented(expression: Expr, sample: Mapping[Expr, Expr], variable: Expr | None = None) -> Expr:
    """Factor, and turn each factor so that it is positive at a sample point. Only the look depends on the sample.

    A factor that holds `variable` is arranged by its powers.
    """
    point = {free: sample.get(free, sympy.Rational(1, 1000)) for free in expression.free_symbols}
    constant, factors = sympy.S.One, []
    for factor in sympy.Mul.make_args(factored(expression)):
        base, power = factor.as_base_exp()
        if not base.is_Add or not power.is_Integer:
            constant *= factor
            continue
        value = base.xreplace(point)
        if is_sympy(value) and value.is_Rational and value < 0:
            base, constant = -base, constant * (-1) ** power
        if variable is not None and base.is_polynomial(variable) and base.has(variable):
            terms = sympy.Poly(base, variable).terms()
            base = sympy.Add(*(sympy.Mul(oriented(part, sample), variable**k) for (k,), part in terms))
        factors.append(base**power)
    if constant.is_Rational and abs(constant) != 1 and len(factors) == 1 and factors[0].is_Add:
        return sympy.Mul(constant, factors[0], evaluate=False)
    return sympy.Mul(constant, *factors)
