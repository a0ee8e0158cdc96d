"""Orthogonal functions ψ_k of x whose span holds their derivatives, so that a residual is again a finite sum."""

import math
from abc import ABC, abstractmethod
from functools import cached_property
from itertools import pairwise

import numpy as np
from flint import arb, arb_mat, fmpq

from exactfluid.exact.algebra.limbs import Integers
from exactfluid.sources.chains.outside import Floats


class Basis(ABC):
    """`count` functions. A function with the coefficients c has the derivative `unit` · `derivative`(c).

    `walls` has their values at 0, and at the size if there is one. `scales` makes them orthonormal, and none exceeds
    `largest` in size. For values, `weights` rewrites coefficients for elementary functions, of which `at`,
    `power` and `damped` give a column. Those cancel, by up to `spare` bits. In an array of coefficients, the last axis
    runs over the functions.
    """

    count: int
    unit: fmpq
    walls: list[Integers]
    scales: Floats
    largest: arb
    spare: int

    @abstractmethod
    def resized(self, count: int) -> "Basis":
        """The same sequence of functions, to another length."""

    @abstractmethod
    def derivative(self, coefficients: Integers) -> Integers:
        """The coefficients of the derivative, over `unit`."""

    def weights(self, coefficients: arb_mat) -> arb_mat:
        """For each row of coefficients, the weights of the elementary functions."""
        return coefficients

    @abstractmethod
    def at(self, x: fmpq) -> list[arb]:
        """The values at x."""

    @abstractmethod
    def power(self, order: int) -> list[arb]:
        """The integrals against the derivative of x^order."""

    @abstractmethod
    def damped(self, s: fmpq) -> list[arb]:
        """The integrals against e^(−sx)."""


class Exponentials(Basis):
    """Takenaka and Malmquist's functions on x >= 0, with transforms Π_(j<k) ((s − a_j)/(s + a_j)) / (s + a_k).

    ψ_k(0) = 1 and ψ_k′ = −a_k ψ_k − 2 Σ_(j<k) a_j ψ_j. The rates a_k are spread evenly over a logarithmic scale from
    `low` to `high`, so the count that is needed grows only with log(high / low). The elementary functions are
    e^(−(a_k + η)x), and so carry the factor e^(−ηx) too.
    """

    def __init__(self, low: float, high: float, eta: fmpq, count: int) -> None:
        self.count, self._range, self._eta = count, (low, high), eta
        exponent = math.floor(math.log2(low)) - 30
        shares = (np.arange(count) * (math.sqrt(5) - 1) / 2) % 1
        rates = [round(math.ldexp(low, -exponent) * (high / low) ** share) for share in shares]
        assert len(set(rates)) == count
        self.unit, self._rates = fmpq(2) ** exponent, np.array(rates, dtype=object)
        self.walls = [np.ones(count, dtype=object)]
        floats = np.array(rates, dtype=float)
        self.scales = np.sqrt(2 * floats * float(self.unit))
        # ψ² <= 2 ‖ψ‖ ‖ψ′‖, where ‖ψ_k‖² = 1 / (2 a_k) and ‖ψ_k′‖² = a_k / 2 + 2 Σ_(j<k) a_j.
        self.largest = arb(1 + fmpq(4 * sum(rates), min(rates))).root(4).upper()
        ratios = (floats[:, None] + floats) / (np.abs(floats[:, None] - floats) + np.diag(2 * floats))
        self.spare = math.ceil(np.log2(ratios).sum(axis=1).max() + math.log2(high / low)) + 16

    def resized(self, count: int) -> "Exponentials":
        return Exponentials(*self._range, self._eta, count)

    def derivative(self, coefficients: Integers) -> Integers:
        later = np.cumsum(coefficients[..., ::-1], axis=-1)[..., ::-1]
        return np.asarray((coefficients - 2 * later) * self._rates)

    def weights(self, coefficients: arb_mat) -> arb_mat:
        return coefficients * self._residues

    def at(self, x: fmpq) -> list[arb]:
        point = arb(-x)
        return [(rate * point).exp() for rate in self._exponents]

    def power(self, order: int) -> list[arb]:
        return [math.factorial(order) / rate**order for rate in self._exponents]

    def damped(self, s: fmpq) -> list[arb]:
        return [1 / (rate + s) for rate in self._exponents]

    @cached_property
    def _exponents(self) -> list[arb]:
        return [arb(self.unit * rate + self._eta) for rate in self._rates]

    @cached_property
    def _residues(self) -> arb_mat:
        """Row k has the partial fractions of ψ_k, which sum to ψ_k(0) = 1."""
        rates, rows = list(map(arb, self._rates)), [[arb(1)]]
        for before, rate in pairwise(rates):
            row = [entry * (own + before) / (own - rate) for entry, own in zip(rows[-1], rates, strict=False)]
            rows.append([*row, math.prod(((rate + own) / (rate - own) for own in rates[: len(row)]), start=arb(1))])
        return arb_mat([row + [0] * (self.count - len(row)) for row in rows])


class Legendre(Basis):
    """The polynomials P_k(2x / size − 1)."""

    def __init__(self, size: fmpq, count: int) -> None:
        self.count, self._size, self.unit = count, size, 2 / size
        self._odd = np.arange(1, 2 * count, 2).astype(object)
        self.walls = [np.array([(-1) ** k for k in range(count)], dtype=object), np.ones(count, dtype=object)]
        self.scales = np.sqrt(np.arange(1, 2 * count, 2) / float(size))
        self.largest, self.spare = arb(1), 3 * count // 2 + 16

    def resized(self, count: int) -> "Legendre":
        return Legendre(self._size, count)

    def derivative(self, coefficients: Integers) -> Integers:
        """P_k′ is the sum of (2j + 1) P_j over j = k − 1, k − 3, ..."""
        found = np.zeros_like(coefficients)
        for parity in (0, 1):
            later = np.cumsum(coefficients[..., parity + 1 :: 2][..., ::-1], axis=-1)[..., ::-1]
            found[..., parity : self.count - 1 : 2] = later
        return np.asarray(found * self._odd)

    def at(self, x: fmpq) -> list[arb]:
        point = arb(x * self.unit - 1)
        values = [arb(1), point]
        for k in range(1, self.count - 1):
            values.append(((2 * k + 1) * point * values[k] - k * values[k - 1]) / (k + 1))
        return values

    def power(self, order: int) -> list[arb]:
        """With m = order − 1, the mean of t^m P_k(2t − 1) is m!² / ((m − k)! (m + k + 1)!)."""
        values = [arb(self._size) ** order]
        for k in range(1, self.count):
            values.append(values[-1] * (order - k) / (order + k))
        return values

    def damped(self, s: fmpq) -> list[arb]:
        """The mean of e^(−zt) P_k(t) over [−1, 1] is (−sign z)^k √(π / (2|z|)) I_(k+1/2)(|z|)."""
        z, side = arb(abs(s) / self.unit), -1 if s > 0 else 1
        common = self._size * (side * z).exp() * (arb.pi() / (2 * z)).sqrt()
        return [side**k * common * z.bessel_i(k + fmpq(1, 2)) for k in range(self.count)]
