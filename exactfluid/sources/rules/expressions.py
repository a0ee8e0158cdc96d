"""The rates and conditions of rules: text in the level n, read into trees. SymPy loads only for text with symbols.

The grammar of formulas builds SymPy expressions as it reads, so it cannot serve a numeric model.
"""

import operator
import re
import unicodedata
from collections.abc import Callable, Mapping
from fractions import Fraction
from itertools import accumulate, takewhile
from typing import Any, NamedTuple, TypeAlias

from exactfluid.exact import limits
from exactfluid.exact.errors import InputError, UnsupportedError, shown
from exactfluid.exact.numbers import Parameter, is_symbolic, is_sympy, number_text, plain_text, read_number
from exactfluid.language.names import canonical_name
from exactfluid.language.parameters import read_parameter

Sign: TypeAlias = Callable[[Any], int | None]
"""The sign of a value, or None where it depends on the symbols."""

_NAME = r"[^\W\d_]\w*'*"
_TOKEN = re.compile(rf"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?|{_NAME}|\*\*|[<>=!]=|\S")
_SPELLINGS = {"**": "^", "=": "==", "≤": "<=", "≥": ">=", "≠": "!=", "·": "*", "×": "*", "Min": "min", "Max": "max"}
_SPELLINGS |= {"&": "and", "|": "or"}
_COMPARISONS = {"<": {-1}, "<=": {-1, 0}, "==": {0}, "!=": {-1, 1}, ">=": {0, 1}, ">": {1}}
_ARITHMETIC = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}
_RATIONAL = "a rate is a rational function of n, with min and max"


class Node(NamedTuple):
    """An operation that involves n, or a choice that the symbols leave open. Any other operand is a parameter."""

    kind: str
    operands: tuple[Any, ...] = ()


LEVEL = Node("n")


def tidy(text: str) -> str:
    """Text as a rule keeps it, with plain signs and letters, and with ^ for raised digits."""
    marked = re.sub("[⁰¹²³⁴-⁹]+", lambda digits: f"^{digits[0]}", plain_text(text))
    return unicodedata.normalize("NFKC", re.sub("_?([₀-₉]+)", r"_\1", marked)).strip()


def read_formula(text: str, key: str, *, condition: bool = False) -> Any:
    """The tree of a rate, or of a `condition`, from `tidy` text.

    >>> evaluate(read_formula("min(n, 2) / 4", "rate"), Fraction(5), lambda x: (x > 0) - (x < 0))
    Fraction(1, 2)
    """
    if len(text) > limits.FORMULA_CHARACTERS:
        raise InputError(f"the text is longer than the limit of {limits.FORMULA_CHARACTERS:,} characters", key)
    reader = _Reader(text, key)
    tree = reader.condition() if condition else reader.sum()
    if reader.tokens:
        raise reader.unexpected()
    has_symbols = any(map(is_symbolic, constants(tree)))
    most = limits.SYMBOLIC_RULE_DEGREE if has_symbols else limits.RULE_DEGREE
    if isinstance(tree, Node) and _degree(tree) > most:
        raise InputError(f"the degree of {shown(text)} is beyond the limit of {most}", key)
    return tree


def needs_tree(text: str) -> bool:
    """Tell whether text is more than a parameter, or is arithmetic that needs no SymPy."""
    names = {_SPELLINGS.get(token, token) for token in _TOKEN.findall(text) if re.fullmatch(_NAME, token)}
    return bool(names & {"n", "min", "max"}) or not names


def constants(tree: Any) -> list[Parameter]:
    """The parameters at the leaves of a tree."""
    return [leaf for operand in tree.operands for leaf in constants(operand)] if isinstance(tree, Node) else [tree]


def compared_with_level(tree: Any) -> list[Any]:
    """What a condition compares n itself with."""
    if isinstance(tree, Node) and tree.kind in ("and", "or"):
        return [side for operand in tree.operands for side in compared_with_level(operand)]
    return list(tree.operands) if isinstance(tree, Node) and LEVEL in tree.operands else []


def substituted(text: str, values: Mapping[str, Parameter]) -> str:
    """Text with values in place of some of its symbols."""

    def replace(token: re.Match[str]) -> str:
        if token[0] == "n" or (name := canonical_name(token[0])) not in values:
            return token[0]
        written = number_text(values[name])
        if "n" in _TOKEN.findall(written):
            raise InputError("n is the level, and cannot stand for a symbol", name)
        return written if _TOKEN.fullmatch(written) else f"({written})"

    return _TOKEN.sub(replace, text)


def evaluate(tree: Any, level: Any, sign: Sign) -> Any:
    """The value of a tree where n is `level`: a number, or the variable of rational functions.

    Raises:
        ZeroDivisionError: It is undefined there.
        UnsupportedError: A comparison depends on the symbols.
    """
    if not isinstance(tree, Node):
        return tree
    kind, operands = tree
    if kind == "n":
        return level
    if kind in ("and", "or"):
        return (all if kind == "and" else any)(evaluate(operand, level, sign) for operand in operands)
    left, right = (evaluate(operand, level, sign) for operand in operands)
    if (kind == "/" and sign(right) == 0) or (kind == "^" and right < 0 and sign(left) == 0):
        raise ZeroDivisionError
    if kind == "^":
        return left ** int(right)
    if kind in _ARITHMETIC:
        return _ARITHMETIC[kind](left, right)
    if (order := sign(left - right)) is None:
        raise undecided(left - right)
    if kind in _COMPARISONS:
        return order in _COMPARISONS[kind]
    return left if (order < 0) == (kind == "min") else right


def undecided(expression: Any) -> UnsupportedError:
    """The error for a chain whose states or rates depend on how large its symbols are."""
    names = sorted({free.name for free in expression.free_symbols} - {"n"})
    advice = "".join(f"; give a value, as in --set {name}=3 or .subs({{'{name}': 3}})" for name in names[:1])
    return UnsupportedError(f"the chain needs a number here, as its shape depends on {', '.join(names)}{advice}")


def _degree(tree: Any) -> int:
    """A bound on the degrees that evaluating a tree can meet."""
    if not is_symbolic(tree):
        return 0
    if not isinstance(tree, Node):
        power = abs(int(tree.exp)) if tree.is_Pow and tree.exp.is_Integer else 1
        return int(tree.is_Symbol) + power * sum(map(_degree, tree.args))
    if tree.kind == "^":
        return _degree(tree.operands[0]) * max(1, abs(int(tree.operands[1])))
    degrees = list(map(_degree, tree.operands))
    return max(degrees) if tree.kind in ("and", "or", "min", "max") else sum(degrees) or 1


class _Reader:
    """Recursive descent, with one method for each rule of the grammar. Parts without n become parameters."""

    def __init__(self, text: str, key: str) -> None:
        self.text, self.key = text, key
        self.tokens = [_SPELLINGS.get(token, token) for token in reversed(_TOKEN.findall(text))]
        if sum(token in _ARITHMETIC or token in "^," for token in self.tokens) > 4 * limits.NESTING:
            raise self.error(f"the limit is {4 * limits.NESTING} operations")
        depth = max(accumulate((token == "(") - (token == ")") for token in reversed(self.tokens)), default=0)
        if depth > limits.NESTING:
            raise self.error(f"it nests deeper than the limit of {limits.NESTING}")

    def error(self, cause: str) -> InputError:
        return InputError(f"cannot read {shown(self.text)}: {cause}", self.key)

    def unexpected(self) -> InputError:
        if not self.tokens:
            return self.error("it ends too early")
        token = self.tokens[-1]
        if token in ("%", "mod"):
            return self.error("there is no remainder; let phases count the levels round")
        is_operand = token == "(" or token[0].isalnum()
        return self.error(
            f"an operator such as * is missing before '{token}'" if is_operand else f"'{token}' is out of place"
        )

    def take(self, *wanted: str) -> str | None:
        return self.tokens.pop() if self.tokens and self.tokens[-1] in wanted else None

    def condition(self) -> Node:
        choices = [self.comparisons()]
        while self.take("or"):
            choices.append(self.comparisons())
        return Node("or", tuple(choices))

    def comparisons(self) -> Node:
        found = self.comparison()
        while self.take("and"):
            found += self.comparison()
        return Node("and", tuple(found))

    def comparison(self) -> list[Node]:
        """A chain such as 1 <= n < K, or a condition in brackets."""
        depths = accumulate((token == "(") - (token == ")") for token in reversed(self.tokens))
        bracketed = takewhile(lambda pair: pair[1] > 0, zip(reversed(self.tokens), depths, strict=True))
        if any(token in _COMPARISONS for token, _ in bracketed) and self.take("("):
            return [self.closed(self.condition())]
        left, found = self.sum(), []
        while kind := self.take(*_COMPARISONS):
            found.append(Node(kind, (left, left := self.sum())))
        if not found:
            raise self.unexpected() if self.tokens else self.error('expected a comparison such as "1 <= n < 5"')
        return found

    def sum(self) -> Any:
        tree = self.product()
        while kind := self.take("+", "-"):
            tree = self.combine(kind, tree, self.product())
        return tree

    def product(self) -> Any:
        tree = self.signed()
        while kind := self.take("*", "/"):
            tree = self.combine(kind, tree, self.signed())
        return tree

    def signed(self) -> Any:
        if kind := self.take("+", "-"):
            return self.combine(kind, Fraction(0), self.signed())
        tree = self.atom()
        return self.power(tree, self.signed()) if self.take("^") else tree

    def atom(self) -> Any:
        if self.take("("):
            return self.closed(self.sum())
        if not self.tokens or not re.match(rf"\.?[0-9]|{_NAME}", self.tokens[-1]):
            raise self.unexpected()
        token = self.tokens.pop()
        if token == "n":
            return LEVEL
        if not re.fullmatch(_NAME, token):
            return read_number(token, self.key)
        if not self.take("("):
            if not is_sympy(value := read_parameter(token, self.key)) or not value.is_Symbol:
                raise self.error(f"write {token} with * and ^")
            return value
        arguments = [self.sum()]
        while self.take(","):
            arguments.append(self.sum())
        return self.call(token, self.closed(arguments))

    def closed(self, inside: Any) -> Any:
        if not self.take(")"):
            raise self.unexpected()
        return inside

    def call(self, name: str, arguments: list[Any]) -> Any:
        if name not in ("min", "max"):
            if len(arguments) > 1 or isinstance(arguments[0], Node):
                raise self.error(f"{_RATIONAL}; for a product, write {name}*(...)")
            return read_parameter(f"{name}({number_text(arguments[0])})", self.key)
        if len(arguments) < 2:
            raise self.error(f"{name} takes two or more arguments")
        tree, *rest = arguments
        for other in rest:
            are_numbers = isinstance(tree, Fraction) and isinstance(other, Fraction)
            tree = (min if name == "min" else max)(tree, other) if are_numbers else Node(name, (tree, other))
        return tree

    def combine(self, kind: str, left: Any, right: Any) -> Any:
        if kind == "/" and right == 0:
            raise self.error("it divides by zero")
        if isinstance(left, Node) or isinstance(right, Node):
            return Node(kind, (left, right))
        value = _ARITHMETIC[kind](left, right)
        return self.bounded(value) if isinstance(value, Fraction) else read_parameter(value, self.key)

    def power(self, base: Any, exponent: Any) -> Any:
        is_whole = isinstance(exponent, Fraction) and exponent.denominator == 1
        if isinstance(exponent, Node) or (isinstance(base, Node) and not is_whole):
            raise self.error(f"{_RATIONAL}, so a power of n is a whole number, and n is in no exponent")
        if isinstance(base, Node):
            return Node("^", (base, exponent))
        if not (is_whole and isinstance(base, Fraction)):
            return read_parameter(f"({number_text(base)})^({number_text(exponent)})", self.key)
        if base == 0 and exponent < 0:
            raise self.error("it divides by zero")
        return self.bounded(base, abs(int(exponent))) ** int(exponent)

    def bounded(self, number: Fraction, power: int = 1) -> Fraction:
        if max(abs(number.numerator), number.denominator).bit_length() * power > limits.FORMULA_BITS:
            raise self.error(f"a number has more than the limit of {limits.FORMULA_BITS:,} bits")
        return number
