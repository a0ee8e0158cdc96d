"""A matrix over any exact field, with the interface of FLINT's matrices."""

from typing import Any

import numpy as np
from numpy.typing import NDArray


class ObjectMatrix:
    """A dense matrix of Python objects that support arithmetic and are false when zero."""

    def __init__(self, array: NDArray[np.object_], zero: Any) -> None:
        self._array = array
        self._zero = zero

    @classmethod
    def filled(cls, rows: int, columns: int, zero: Any) -> "ObjectMatrix":
        """A matrix of zeros."""
        return cls(np.full((rows, columns), zero, dtype=object), zero)

    def nrows(self) -> int:
        return int(self._array.shape[0])

    def ncols(self) -> int:
        return int(self._array.shape[1])

    def entries(self) -> list[Any]:
        return list(self._array.flat)

    def tolist(self) -> list[list[Any]]:
        return [list(entries) for entries in self._array]

    def transpose(self) -> "ObjectMatrix":
        return self._like(self._array.T.copy())

    def inv(self) -> "ObjectMatrix":
        unit = ObjectMatrix.filled(self.nrows(), self.nrows(), self._zero)
        np.fill_diagonal(unit._array, self._zero + 1)
        return self.solve(unit)

    def solve(self, right: "ObjectMatrix") -> "ObjectMatrix":
        """Solve self · X = right by Gauss-Jordan elimination."""
        size, work = self.nrows(), np.hstack([self._array, right._array])
        for step in range(size):
            pivot = next((index for index in range(step, size) if work[index, step]), None)
            if pivot is None:
                raise ZeroDivisionError("matrix is singular")
            work[[step, pivot]] = work[[pivot, step]]
            work[step] = work[step] / work[step, step]
            for index in range(size):
                if index != step and work[index, step]:
                    work[index] = work[index] - work[step] * work[index, step]
        return self._like(work[:, size:])

    def __getitem__(self, place: tuple[int, int]) -> Any:
        return self._array[place]

    def __setitem__(self, place: tuple[int, int], value: Any) -> None:
        self._array[place] = self._zero + value

    def __add__(self, other: "ObjectMatrix") -> "ObjectMatrix":
        return self._like(self._array + other._array)

    def __sub__(self, other: "ObjectMatrix") -> "ObjectMatrix":
        return self._like(self._array - other._array)

    def __neg__(self) -> "ObjectMatrix":
        return self._like(-self._array)

    def __mul__(self, other: Any) -> "ObjectMatrix":
        if isinstance(other, ObjectMatrix):
            return self._like(self._array.dot(other._array) + self._zero)
        return self._like(self._array * other)

    def _like(self, array: NDArray[np.object_]) -> "ObjectMatrix":
        return ObjectMatrix(array, self._zero)
