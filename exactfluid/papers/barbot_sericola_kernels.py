"""Barbot and Sericola, *Exact Stationary Solution to Tandem Fluid Queues*: the matrices and kernels of section 3.

The true kernels are solved from x (I − zM) = e_i, without the paper's lemmas. With t = zη, both z and η are rational
in t, so every comparison is exact.
"""

from collections.abc import Iterator, Sequence
from functools import cache, partial
from itertools import product
from typing import Any

import sympy

from exactfluid.checking.claims import Claim
from exactfluid.checking.relations import Case, whole_symbol
from exactfluid.exact.algebra.fields import divide_right, sparse
from exactfluid.language.rational_functions import RationalFunctions
from exactfluid.language.symbols import Expr, symbol
from exactfluid.papers.authoring import relation_claims, twice
from exactfluid.sources.busy_period import BusyPeriod

p, p_0, r, c, t = map(symbol, ("p", "p_0", "r", "c", "t"))
_ETA = 1 + p * (1 - p) * t**2
_LETTERS = {"z": t / _ETA, "eta": _ETA}
STABLE = "1/2 > p; r > c; p_0 > p; r*p_0 < c*(1 - 2*p + p_0)"
LET = {
    "q": "1 - p",
    "rho": "r*p/(c*q)",
    "gamma": "(p_0 - p)*(r/c - 1)",
    "u": "(p_0 - p)*(r/c - 1)*eta/(1 - rho*q*z*eta)",
}
_SIZE = 5
_M, _D = whole_symbol("m"), whole_symbol("d")


@cache
def _key(general: bool) -> Expr:
    """The corner of G, or of T: I + A D⁻¹ / θ, with time scaled to a + b = 1."""
    generator = BusyPeriod(p_0 if general else p, p, 1 - p, r).generator(_SIZE)
    return sympy.eye(_SIZE) + generator * sympy.diag(-c, *[r - c] * (_SIZE - 1)).inv() * (r - c)


@cache
def _kernel(general: bool) -> Expr:
    """Rows 0 to 2 of Φ. Right of the diagonal each entry is pzη times the one before, which closes the system."""
    field, key, z = RationalFunctions([p, p_0, r, c, t]), _key(general), _LETTERS["z"]
    system = sympy.eye(_SIZE) - z * key
    system[-1, -1] -= z * (1 - p) * p * t
    rows = sparse(field, 3, _SIZE, {(i, i): 1 for i in range(3)})
    solved = divide_right(rows, sparse(field, _SIZE, _SIZE, system.todok()))
    return sympy.Matrix([list(map(field.expression, entries)) for entries in solved.tolist()])


def entry(general: bool, i: Any, j: Any) -> Expr:
    """The entry (i, j) of Φ_G, or of Φ_T, where i and j may be whole symbols from 2 on, of a known order.

    From row and column 2 on the matrix is constant along its diagonals. Its kernel there is that of the matrix with no
    corner, plus a multiple of the one product of powers that solves both recurrences and decays.
    """
    row, column, down, right = sympy.Min(i, 2), sympy.Min(j, 2), (1 - p) * t, p * t
    beyond, free = down ** (i - row) * right ** (j - column), _ETA / (1 - down * right)
    if min(row, column) < 2:
        return _kernel(general)[row, column] * beyond
    return free * (right ** (j - i) if j >= i else down ** (i - j)) + (_kernel(general)[2, 2] - free) * beyond


def _x(i: Any, j: Any) -> Expr:
    return (1 - p) ** i * p**j * t ** (i + j) if i >= 0 and j >= 0 else sympy.S.Zero


def _y(i: Any, j: Any) -> Expr:
    """Σ X(i − k, j − k), which is geometric."""
    step = 1 / (p * (1 - p) * t**2)
    return _x(i, j) * (1 - step ** (sympy.Min(i, j) + 1)) / (1 - step)


@cache
def _entry_case(i: Any, j: Any) -> Case:
    difference, z = _key(True) - _key(False), _LETTERS["z"]
    corner, first = (sum(difference[0, k] * entry(False, k, column) for k in range(2)) for column in (0, j))
    above = z * first / (1 - z * corner)  # L has one row that is not zero, `first` being its entry j
    top = int(i == 0)
    values = {
        "Phi_T": entry(False, i, j),
        "Phi_G": entry(True, i, j),
        "L": first * top,
        "Phi_L": int(i == j) + above * top,
        "I": int(i == j),
        "X": _x(i, j),
        "WX": _x(i - 1, j),
        "XV": _x(i, j - 1),
        "WXV": _x(i - 1, j - 1),
        "Y": _y(i, j),
        "j": j,
        "RX": _x(0, j) * top,
        "RXV": _x(0, j - 1) * top,
        "XRX": _x(i, 0) * _x(0, j),
        "YL": _y(i, 0) * first,
        "XL": _x(i, 0) * first,
        "WXL": _x(i - 1, 0) * first,
        "product": entry(False, i, 0) * first,
        "Phi_G_L": entry(True, i, 0) * first,
        "Phi_T_Phi_L": entry(False, i, j) + entry(False, i, 0) * above,
    }
    where = {name: value if isinstance(value, int) else str(value) for name, value in (("i", i), ("j", j))}
    return Case(where, _LETTERS | {name: sympy.S.One * value for name, value in values.items()})


def _entries(rows: Sequence[Any] = (0, 1, _M + 2), columns: Sequence[Any] = (0, 1, _M + 2)) -> Iterator[Case]:
    """Every entry in some rows and columns, where m + 2 stands for all from 2 on."""
    for i, j in product(rows, columns):
        yield _entry_case(i, j)
        if i == j == _M + 2:
            yield from (_entry_case(i, j + _D + 1), _entry_case(i + _D + 1, j))


def _differences() -> Iterator[Case]:
    """The later rows repeat row 2, and nothing stands right of these columns."""
    for i, j in product(range(3), range(4)):
        values = {"G": _key(True)[i, j], "T": _key(False)[i, j], "R": int(i == j == 0), "S": int((i, j) == (0, 1))}
        yield Case({"i": i, "j": j}, _LETTERS | values)


def _corner() -> Iterator[Case]:
    key = _key(False)
    values = {f"{name}_{i}{j}": _key(name == "G")[i, j] for name, i, j in product("TG", range(3), range(4))}
    norms = [key[0, 0] + key[0, 1], key[1, 2] - key[1, 0], key[2, 1] + key[2, 3]]  # only T_10 is negative
    yield Case({}, _LETTERS | values | {f"row_{i}": norm for i, norm in enumerate(norms)})


def _small_matrices() -> Iterator[Case]:
    z, unit = sympy.Rational(1, 20), sympy.eye(2)
    m, n, h = (sympy.Matrix(rows) for rows in ([[1, -2], [3, 4]], [[0, 5], [-1, 2]], [[2, 1], [7, -3]]))
    phi_m, phi_sum = (unit - z * m).inv(), (unit - z * (m + n)).inv()
    for i, j in product(range(2), repeat=2):
        values = {
            "X": h * phi_m,
            "H": h,
            "XM": h * phi_m * m,
            "Phi_M": phi_m,
            "Phi_sum": phi_sum,
            "product": phi_sum * n * phi_m,
        }
        yield Case(
            {"i": i, "j": j},
            {name: matrix[i, j] for name, matrix in values.items()}
            | _LETTERS
            | {"z": z, "nu_Phi": phi_m.norm(sympy.oo), "nu_M": m.norm(sympy.oo)},
        )


_claim = relation_claims("barbot-sericola", symbols="p p_0 r c t", given=f"{STABLE}; 2*r*t < c", let=LET)
_of_entries = partial(_claim, cases=_entries, whole={"m": 0, "d": 0}, reason="by exact algebra, for every entry")


def first_row(z: Expr, j: int) -> Expr:
    """The entry (0, j) of Φ_G as a function of z."""
    return entry(True, 0, j).xreplace({t: 2 * z / (1 + sympy.sqrt(1 - 4 * p * (1 - p) * z**2))})


def claims() -> list[Claim]:
    """The statements about matrices. Names such as WX are entries (i, j) of products, and t is z*eta."""
    corner, small = {"cases": _corner}, {"cases": _small_matrices, "on": "matrices of order 2"}
    both, plain = "((1 - q*z*eta)*(1 - rho*q*z*eta))", "((1 - q*z*eta)*(1 - z*u))"
    phi_t = f"Phi_T = eta*Y + q*z*eta^2*((1 + rho - rho*q*z*eta)*X - r/c*WX)/{both}"
    twelve, thirteen = "L = u*RX + eta*(p_0 - p)*RXV", "Phi_L = I + z/(1 - z*u)*L"
    sixteen = (
        f"Phi_G = eta*Y + eta*(q*z*eta*(1 + rho - rho*q*z*eta) + z*u/(1 - z*u))/{both}*X"
        f" + c/(r - c)*z*u{{}}/{plain}*XV - r/c*q*z*eta^2/{{}}*WX - r/(r - c)*q*z^2*eta^2*u/{plain}*WXV"
    )
    three = "((1 - q*z*eta)*(1 - rho*q*z*eta)*(1 - z*u))"
    twenty_three = f"Phi_G = p^j*z^j*eta^(j + 1)/{three} + c/(r - c)*p^(j - 1)*z^j*eta^({{}})*u/{plain}"
    return [
        _claim(
            "eq-4",
            "The key matrix G = I + A/(D*theta): its first row.",
            "G_00 = 1 + p_0*(r - c)/c; G_01 = p_0",
            **corner,
        ),
        _claim(
            "key-matrix-t",
            "The entries of T, listed before (7).",
            "T_00 = q + p*r/c; T_01 = p; T_10 = q*(1 - r/c); T_12 = p; T_21 = q; T_23 = p; T_11 = 0",
            **corner,
        ),
        _claim("eq-6", "The norm of a potential kernel.", "nu_Phi <= 1/(1 - z*nu_M)", **small),
        _claim("lemma-3.1", "X = H Phi_M solves this equation.", "X = H + z*XM", **small),
        _claim(
            "lemma-3.2", "The kernel of M + N; product is Phi_(M+N) N Phi_M.", "Phi_sum = Phi_M + z*product", **small
        ),
        _claim("eq-7", "Under (3) and a <= beta, the queue with the matrix T is stable too.", "rho < 1", **corner),
        _claim(
            "lemma-3.3", "G differs from T in two entries.", "G = T + (p_0 - p)*((r - c)/c*R + S)", cases=_differences
        ),
        _claim(
            "eq-8",
            "The norm of T, from its absolute row sums.",
            "row_0 = 1 + p*r/c; row_1 = p + q*(r - c)/c; row_2 < row_0 < 1 + q*r/c; row_1 < 1 + q*r/c",
            **corner,
        ),
        _of_entries("eq-9", "Lemma 3.2 for G = T + U, with L = U Phi_T.", "Phi_G = Phi_T + z*Phi_G_L"),
        _of_entries("eq-10", "The kernel of G as a product.", "Phi_G = Phi_T_Phi_L"),
        *twice(_of_entries("lemma-3.4", "The kernel of T.", phi_t), "eq-11"),
        _of_entries("theorem-3.5", "L and its kernel: (12) and (13) together.", f"{twelve}; {thirteen}"),
        _of_entries("eq-12", "L = U Phi_T.", twelve),
        _of_entries("eq-13", "The kernel of L.", thirteen),
        _of_entries("eq-14", "X has rank one.", "XRX = X"),
        _claim("eq-15", "A consequence of stability.", "(p_0 - p)*(r/c - 1) < q*(1 - rho)", **corner),
        *twice(
            _of_entries(
                "theorem-3.6",
                "The kernel of G, entry by entry, with t = z*eta. The XV term lacks a factor eta, and the WX term a "
                "factor 1 - rho*q*z*eta below.",
                sixteen.format("", plain),
                sixteen.format("*eta", three),
            ),
            "eq-16",
        ),
        _of_entries("eq-17", "The product of X and L.", "XL = u*X + eta*(p_0 - p)*XV"),
        _of_entries("eq-18", "The product of Y and L.", "YL = XL"),
        _of_entries(
            "eq-19",
            "The product of Phi_T and L, entry by entry, with t = z*eta. The WXL term lacks the factor q*z*eta "
            "of (11).",
            f"product = eta*(XL - r/c*WXL)/{both}",
            f"product = eta*(XL - r/c*q*z*eta*WXL)/{both}",
        ),
        _of_entries(
            "eq-20", "Relations (10) and (13) together; product is Phi_T L.", "Phi_G = Phi_T + z/(1 - z*u)*product"
        ),
        _claim("eq-21", "A definition: u in terms of gamma.", "u = gamma*eta/(1 - rho*q*z*eta)", **corner),
        _claim(
            "eq-22",
            "The entry (0, 0) of the kernel of G.",
            f"Phi_G = eta/{three}",
            cases=partial(_entries, [0], [0]),
        ),
        _of_entries(
            "eq-23",
            "The entries (0, j) of the kernel of G for j >= 1, with t = z*eta. The second term lacks a factor eta.",
            twenty_three.format("j - 1"),
            twenty_three.format("j"),
            cases=partial(_entries, [0], [1, _M + 2]),
        ),
    ]
