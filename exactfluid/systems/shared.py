"""`SharedBuffer`: what a priority class and a buffer of a tandem have in common.

The first k of either hold together what one ordinary queue would. So any run of them holds the difference of two.
"""

from abc import abstractmethod
from typing import Any, ClassVar, overload

from flint import fmpq

from exactfluid.exact.certified import Certified
from exactfluid.exact.errors import InputError, UnsupportedError
from exactfluid.exact.numbers import read_points
from exactfluid.exact.precision import DEFAULT_DIGITS, Answer, certify
from exactfluid.flows.flow import Flow
from exactfluid.flows.shares import OfShare, Share, SharedContent
from exactfluid.flows.variables import Content, Variable
from exactfluid.solvers import planner
from exactfluid.solvers.method import Ask
from exactfluid.solvers.methods import METHODS
from exactfluid.sources.base import Source
from exactfluid.systems.buffer import Buffer
from exactfluid.systems.members import Number, Numbers, shaped

_NAMES = {"busy_period": "the busy period", "time_to_overflow": "the time to overflow", "at": "the content at a time"}


class SharedBuffer(Buffer):
    """One of several buffers, counted from 1, each of which gets what those before it leave or let through."""

    number: int
    _delay: ClassVar[type[OfShare]]
    _noun: ClassVar[str]

    @property
    @abstractmethod
    def _plain(self) -> Flow | None:
        """A flow whose stationary content and delay are this buffer's own, if one is known."""

    @property
    @abstractmethod
    def _has_own_history(self) -> bool:
        """Tell whether `_plain` is right from an empty start too."""

    @abstractmethod
    def _held(self, before: int, last: int) -> Flow | Share:
        """What the buffers after `before`, up to `last`, hold together."""

    @abstractmethod
    def _read_number(self, number: object) -> int:
        """Read the number of a buffer of the same system."""

    @property
    def _is_plain(self) -> bool:
        return self._plain is not None

    @property
    def _share(self) -> Share | None:
        self._require_numbers()
        held = None if self._is_plain else self._held(self.number - 1, self.number)
        return held if isinstance(held, Share) else None

    @property
    def _flow(self) -> Flow:
        if (flow := self._plain) is None:
            raise UnsupportedError(
                f"{self._noun} {self.number} is no ordinary queue, as it depends on the content before it, so this "
                "is not known for it; `solve` gives its stationary content and delay"
            )
        return flow

    @overload
    def covariance(self, other: Number, digits: int = ..., *, method: str = ...) -> Certified: ...
    @overload
    def covariance(self, other: Numbers, digits: int = ..., *, method: str = ...) -> list[Certified]: ...
    def covariance(
        self, other: Number | Numbers, digits: int = DEFAULT_DIGITS, *, method: str = "auto"
    ) -> Certified | list[Certified]:
        """The covariance of this stationary content with that of another buffer or class of the same system.

        Args:
            other: Its number, counted from 1, or a sequence of numbers. This one's own gives the variance.
            digits: The significant digits to prove.
            method: A solver's name, or "auto".

        Returns:
            One `Certified`, or a list for a sequence.

        Raises:
            InputError: If the system has no such buffer or class.

        Examples:
            >>> from exactfluid import OnOff, Tandem
            >>> tandem = Tandem(OnOff(turn_on=1, turn_off=4, rate=3), drains=[2, 1])
            >>> print(tandem.buffer(1).covariance(2, digits=10))
            0.05912536443
        """
        self._require_numbers()
        numbers = [self._read_number(number) for number in read_points(other, "covariance")]
        with planner.planning(METHODS, method):
            return shaped(other, certify(lambda pending: list(map(self._covariance, pending)), numbers, digits))

    def _covariance(self, other: int) -> Answer:
        """With W_k the content of the first k, Cov(W_a, W_b) is (Var W_a + Var W_b − Var(W_b − W_a)) / 2."""
        i, j = sorted((self.number, other))
        if any(_content(self._held(k - 1, k)).upper == 0 for k in (i, j)):
            return Answer(fmpq(0), "exact")
        runs = [(i - 1, i, 2)] if i == j else [(i, j - 1, 1), (i - 1, j - 1, -1), (i, j, -1), (i - 1, j, 1)]
        terms = [
            (weight, planner.answers(_content(self._held(before, last)), Ask("variance"))[0])
            for before, last, weight in runs
            if before < last
        ]
        return Answer(sum(weight * found.value for weight, found in terms) / 2, terms[-1][1].method)

    def _random(self, law: str, *parameters: Any) -> Variable:
        if (share := self._share) is None:
            variable = super()._random(law, *parameters)
            if variable.is_stationary or self._has_own_history:
                return variable
        elif law in ("content", "delay"):
            return (SharedContent if law == "content" else self._delay)(share.total, share)
        raise UnsupportedError(
            f"{_NAMES.get(law, law)} is not known for {self._noun} {self.number}, as it depends on the content before "
            f"it; its stationary content and delay are, and {self._noun} 1 has every quantity"
        )


def require_inputs(source: Source, key: str) -> None:
    """Refuse net rates, which bring a drain of their own."""
    if getattr(source, "drains", None) is not None:
        raise InputError("net rates belong to a single queue; give the input `rates` in place of `drifts`", key)


def _content(held: Flow | Share) -> Variable:
    return SharedContent(held.total, held) if isinstance(held, Share) else Content(held.recurrent)
