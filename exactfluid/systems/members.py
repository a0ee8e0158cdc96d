"""The one interface of every distribution. Names follow `scipy.stats` where it has one."""

from abc import ABC, abstractmethod
from decimal import Decimal
from fractions import Fraction
from typing import Any, TypeAlias, TypeVar, overload

import numpy as np
from numpy.typing import NDArray

from exactfluid.exact import limits
from exactfluid.exact.certified import Certified
from exactfluid.exact.errors import InputError, warn_of_input
from exactfluid.exact.numbers import is_list, is_range, number_text, read_integer, read_points, to_fmpq
from exactfluid.exact.precision import DEFAULT_DIGITS
from exactfluid.flows.variables import Variable
from exactfluid.solvers.certifying import certified, certified_by_state
from exactfluid.systems.explaining import explained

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
    @explained
    def sf(
        self, x: Number | Numbers, digits: int = DEFAULT_DIGITS, *, method: str = "auto"
    ) -> Certified | list[Certified]:
        """P(X > x): the probability that X exceeds x. This is the survival function, or the tail.

        >>> print(queue.sf(2, digits=10))
        0.08120116994
        >>> print(*queue.delay.sf([1, 1000], digits=5))  # a far tail keeps all its digits
        0.36788 5.0760e-435
        """
        return shaped(x, self._each("sf", x, digits, method, "x"))

    @overload
    def cdf(self, x: Number, digits: int = ..., *, method: str = ...) -> Certified: ...
    @overload
    def cdf(self, x: Numbers, digits: int = ..., *, method: str = ...) -> list[Certified]: ...
    @explained
    def cdf(
        self, x: Number | Numbers, digits: int = DEFAULT_DIGITS, *, method: str = "auto"
    ) -> Certified | list[Certified]:
        """P(X <= x): the probability that X is at most x. This is the distribution function.

        >>> print(*queue.cdf("0:2:1", digits=5))
        0.40000 0.77927 0.91880
        """
        return shaped(x, self._each("cdf", x, digits, method, "x"))

    @overload
    def pdf(self, x: Number, digits: int = ..., *, method: str = ...) -> Certified: ...
    @overload
    def pdf(self, x: Numbers, digits: int = ..., *, method: str = ...) -> list[Certified]: ...
    @explained
    def pdf(
        self, x: Number | Numbers, digits: int = DEFAULT_DIGITS, *, method: str = "auto"
    ) -> Certified | list[Certified]:
        """The density of X at x, without the masses. At the ends of the support it is the limit from inside.

        >>> print(queue.pdf(1, digits=10))
        0.2207276647
        """
        return shaped(x, self._each("pdf", x, digits, method, "x"))

    @overload
    def isf(self, p: Number, digits: int = ..., *, method: str = ...) -> Certified: ...
    @overload
    def isf(self, p: Numbers, digits: int = ..., *, method: str = ...) -> list[Certified]: ...
    @explained
    def isf(
        self, p: Number | Numbers, digits: int = DEFAULT_DIGITS, *, method: str = "auto"
    ) -> Certified | list[Certified]:
        """The least x >= 0 with P(X > x) <= p. Of the content, it is the level exceeded for a fraction p of the time.

        >>> print(queue.isf("1e-6", digits=10))
        13.30468493
        """
        return shaped(p, self._each("isf", p, digits, method, "isf"))

    @explained
    def mean(self, digits: int = DEFAULT_DIGITS, *, method: str = "auto") -> Certified:
        """E X: the mean of X.

        >>> queue.mean(digits=5)
        Certified(0.60000, digits=5, exact=3/5)
        """
        return self._one("mean", digits, method)

    @explained
    def variance(self, digits: int = DEFAULT_DIGITS, *, method: str = "auto") -> Certified:
        """Var X: the variance of X. `var` is the same method.

        >>> print(queue.variance().exact)
        21/25
        """
        return self._one("variance", digits, method)

    var = variance

    @overload
    def moment(self, order: Number, digits: int = ..., *, method: str = ...) -> Certified: ...
    @overload
    def moment(self, order: Numbers, digits: int = ..., *, method: str = ...) -> list[Certified]: ...
    @explained
    def moment(
        self, order: Number | Numbers, digits: int = DEFAULT_DIGITS, *, method: str = "auto"
    ) -> Certified | list[Certified]:
        """E X^order: a moment of X about zero.

        >>> print(*(moment.exact for moment in queue.moment([1, 2, 3])))
        3/5 6/5 18/5
        """
        return shaped(order, self._each("moment", order, digits, method, "moment"))

    @overload
    def transform(self, s: Number, digits: int = ..., *, method: str = ...) -> Certified: ...
    @overload
    def transform(self, s: Numbers, digits: int = ..., *, method: str = ...) -> list[Certified]: ...
    @explained
    def transform(
        self, s: Number | Numbers, digits: int = DEFAULT_DIGITS, *, method: str = "auto"
    ) -> Certified | list[Certified]:
        """E e^(−sX): the Laplace–Stieltjes transform of X. It is infinite where −s is above the decay rate.

        >>> print(*queue.transform([1, -2], digits=5))
        0.70000 Infinity
        """
        return shaped(s, self._each("transform", s, digits, method, "s"))

    @explained
    def decay(self, digits: int = DEFAULT_DIGITS, *, method: str = "auto") -> Certified:
        """The rate at which the tail of X falls: the limit of −log P(X > x) / x. It is infinite where X is bounded.

        >>> print(queue.decay(digits=5))
        1.0000
        """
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

    @explained
    def empty(self, digits: int = DEFAULT_DIGITS, *, method: str = "auto") -> Certified:
        """P(Q = 0): the probability that the buffer is empty.

        >>> print(queue.empty().exact)
        2/5
        """
        return self._one("empty", digits, method)

    @explained
    def full(self, digits: int = DEFAULT_DIGITS, *, method: str = "auto") -> Certified:
        """P(Q = size): the probability that a finite buffer is full.

        >>> print(queue.full(digits=6))
        0.0145158
        """
        return self._one("full", digits, method)

    @overload
    def mass(self, x: Number, digits: int = ..., *, method: str = ...) -> Certified: ...
    @overload
    def mass(self, x: Numbers, digits: int = ..., *, method: str = ...) -> list[Certified]: ...
    @explained
    def mass(
        self, x: Number | Numbers, digits: int = DEFAULT_DIGITS, *, method: str = "auto"
    ) -> Certified | list[Certified]:
        """P(Q = x). It is 0 except at 0, at the size, at a threshold, or at an atom of the content at a time.

        >>> print(*(mass.exact for mass in queue.mass([0, 1])))
        2/5 0
        """
        return shaped(x, self._each("mass", x, digits, method, "x"))

    @overload
    def joint(
        self, x: Number, digits: int = ..., *, states: Number | Numbers | None = ..., method: str = ...
    ) -> list[Certified]: ...
    @overload
    def joint(
        self, x: Numbers, digits: int = ..., *, states: Number | Numbers | None = ..., method: str = ...
    ) -> list[list[Certified]]: ...
    @explained
    def joint(
        self,
        x: Number | Numbers,
        digits: int = DEFAULT_DIGITS,
        *,
        states: Number | Numbers | None = None,
        method: str = "auto",
    ) -> list[Certified] | list[list[Certified]]:
        """P(state = j, Q <= x), for each state j of the chain. `source.listing()` shows how states are numbered.

        >>> print(*queue.joint(1, digits=5))  # the source is off, and on
        0.65285 0.12642
        """
        return shaped(x, self._by_state("joint", x, states, digits, method))

    @overload
    def joint_pdf(
        self, x: Number, digits: int = ..., *, states: Number | Numbers | None = ..., method: str = ...
    ) -> list[Certified]: ...
    @overload
    def joint_pdf(
        self, x: Numbers, digits: int = ..., *, states: Number | Numbers | None = ..., method: str = ...
    ) -> list[list[Certified]]: ...
    @explained
    def joint_pdf(
        self,
        x: Number | Numbers,
        digits: int = DEFAULT_DIGITS,
        *,
        states: Number | Numbers | None = None,
        method: str = "auto",
    ) -> list[Certified] | list[list[Certified]]:
        """The density of Q at x in each state of the chain, which is the derivative of `joint`.

        >>> print(*queue.joint_pdf(1, digits=5, states=[1]))
        0.073576
        """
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
            warn_of_input(message)
        given = read_points(range(size or _DEFAULT_STATES) if states is None else states, "states")
        chosen = [read_integer(state, "states", 0, limits.POINTS) for state in given]
        if not chosen or (size is not None and max(chosen) >= size):
            raise InputError(f"expected states among 0 to {size - 1}" if size else "expected a state", "states")
        return chosen


def shaped(given: object, results: list[_Item]) -> _Item | list[_Item]:
    """One result for one point, and the list for a sequence or a range."""
    return results if is_list(given) or is_range(given) else results[0]
