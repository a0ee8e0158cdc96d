"""Build SymPy expressions from untrusted parts without letting SymPy start a huge computation.

SymPy evaluates as it builds, so each operation that can make a number much longer is sized up first.
"""

import math
from collections.abc import Callable
from typing import Any

import sympy

from exactfluid.exact import limits


class TooCostly(Exception):
    """An operation would pass a limit."""


def power(base: Any, exponent: Any) -> Any:
    """base ** exponent."""
    if base is sympy.E:
        return apply("exp", [exponent])
    if base.is_Add and len(base.free_symbols) == 1 and _two_term_depth(base) > limits.TWO_TERM_NESTING:
        raise TooCostly(f"sums of two terms in one symbol nest deeper than the limit of {limits.TWO_TERM_NESTING}")
    if exponent == -1:
        return 1 / base
    _check_size(exponent, "an exponent")
    reach = max((abs(atom) for atom in exponent.atoms(sympy.Rational)), default=1)
    if not exponent.is_Integer and _bits(base) > 4096:
        return sympy.Pow(base, exponent, evaluate=False)  # SymPy would try to factor the base
    if _bits(base) * reach > limits.FORMULA_BITS:
        raise TooCostly(f"this power has more than the limit of {limits.FORMULA_BITS:,} bits")
    return bounded(base**exponent)


def apply(name: str, arguments: list[Any]) -> Any:
    """Call one of the grammar's functions."""
    if name == "sqrt":
        return power(arguments[0], sympy.Rational(1, 2))
    for argument in arguments:
        if name in _GROWING and (name != "exp" or argument.is_number or argument.has(sympy.log)):
            _check_size(argument, f"an argument of {name}")
    if name == "exp" and arguments[0].has(sympy.log):
        return sympy.exp(arguments[0], evaluate=False)  # SymPy would turn it into a power
    try:
        return bounded(_FUNCTIONS[name](*arguments))
    except (ValueError, TypeError, ArithmeticError):
        raise TooCostly(f"{name} is not defined for these arguments") from None


def bounded(expression: Any) -> Any:
    """Pass an expression through, unless its coefficient is too long."""
    if coefficient_bits(expression) > limits.FORMULA_BITS:
        raise TooCostly(f"a number here has more than the limit of {limits.FORMULA_BITS:,} bits")
    return expression


def coefficient_bits(expression: Any) -> int:
    """The length of the number that a sum or a product with this expression would compute with."""
    return max(_bits(expression.as_coeff_Add()[0]), _bits(expression.as_coeff_Mul()[0]))


def _unevaluated(function: Any) -> Callable[..., Any]:
    """SymPy would settle a floor or a maximum by floating point, and expand a binomial into a long product."""
    return lambda *arguments: function(*arguments, evaluate=all(part.is_Integer for part in arguments))


def _two_term_depth(node: Any) -> int:
    return int(node.is_Add and len(node.args) == 2) + max(map(_two_term_depth, node.args), default=0)


def _bits(expression: Any) -> int:
    return max((max(abs(atom.p), atom.q).bit_length() for atom in expression.atoms(sympy.Rational)), default=0)


def _check_size(expression: Any, what: str) -> None:
    sizes = [abs(atom) for atom in expression.atoms(sympy.Rational)]
    if expression.is_number and not expression.is_Rational:
        sizes.append(abs(expression.evalf(5)) if not expression.has(sympy.Sum, sympy.Integral) else 0)
    if any(
        not (size == 0 or size.is_Number) or not math.isfinite(size) or size > limits.FORMULA_POWER for size in sizes
    ):
        raise TooCostly(f"{what} is beyond the limit of {limits.FORMULA_POWER:,}")


_GROWING = {"exp", "sin", "cos", "tan", "sinh", "cosh", "tanh", "besseli"}
_GROWING |= {"factorial", "Gamma", "catalan", "binomial", "ballot"}
_FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{name: getattr(sympy, name) for name in ("exp", "log", "sin", "cos", "tan", "sinh", "cosh", "tanh", "besseli")},
    **dict.fromkeys(("ceiling", "ceil"), _unevaluated(sympy.ceiling)),
    **dict.fromkeys(("abs", "Abs"), _unevaluated(sympy.Abs)),
    **dict.fromkeys(("min", "Min"), _unevaluated(sympy.Min)),
    **dict.fromkeys(("max", "Max"), _unevaluated(sympy.Max)),
    "floor": _unevaluated(sympy.floor),
    "factorial": _unevaluated(sympy.factorial),
    "binomial": _unevaluated(sympy.binomial),
    "Gamma": lambda value: _unevaluated(sympy.factorial)(value - 1),
    "ln": sympy.log,
    "catalan": lambda n: _unevaluated(sympy.binomial)(2 * n, n) / (n + 1),
    "ballot": lambda k, n: k * _unevaluated(sympy.binomial)(2 * n + k, n) / (2 * n + k),
    "Rational": lambda numerator, denominator: numerator / denominator,
}
