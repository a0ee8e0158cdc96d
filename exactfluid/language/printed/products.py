"""The rules of the grammar for factors side by side, for quotients with a slash, and for convolutions."""

from itertools import pairwise
from typing import Any

import sympy
from lark import Token, Tree

from exactfluid.language import guarded
from exactfluid.language.printed.nodes import Convolution, Macro, Names, bound_symbol
from exactfluid.language.printed.trees import Arithmetic, is_bare_call, sole

VARIABLE, POINT = "*variable", "*point"
"""Keys among the names: the name of the variable that a convolution is in, and where bare functions are taken."""


class Products(Arithmetic):
    """With `free`, as in a model's parameters, a product needs its `*`."""

    free = False

    def factors(self, names: Names, parts: list[Any]) -> list[tuple[Any, Any]]:
        """Each factor of a product, as its value and its tree."""
        groups: list[list[Any]] = [[]]
        for place, part in enumerate(parts):
            if isinstance(part, Token) and self._convolves(names, parts, place):
                groups.append([])
            else:
                groups[-1].append(part)
        if len(groups) > 1:
            return [(self._convolution(names, [Tree("product", group) for group in groups]), parts[0])]
        found, divides = [], False
        for part in parts:
            if isinstance(part, Token):
                divides = part == "/" if part.type == "OPERATOR" else divides
                found += [(sympy.Integer(self.sign([part])), part)] if part.type == "SIGN" else []
                continue
            factors = self._side_by_side(names, part.children)
            under = len(factors) * divides
            if divides and len(part.children) > 1:
                if sole(part.children[0]).data == "number" and sole(parts[0]).data == "number":  # 1/2 x
                    raise self.error("it is unclear how much of this is under the '/'; add brackets", part)
                taken = "all the factors after a '/' were taken to be under it"
                under -= self.unclear("under the '/'", part, taken, under)
            for place, (value, node) in enumerate(factors):
                found.append((guarded.power(value, sympy.S.NegativeOne) if place < under else value, node))
        return found

    def _product(self, names: Names, *parts: Any) -> Any:
        return guarded.total(sympy.Mul, [value for value, _ in self.factors(names, list(parts))])

    def _side_by_side(self, names: Names, parts: list[Any]) -> list[tuple[Any, Any]]:
        for place, (before, after) in enumerate(pairwise(parts)):
            if self.free or before.data == after.data == "number":
                raise self.error("an operator is missing before this", after)
            if is_bare_call(before) and after.data not in ("call", "raised_call"):
                joins = after.data == "name" and before.children[-1].data in ("number", "name", "product")
                taken = "the names after a function were taken as its argument" if joins else ""
                self.unclear("the function's argument", before, taken or "a function was taken of one symbol alone")
                if joins:
                    operand = Tree("product", [Tree("chain", [before.children[-1], after])])
                    call = Tree(before.data, [*before.children[:-1], operand])
                    return self._side_by_side(names, [*parts[:place], call, *parts[place + 2 :]])
            if before.data == "power" and len(before.children[-1].children) > 1:
                raise self.error("it is unclear how much of this is in the exponent; add brackets", after)
            if after.data == "group" and VARIABLE in names and _is_of_functions(before, names):
                there = {**names, names[VARIABLE]: self.value(after, names)}
                rest = self._side_by_side(names, parts[place + 2 :])
                return [*self._side_by_side(names, parts[:place]), (self.value(before, there), before), *rest]
            if name := self._seems_called(before, after, names):
                raise self.error(f"{name} is no function; write * for a product, or define {name}(...)", before)
        return [(self.value(part, names), part) for part in parts]

    def _seems_called(self, before: Any, after: Any, names: Names) -> str | None:
        """The name in η(z) or η²(z), where η abbreviates something that depends on z."""
        name, group = (node.children[0] if node.data == "power" else node for node in (before, after))
        if name.data != "name" or group.data != "group" or (argument := sole(group.children[0])).data != "name":
            return None
        value, variable = self.value(name, names), self.value(argument, names)
        return str(name.children[0]) if value != variable and variable in value.free_symbols else None

    def _convolves(self, names: Names, parts: list[Any], place: int) -> bool:
        mark = parts[place]
        if mark == "convolved" and VARIABLE not in names:
            raise self.error(r"a convolution needs a quantity with a variable; write \cdot for a product", mark)
        if mark != "*" or VARIABLE not in names:
            return bool(mark == "convolved")
        sides = [part for part in (parts[place - 1], parts[place + 1]) if isinstance(part, Tree)]
        if len(sides) == 2 and all(_is_function(sole(side), names) for side in sides):
            return True
        if not self.span.latex or self.guesses is None or len(sides) < 2:
            return False
        if not all(any(_mentions(part, names) for part in side) for side in (parts[:place], parts[place + 1 :])):
            return False
        self.guesses.stars = True
        return self.guesses.convolves

    def _convolved(self, names: Names, operand: Any, token: Token) -> Any:
        if VARIABLE not in names:
            raise self.error("a convolution needs a quantity with a variable", token)
        return self._convolution(names, [operand], self.read(token.value, names))

    def _convolution(self, names: Names, operands: list[Any], times: Any = sympy.S.One) -> Any:
        """Integrals where the number of functions is known and small; otherwise a `Convolution`."""
        letter, y = names[VARIABLE], bound_symbol("y", names, whole=False)
        end, scale, pairs = names[letter], sympy.S.One, []
        for operand in operands:
            if not _mentions(operand, names) and self.value(operand, names).has(*end.free_symbols):
                raise self.error(f"write a convolution in {letter} itself, or as an integral", operand)
            value = self.value(operand, {**names, letter: y, POINT: y})
            if end.is_Symbol and end.name == letter:  # an abbreviation may hold the variable
                value = value.xreplace({end: y})
            outside, inside = value.as_independent(y, as_Add=False)
            if isinstance(inside, Convolution) and inside.args[0] == y and not any(f.has(y) for f in inside.args[1:]):
                scale *= guarded.power(outside, times)
                pairs += [(f, k * times) for f, k in zip(inside.args[1::2], inside.args[2::2], strict=True)]
            else:
                pairs.append((sympy.Lambda(y, value), times))
        if not all(k.is_Integer and k > 0 for _, k in pairs) or sum(k for _, k in pairs) > 3:
            return scale * Convolution(end, *(part for pair in pairs for part in pair))
        return scale * self._integrals([f for f, k in pairs for _ in range(k)], end, {**names, POINT: y})

    def _integrals(self, functions: list[Any], end: Any, names: Names) -> Any:
        if len(functions) == 1:
            return functions[0](end)
        taken = {str(free): free for f in functions for free in f.atoms(sympy.Symbol)}
        u = bound_symbol("u", {**names, **taken, "*end": end}, whole=False)
        return sympy.Integral(functions[0](end - u) * self._integrals(functions[1:], u, names), (u, 0, end))


def _is_function(node: Any, names: Names) -> bool:
    """Tell whether this is the name of a function of one variable, or its convolution power, with no argument."""
    node = node.children[0] if node.data == "convolved" else node
    meaning = names.get(str(node.children[0])) if node.data == "name" else None
    return isinstance(meaning, Macro) and len(meaning.parameters) == 1


def _is_of_functions(node: Any, names: Names) -> bool:
    """Tell whether this is `(f * g)` or `f^{*k}`, after which a bracket holds the point."""
    if node.data != "group":
        return node.data == "convolved" and _is_function(node, names)
    inner = sole(node.children[0])
    return inner.data == "product" and all(
        part in ("*", "convolved") if isinstance(part, Token) else _is_function(sole(part), names)
        for part in inner.children
    )


def _mentions(node: Any, names: Names) -> bool:
    """Tell whether the variable, or a function without its argument, is written in a part of the tree."""
    leaves = node.find_data("name") if isinstance(node, Tree) else ()
    return any(str(leaf.children[0]) == names[VARIABLE] or _is_function(leaf, names) for leaf in leaves)
