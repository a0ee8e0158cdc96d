"""The one interface of every distribution. Names follow `scipy.stats` where it has one."""

import warnings
from abc import ABC, abstractmethod
from decimal import Decimal
from fractions import Fraction
from typing import Any, TypeAlias, TypeVar, overload

import numpy as np
from numpy.typing import NDArray

from exactfluid.exact import limits
from exactfluid.exact.certified import Certified
from exactfluid.exact.errors import InputError, InputWarning
from exactfluid.exact.numbers import is_list, is_range, number_text, read_integer, read_points, to_fmpq
from exactfluid.exact.precision import DEFAULT_DIGITS
from exactfluid.flows.variables import Variable
from exactfluid.solvers.certifying import certified, certified_by_state

Number: TypeAlias = int | float | str | Fraction | Decimal | np.number[Any]
"""One exact number. Text may also be a range "start:stop:step", which gives a list."""
Numbers: TypeAlias = list[Any] | tuple[Any, ...] | range | NDArray[Any]
_Item = TypeVar("_Item")
_DEFAULT_STATES = 10


class Members(ABC):
    """The law of a nonnegative random variable X, with every digit proved.

    Every method takes `digits`, the significant digits to prove, and `method`, a solver's name or "auto". One point
    gives one `Certified`. A sequence of points, or a range "start:stop:step", gives a list and shares the work.
    """

    @abstractmethod
    def _variable(self) -> Variable:
        """X, as the solvers see it."""

    @overload
    def sf(self, x: Number, digits: int = ..., *, method: str = ...) -> Certified: ...
    @overload
    def sf(self, x: Numbers, digits: int = ..., *, method: str = ...) -> list[Certified]: ...
    def sf(
        self, x: Number | Numbers, digits: int = DEFAULT_DIGITS, *, method: str = "auto"
    ) -> Certified | list[Certified]:
        """P(X > x), the survival function."""
        return shaped(x, self._each("sf", x, digits, method, "x"))

    @overload
    def cdf(self, x: Number, digits: int = ..., *, method: str = ...) -> Certified: ...
    @overload
    def cdf(self, x: Numbers, digits: int = ..., *, method: str = ...) -> list[Certified]: ...
    def cdf(
        self, x: Number | Numbers, digits: int = DEFAULT_DIGITS, *, method: str = "auto"
    ) -> Certified | list[Certified]:
        """P(X <= x), the distribution function."""
        return shaped(x, self._each("cdf", x, digits, method, "x"))

    @overload
    def pdf(self, x: Number, digits: int = ..., *, method: str = ...) -> Certified: ...
    @overload
    def pdf(self, x: Numbers, digits: int = ..., *, method: str = ...) -> list[Certified]: ...
    def pdf(
        self, x: Number | Numbers, digits: int = DEFAULT_DIGITS, *, method: str = "auto"
    ) -> Certified | list[Certified]:
        """The density, without the masses. At the ends of the support it is the limit from inside."""
        return shaped(x, self._each("pdf", x, digits, method, "x"))

    @overload
    def isf(self, p: Number, digits: int = ..., *, method: str = ...) -> Certified: ...
    @overload
    def isf(self, p: Numbers, digits: int = ..., *, method: str = ...) -> list[Certified]: ...
    def isf(
        self, p: Number | Numbers, digits: int = DEFAULT_DIGITS, *, method: str = "auto"
    ) -> Certified | list[Certified]:
        """The least x >= 0 with P(X > x) <= p. For the content, it is the buffer that an overflow target needs."""
        return shaped(p, self._each("isf", p, digits, method, "isf"))

    def mean(self, digits: int = DEFAULT_DIGITS, *, method: str = "auto") -> Certified:
        """E X."""
        return self._one("mean", digits, method)

    def variance(self, digits: int = DEFAULT_DIGITS, *, method: str = "auto") -> Certified:
        """Var X."""
        return self._one("variance", digits, method)

    var = variance

    @overload
    def moment(self, order: Number, digits: int = ..., *, method: str = ...) -> Certified: ...
    @overload
    def moment(self, order: Numbers, digits: int = ..., *, method: str = ...) -> list[Certified]: ...
    def moment(
        self, order: Number | Numbers, digits: int = DEFAULT_DIGITS, *, method: str = "auto"
    ) -> Certified | list[Certified]:
        """E X^order, for a whole order."""
        return shaped(order, self._each("moment", order, digits, method, "moment"))

    @overload
    def transform(self, s: Number, digits: int = ..., *, method: str = ...) -> Certified: ...
    @overload
    def transform(self, s: Numbers, digits: int = ..., *, method: str = ...) -> list[Certified]: ...
    def transform(
        self, s: Number | Numbers, digits: int = DEFAULT_DIGITS, *, method: str = "auto"
    ) -> Certified | list[Certified]:
        """E e^(−sX), the Laplace–Stieltjes transform. It is infinite where −s is above the decay rate."""
        return shaped(s, self._each("transform", s, digits, method, "s"))

    def decay(self, digits: int = DEFAULT_DIGITS, *, method: str = "auto") -> Certified:
        """The limit of −log P(X > x) / x. It is infinite where X is bounded."""
        return self._one("decay", digits, method)

    def _one(self, member: str, digits: int, method: str) -> Certified:
        return certified(self._variable(), member, None, digits, method)[0]

    def _each(self, member: str, given: object, digits: int, method: str, key: str) -> list[Certified]:
        points: list[Any] = read_points(given, key)
        if member in ("moment", "coefficient"):
            points = [read_integer(n, member, 0, limits.MOMENT if member == "moment" else None) for n in points]
        else:
            for p in points if member in ("isf", "size_for_loss") else ():
                if not 0 <= p <= 1:
                    raise InputError(f"expected a probability, from 0 to 1, got {number_text(p)}", member)
            points = list(map(to_fmpq, points))
        return certified(self._variable(), member, points, digits, method)


class ContentMembers(Members):
    """The law of a buffer's content Q, which also has masses at its walls and a value for each state of the chain."""

    @abstractmethod
    def _state_count(self) -> int | None:
        """The number of states, or None where it is infinite."""

    def empty(self, digits: int = DEFAULT_DIGITS, *, method: str = "auto") -> Certified:
        """P(Q = 0)."""
        return self._one("empty", digits, method)

    def full(self, digits: int = DEFAULT_DIGITS, *, method: str = "auto") -> Certified:
        """P(Q = size), the mass at the top of a finite buffer."""
        return self._one("full", digits, method)

    @overload
    def mass(self, x: Number, digits: int = ..., *, method: str = ...) -> Certified: ...
    @overload
    def mass(self, x: Numbers, digits: int = ..., *, method: str = ...) -> list[Certified]: ...
    def mass(
        self, x: Number | Numbers, digits: int = DEFAULT_DIGITS, *, method: str = "auto"
    ) -> Certified | list[Certified]:
        """P(Q = x). It is 0 except at a wall, at a threshold, or at an atom of the content at a time."""
        return shaped(x, self._each("mass", x, digits, method, "x"))

    @overload
    def joint(
        self, x: Number, digits: int = ..., *, states: Number | Numbers | None = ..., method: str = ...
    ) -> list[Certified]: ...
    @overload
    def joint(
        self, x: Numbers, digits: int = ..., *, states: Number | Numbers | None = ..., method: str = ...
    ) -> list[list[Certified]]: ...
    def joint(
        self,
        x: Number | Numbers,
        digits: int = DEFAULT_DIGITS,
        *,
        states: Number | Numbers | None = None,
        method: str = "auto",
    ) -> list[Certified] | list[list[Certified]]:
        """P(state = j, Q <= x) as a list, for every state or for `states`; for several points, a list of such lists."""
        return shaped(x, self._by_state("joint", x, states, digits, method))

    @overload
    def joint_pdf(
        self, x: Number, digits: int = ..., *, states: Number | Numbers | None = ..., method: str = ...
    ) -> list[Certified]: ...
    @overload
    def joint_pdf(
        self, x: Numbers, digits: int = ..., *, states: Number | Numbers | None = ..., method: str = ...
    ) -> list[list[Certified]]: ...
    def joint_pdf(
        self,
        x: Number | Numbers,
        digits: int = DEFAULT_DIGITS,
        *,
        states: Number | Numbers | None = None,
        method: str = "auto",
    ) -> list[Certified] | list[list[Certified]]:
        """The density of Q in each state, which is the derivative of `joint`, and has its shape."""
        return shaped(x, self._by_state("joint_pdf", x, states, digits, method))

    def _by_state(self, member: str, x: object, states: object, digits: int, method: str) -> list[list[Certified]]:
        chosen, points = self._states(states), list(map(to_fmpq, read_points(x, "x")))
        if len(points) * len(chosen) > 10 * limits.POINTS:
            raise InputError(f"points times states is beyond the limit of {10 * limits.POINTS:,}", member)
        return certified_by_state(self._variable(), member, points, chosen, digits, method)

    def _states(self, states: object) -> list[int]:
        """The states that `joint` lists."""
        size = self._state_count()
        if states is None and size is None:
            message = f"the chain is infinite, so only its first {_DEFAULT_STATES} states are listed; choose `states`"
            warnings.warn(message, InputWarning, stacklevel=4)
        given = read_points(range(size or _DEFAULT_STATES) if states is None else states, "states")
        chosen = [read_integer(state, "states", 0, limits.POINTS) for state in given]
        if not chosen or (size is not None and max(chosen) >= size):
            raise InputError(f"expected states among 0 to {size - 1}" if size else "expected a state", "states")
        return chosen


def shaped(given: object, results: list[_Item]) -> _Item | list[_Item]:
    """One result for one point, and the list for a sequence or a range."""
    return results if is_list(given) or is_range(given) else results[0]
