"""Large matrices in fixed point, multiplied exactly by BLAS.

A matrix is a stack of limbs: matrices of whole numbers of at most 2^19 in size, held as floats. A product of two
limbs has entries of at most n 2^38, and fewer than 2^14 / n of them are added, so every partial sum is a whole number
below 2^52. It is then exact in any order of addition, with or without fused operations.
"""

import math
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np
from flint import arb, arb_mat, ctx, fmpz_mat
from numpy.typing import NDArray

from exactfluid.exact.precision import NeedsPrecision

Floats: TypeAlias = NDArray[np.floating[Any]]
_BITS = 20
_BASE = float(1 << _BITS)
_MOST_TERMS = 1 << 14
_FEWEST_ROWS, _MOST_BITS = 40, 520


def suits_limbs(order: int) -> bool:
    """Tell whether products of this order are exact in limbs at the working precision, and faster than in balls."""
    return order >= _FEWEST_ROWS and ctx.prec <= _MOST_BITS and order * (_count() + 1) < _MOST_TERMS


@dataclass(frozen=True)
class Limbs:
    """Σ `digits`[k] · 2^(20 (`top` − k)), and all matrices within `radius` of it in the largest absolute row sum."""

    digits: Floats
    top: int
    radius: arb

    @classmethod
    def of(cls, matrix: arb_mat) -> "Limbs":
        """Enclose a matrix of finite balls."""
        rows, columns, count = matrix.nrows(), matrix.ncols(), _count() + _count() % 2
        centre, ones = matrix.mid(), arb_mat(columns, 1, [1] * columns)
        spreads = [entry.abs_upper() for entry in ((matrix - centre) * ones).entries()]
        if not all(entry.is_finite() for entry in spreads):
            raise NeedsPrecision("a matrix cannot be bounded")
        entries = centre.entries()
        mantissa, exponent = max(map(abs, entries)).upper().man_exp()
        top = (int(exponent) + mantissa.bit_length() + 2) // _BITS
        scale, offset = arb(2) ** (_BITS * (count - 1 - top)), 1 << _BITS * count - 1
        with ctx.workprec(ctx.prec + _BITS * count):
            wholes = [(entry * scale).mid().floor().unique_fmpz() for entry in entries]
        data = b"".join((int(whole or 0) + offset).to_bytes(count * _BITS // 8, "big") for whole in wholes)
        pairs = np.frombuffer(data, np.uint8).reshape(-1, count // 2, 5) @ 256.0 ** np.arange(4, -1, -1)
        digits = np.stack(np.divmod(pairs, _BASE), axis=2).reshape(-1, count).T.reshape(count, rows, columns).copy()
        digits[0] -= _BASE / 2
        return _normal(digits, top, max(spreads) + 2 * columns / scale, count)

    @classmethod
    def near(cls, matrix: Floats, exponent: int = 0) -> "Limbs":
        """An exact matrix that is close to `matrix` · 2^`exponent`."""
        top = (math.frexp(float(np.abs(matrix).max()))[1] + exponent) // _BITS
        rest, digits = np.ldexp(matrix, exponent - _BITS * top), []
        for _ in range(4):
            digits.append(np.rint(rest))
            rest = (rest - digits[-1]) * _BASE
        return _normal(np.array(digits), top, arb(0), 5)

    def balls(self) -> arb_mat:
        """The same as a matrix of balls."""
        count, rows, columns = self.digits.shape
        padded = np.concatenate([self.digits, np.zeros((-count % 3, rows, columns))]).astype(np.int64)
        whole = fmpz_mat(rows, columns)
        for part in (padded[::3] << 2 * _BITS) + (padded[1::3] << _BITS) + padded[2::3]:
            whole = whole * (1 << 3 * _BITS) + fmpz_mat(rows, columns, part.ravel().tolist())
        slack = arb_mat(rows, columns, [arb(0, self.radius.upper())] * (rows * columns))
        return arb_mat(whole) * _unit(self.top - len(padded) + 1) + slack

    def floats(self, exponent: int = 0) -> Floats:
        """Roughly the matrix over 2^`exponent`."""
        leading = sum(limb / _BASE**k for k, limb in enumerate(self.digits[:4]))
        return np.asarray(np.ldexp(leading, _BITS * self.top - exponent))

    def mid(self) -> "Limbs":
        """The centre, as an exact matrix."""
        return replace(self, radius=arb(0))

    def norm(self) -> arb:
        """A bound on the largest absolute row sum of every matrix that this one holds."""
        leading = self.digits[0] * _BASE + (self.digits[1] if len(self.digits) > 1 else 0)
        largest = float(np.abs(leading).sum(axis=1).max()) + leading.shape[1] * bool(self.digits.any())
        return arb(_unit(self.top - 1) * largest + self.radius).upper()

    def __neg__(self) -> "Limbs":
        return replace(self, digits=-self.digits)

    def __add__(self, other: "Limbs") -> "Limbs":
        top = max(self.top, other.top)
        length = min(max(top - part.top + len(part.digits) for part in (self, other)), _count() + 2)
        digits, radius = np.zeros((length, *self.digits.shape[1:])), self.radius + other.radius
        for part in (self, other):
            kept = part.digits[: max(length - top + part.top, 0)]
            digits[top - part.top : top - part.top + len(kept)] += kept
            radius += digits.shape[2] * _unit(top - length + 1) * (len(kept) < len(part.digits))
        return _normal(digits, top, radius, _count() + 1)

    def __mul__(self, other: "Limbs") -> "Limbs":
        """The products of limbs that are left out each add at most n m 2^38 units of their place to a row."""
        (mine, rows, inner), (theirs, _, columns) = self.digits.shape, other.digits.shape
        length, top = min(mine + theirs - 1, _count()), self.top + other.top
        if inner * min(mine, theirs) >= _MOST_TERMS:
            raise OverflowError("too many terms for an exact product")
        digits = np.zeros((length, rows, columns))
        for k, limb in enumerate(other.digits[:length]):
            used = min(mine, length - k)
            digits[k : k + used] += (self.digits[:used].reshape(-1, inner) @ limb).reshape(used, rows, columns)
        radius = self.norm() * other.radius + self.radius * other.norm()
        if length < mine + theirs - 1:
            radius += _unit(top - length) * (2**40 * inner * columns * min(mine, theirs))
        return _normal(digits, top, radius, _count())

    def times(self, factor: arb) -> "Limbs":
        """The matrix times a number."""
        count, rows, columns = self.digits.shape
        scalar = Limbs.of(arb_mat([[factor]]))
        found = Limbs(self.digits.reshape(count, -1, 1), self.top, arb(0)) * scalar.mid()
        radius = columns * found.radius + self.norm() * scalar.radius + self.radius * scalar.norm()
        return Limbs(found.digits.reshape(-1, rows, columns), found.top, radius)

    def exp(self) -> "Limbs":
        """e^M, by squaring. For a norm t <= 1/2 and m > 0, the terms after t^m / m! sum to at most t times it."""
        halvings = 8 + max(math.frexp(float(self.norm()))[1], 0)
        powers = [Limbs.near(np.eye(self.digits.shape[1])), self.times(arb(2) ** -halvings)]
        width = max(math.isqrt(ctx.prec // 10) + 1, 2)
        while len(powers) <= width:
            powers.append(powers[-1] * powers[1])
        total: Any = None
        for first in range(width * (width - 1), -1, -width):
            terms = [power.times(1 / arb.fac_ui(first + k)) for k, power in enumerate(powers[:-1])]
            total = sum(terms[1:], terms[0] if total is None else terms[0] + total * powers[-1])
        last, size = width * width - 1, powers[1].norm()
        if not size <= 0.5:
            raise OverflowError("the matrix is too large for its exponential")
        found: Limbs = replace(total, radius=total.radius + size**last / arb.fac_ui(last) * size)
        for _ in range(halvings):
            found = found * found
        return found


def _count() -> int:
    return ctx.prec // _BITS + 2


def _unit(place: int) -> arb:
    return arb(2) ** (_BITS * place)


def _normal(digits: Floats, top: int, radius: arb, count: int) -> Limbs:
    """Carry until each limb is at most 2^19 in size, and keep `count` of them. The others are below one last unit."""
    digits = np.concatenate([np.zeros((2, *digits.shape[1:])), digits])
    for k in range(len(digits) - 1, 0, -1):
        carry = np.rint(digits[k] * (1 / _BASE))
        digits[k - 1] += carry
        digits[k] -= carry * _BASE
    first = next((k for k, limb in enumerate(digits) if limb.any()), len(digits) - 1)
    top += 2 - first
    if len(digits) > first + count:
        radius += digits.shape[2] * _unit(top - count + 1)
    return Limbs(digits[first : first + count], top, radius.upper())
