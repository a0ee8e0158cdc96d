"""The key matrices and potential kernels of Barbot and Sericola, *Exact Stationary Solution to Tandem Fluid Queues*.

The potential kernel of M is Φ_M(z) = Σ Mⁿ zⁿ. Φ_T is the paper's Lemma 3.4. The others are computed from it:
L = U Φ_T has one row that is not zero, so Φ_L = I + z L / (1 − z L_00), and Φ_G = Φ_T Φ_L by relation (10).
"""

from collections import defaultdict
from typing import Any

import sympy

from exactfluid.exact.errors import UnsupportedError
from exactfluid.exact.numbers import is_symbolic, read_integer
from exactfluid.language.parameters import read_parameter
from exactfluid.language.rational_functions import RationalFunctions, factored
from exactfluid.language.symbols import Expr, symbol, to_sympy
from exactfluid.sources.busy_period import BusyPeriod, as_busy_period
from exactfluid.symbolic.algebra.eta import U, in_u, normal_form

p, q, p_0, rho, gamma, z, eta = map(symbol, ("p", "q", "p_0", "rho", "gamma", "z", "eta"))

# The five letters obey two relations. The algebra is done in q, ρ and γ, which are free.
_RATIO = rho * q / (1 - q)
_FREE = {p: 1 - q, p_0: 1 - q + gamma / (_RATIO - 1)}
_PRODUCT = q * (1 - q)
_LARGEST_INDEX = 200


def paper_letters(turn_on: Expr, arrival: Expr, service: Expr, rate: Expr, drain: Expr) -> dict[Expr, Expr]:
    """The values of p, q, p_0, ρ and γ for the source MM1(β, a, b, r) and the drain c."""
    total = arrival + service
    return {
        p: arrival / total,
        q: service / total,
        p_0: turn_on / total,
        rho: rate * arrival / (drain * service),
        gamma: (turn_on - arrival) * (rate - drain) / (total * drain),
    }


class KeyMatrices:
    """Entries (i, j) of Barbot and Sericola's key matrices and their potential kernels, in z and η = C(pq z²).

    The potential kernel of a matrix M is Σ Mⁿ zⁿ, and C is the Catalan generating function.

    Args:
        queue: A queue with a busy-period or M/M/1 source, or a later buffer of a tandem. The entries are then in its
            parameters, and otherwise in the paper's letters p, q, p_0, ρ and γ.

    Raises:
        UnsupportedError: The queue has another source.

    Examples:
        >>> KeyMatrices().phi_G(0, 0)
        eta/((-eta*q*z + 1)*(-eta*z*(gamma + q*rho) + 1))
    """

    z, eta = z, eta

    def __init__(self, queue: Any = None) -> None:
        self.letters: dict[Expr, Expr] = {}
        if queue is not None:
            source = as_busy_period(getattr(queue, "source", queue))
            if source is None or source.arrival == 0 or not hasattr(queue, "drain"):
                raise UnsupportedError("the key matrices belong to a queue with a busy-period or M/M/1 source")
            parameters = (source.turn_on, source.arrival, source.service, source.rate, queue.drain)
            self.letters = {key: factored(value) for key, value in paper_letters(*map(to_sympy, parameters)).items()}

    @property
    def product(self) -> Expr:
        """pq, the constant in η = C(pq z²).

        Examples:
            >>> KeyMatrices().product
            p*q
        """
        return (p * q).xreplace(self.letters)

    def G(self, i: int, j: int) -> Expr:
        """G = I + A D⁻¹ / θ, with A the generator, D the drifts and θ = (a + b) / (r − c).

        Args:
            i: The row, from 0 to 200.
            j: The column, from 0 to 200.

        Returns:
            The entry, as a SymPy expression.

        Examples:
            >>> KeyMatrices().G(0, 1)
            p_0
        """
        return self.power(1, i, j)

    def T(self, i: int, j: int) -> Expr:
        """The key matrix of M/M/1, which is G with β = a.

        Args:
            i: The row, from 0 to 200.
            j: The column, from 0 to 200.

        Returns:
            The entry, as a SymPy expression.

        Examples:
            >>> KeyMatrices().T(0, 1)
            p
        """
        return self.power(1, i, j, matrix="T")

    def U(self, i: int, j: int) -> Expr:
        """G − T, which has two entries that are not 0.

        Args:
            i: The row, from 0 to 200.
            j: The column, from 0 to 200.

        Returns:
            The entry, as a SymPy expression.

        Examples:
            >>> KeyMatrices().U(0, 0)
            gamma
        """
        return self._constant(_difference(*_place(i, j)))

    def power(self, n: int, i: int, j: int, *, matrix: str = "G") -> Expr:
        """An entry of Gⁿ or Tⁿ, by exact multiplication. It shares no algebra with the kernels.

        Args:
            n: The power, from 0 to 200.
            i: The row, from 0 to 200.
            j: The column, from 0 to 200.
            matrix: "G" or "T".

        Returns:
            The entry, as a SymPy expression.

        Examples:
            >>> KeyMatrices().power(2, 0, 2)
            p*p_0
        """
        start, end = _place(i, j)
        field = RationalFunctions([q, rho, gamma])
        vector: dict[int, Any] = {start: field.number(1)}
        for _ in range(read_integer(n, "n", 0, _LARGEST_INDEX)):
            product: dict[int, Any] = defaultdict(int)
            for state, value in vector.items():
                for target, entry in _row(state, matrix == "G").items():
                    product[target] += value * field.number(entry)
            vector = product
        return self._constant(field.expression(field.number(vector.get(end, 0))))

    def phi_T(self, i: int, j: int) -> Expr:
        """The potential kernel of T.

        Args:
            i: The row, from 0 to 200.
            j: The column, from 0 to 200.

        Returns:
            The entry, as a SymPy expression in `z` and `eta`.

        Examples:
            >>> KeyMatrices().phi_T(0, 0)
            eta/((-eta*q*z + 1)*(-eta*q*rho*z + 1))
        """
        return self._function(_phi_T(*_place(i, j)))

    def L(self, i: int, j: int) -> Expr:
        """U times the potential kernel of T. Only its row 0 is not zero.

        Args:
            i: The row, from 0 to 200.
            j: The column, from 0 to 200.

        Returns:
            The entry, as a SymPy expression in `z` and `eta`.

        Examples:
            >>> KeyMatrices().L(1, 0)
            0
        """
        return self._function(_L(*_place(i, j)))

    def phi_L(self, i: int, j: int) -> Expr:
        """The potential kernel of L(z), at z.

        Args:
            i: The row, from 0 to 200.
            j: The column, from 0 to 200.

        Returns:
            The entry, as a SymPy expression in `z` and `eta`.

        Examples:
            >>> KeyMatrices().phi_L(1, 1)
            1
        """
        return self._function(_phi_L(*_place(i, j)))

    def phi_G(self, i: int, j: Any) -> Expr:
        """The potential kernel of G.

        Args:
            i: The row, from 0 to 200.
            j: The column, from 0 to 200. In row 0 it may be a symbol, which stands for a column j >= 1.

        Returns:
            The entry, as a SymPy expression in `z` and `eta`.

        Examples:
            >>> keys = KeyMatrices()
            >>> keys.phi_G(0, 2) / keys.phi_G(0, 1)
            eta*p*z
        """
        column = read_parameter(j, "j")
        if not is_symbolic(column) or i != 0:
            return self._function(_phi_G(*_place(i, j)))
        # In rows 0 and 1 of Φ_T each column from 1 on is pzη times the one before, and so it is in row 0 of Φ_G.
        return (p * z * eta).xreplace(self.letters) ** column * self._function(_phi_G(0, 1) / ((1 - q) * U))

    def first_row_sum(self) -> Expr:
        """The sum of row 0 of G's kernel. It generates the Poisson coefficients b(n), over the empty probability.

        Returns:
            A SymPy expression in `z` and `eta`.

        Examples:
            >>> keys = KeyMatrices()
            >>> keys.first_row_sum().subs({keys.z: 0, keys.eta: 1})
            1
        """
        total = _phi_G(0, 0) + _phi_G(0, 1) / (1 - (1 - q) * U)
        return self._function(total * (1 - _in_u(z))) / (1 - z)

    def _function(self, function: Expr) -> Expr:
        return normal_form(function, _PRODUCT).expression(z, eta, self._constant)

    def _constant(self, value: Expr) -> Expr:
        """A function of q, ρ and γ in the model's parameters, or in whichever letters make it shortest."""
        if self.letters:
            return factored(value.xreplace(self.letters))
        candidates = (_with_p(factored(value / part.xreplace(_FREE))) * part for part in (sympy.S.One, p_0, p_0 - p))
        return min(candidates, key=sympy.count_ops)


def _with_p(value: Expr) -> Expr:
    """Write 1 − q as p in each factor where that is shorter."""
    factors = []
    for factor in sympy.Mul.make_args(value):
        base, power = factor.as_base_exp()
        low, high = base.as_independent(rho, gamma, as_Add=True)
        options = (base, sympy.factor(low).xreplace({q - 1: -p}) + high, sympy.expand(base.xreplace({q: 1 - p})))
        factors.append(min(options, key=lambda option: len(sympy.Add.make_args(option))) ** power)
    return sympy.Mul(*factors)


def _place(i: object, j: object) -> tuple[int, int]:
    return read_integer(i, "i", 0, _LARGEST_INDEX), read_integer(j, "j", 0, _LARGEST_INDEX)


def _in_u(expression: Expr) -> Expr:
    return in_u(expression.xreplace(_FREE), z, eta, _PRODUCT)


def _row(i: int, general: bool) -> dict[int, Expr]:
    """Row i of G, or of T, from the source's generator. Time is scaled to a + b = 1, and fluid to c = 1."""
    (entries,) = BusyPeriod(p_0 if general else p, p, q, 1)._chain().rows(i)
    scale = {j: -(_RATIO - 1) if j == 0 else 1 for j in entries}
    return {j: (int(i == j) + rate * scale[j]).xreplace(_FREE) for j, rate in entries.items()}


def _difference(i: int, j: int) -> Expr:
    return sympy.S.Zero + _row(i, True).get(j, 0) - _row(i, False).get(j, 0)


def _phi_T(i: int, j: int) -> Expr:
    def x(row: int, column: int) -> Expr:
        return (q * z * eta) ** row * (p * z * eta) ** column if row >= 0 else 0

    y = sum(x(i - k, j - k) for k in range(min(i, j) + 1))
    top = (1 + rho - rho * q * z * eta) * x(i, j) - _RATIO * x(i - 1, j)
    return _in_u(eta * y + q * z * eta**2 * top / ((1 - q * z * eta) * (1 - rho * q * z * eta)))


def _L(i: int, j: int) -> Expr:
    return sum((_difference(i, k) * _phi_T(k, j) for k in (0, 1)), sympy.S.Zero)


def _phi_L(i: int, j: int) -> Expr:
    return int(i == j) + _in_u(z) * _L(i, j) / (1 - _in_u(z) * _L(0, 0))


def _phi_G(i: int, j: int) -> Expr:
    return _phi_T(i, j) + _phi_T(i, 0) * (_phi_L(0, j) - int(j == 0))
