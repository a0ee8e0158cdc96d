"""Identities and signs with roots, cases and exponentials. Each answer is held against values at seeded points."""

import random

import pytest
import sympy

from exactfluid.checking.identity import is_zero, sign_of
from exactfluid.language.region import Region

a, b, s = sympy.symbols("a b s", positive=True)
k = sympy.Symbol("k", integer=True)
root, exp, cases = sympy.sqrt, sympy.exp, sympy.Piecewise


def values(expression, given):
    points = ({a: p, b: q, s: 2} for p in (1, 2, 7) for q in (1, 2, 7))
    return [expression.subs(at).doit().evalf(30, chop=True) for at in points if all(c.subs(at) > 0 for c in given)]


@pytest.mark.parametrize(
    ("expression", "given", "expected"),
    [
        (root(a**2 - 2 * a * b + b**2) - (b - a), [b - a], True),
        (root(a**2 - 2 * a * b + b**2) - (b - a), [], False),
        (root(a**2 - 2 * a * b + b**2) - (a + b - 2 * sympy.Min(a, b)), [], True),
        (
            root((a + b + s - 2 * root(a * b)) * (a + b + s + 2 * root(a * b))) - root((a + b + s) ** 2 - 4 * a * b),
            [],
            True,
        ),
        (root(a - b) * root(a - 2 * b) - root((a - b) * (a - 2 * b)), [], False),
        (exp(b / (a + root(a**2 + b))) - exp(root(a**2 + b)) / exp(a), [], True),
        (cases((a - b, root(a) > root(b)), (0, True)) - sympy.Max(a - b, 0), [], True),
        (cases((a - b, a > b), (0, a < b), (1, True)) - sympy.Max(a - b, 0), [], False),
        (cases((1, a > b), (0, True)) - cases((1, a >= b), (0, True)), [], False),
        (sympy.Sum(a**k, (k, 0, 2)) - sympy.Product(a + k, (k, 0, 1)) - 1, [], True),
        (sympy.Product(a * k, (k, 1, sympy.floor(b))) - a * sympy.Product(k, (k, 1, sympy.floor(b))), [], False),
        (sympy.tanh(a) - (1 - exp(-2 * a)) / (1 + exp(-2 * a)), [], True),
    ],
)
def test_only_identities_are_proved(expression, given, expected):
    assert is_zero(expression, Region(given)) == expected
    assert all(value == 0 for value in values(expression, given)) == expected


def test_a_sign_with_roots_is_right_wherever_it_is_given():
    pick, given, found = random.Random(3), [b - a], 0
    parts = [a, b, root(a * b), root(a * (a + b)), root(a**2 + b**2), root(b * (b - a))]
    for _ in range(40):
        expression = sum(pick.choice((-2, -1, 1, 2)) * part for part in pick.sample(parts, 3))
        if (side := sign_of(expression, Region(given))) is not None:
            found += 1
            assert {sympy.sign(value) for value in values(expression, given)} == {side}
    assert found >= 20


def test_a_large_symbol_settles_a_root():
    difference = root(s**2 - 2 * a * s + a**2) - (s - a)
    assert (is_zero(difference, Region([]), large=[s]), is_zero(difference, Region([]), small=[s])) == (True, False)
