"""The distributions that a buffer hands out."""

from dataclasses import dataclass
from typing import Any, Protocol

from exactfluid.exact.certified import Certified
from exactfluid.exact.numbers import number_text
from exactfluid.exact.precision import DEFAULT_DIGITS
from exactfluid.flows.variables import Variable
from exactfluid.systems.matrices import Pair, certified_pair
from exactfluid.systems.members import ContentMembers, Members


class Owner(Protocol):
    """A buffer, as its distributions see it."""

    def _random(self, law: str, *parameters: Any) -> Variable: ...

    def _state_count(self) -> int | None: ...


@dataclass(frozen=True, repr=False)
class Distribution(Members):
    """The law of a delay, a busy period or a time to overflow. A buffer makes it, as in `queue.delay`.

    Examples:
        >>> import exactfluid as ef
        >>> delay = ef.FluidQueue(ef.OnOff(turn_on=1, turn_off=4, rate=3), drain=1).delay
        >>> print(delay.sf(1, digits=10), delay.mean().exact)
        0.3678794412 1
    """

    _owner: Owner
    _law: str
    _parameters: tuple[Any, ...] = ()

    def phase_type(self, digits: int = DEFAULT_DIGITS) -> Pair:
        """The law as a phase-type pair (alpha, A), with P(X > x) = alpha e^(Ax) 1.

        Args:
            digits: The significant digits to prove in each entry.

        Returns:
            The row `alpha` and the rows of `A`. What `alpha` lacks of 1 is the mass at 0.

        Raises:
            UnsupportedError: Unless this is the content or the delay of a finite chain in an infinite buffer.

        Examples:
            >>> from exactfluid import FluidQueue, OnOff
            >>> alpha, A = FluidQueue(OnOff(turn_on=1, turn_off=4, rate=3), drain=1).content.phase_type()
            >>> alpha[0].exact, A[0][0].exact
            (Fraction(3, 5), Fraction(-1, 1))
        """
        return certified_pair(self._variable(), digits)

    def _variable(self) -> Variable:
        return self._owner._random(self._law, *self._parameters)

    def __repr__(self) -> str:
        given = ", ".join(number_text(value) for value in self._parameters if value is not None)
        return f"<{self._law}{f'({given})' if given else ''} of {self._owner!r}>"


class ContentDistribution(Distribution, ContentMembers):
    """The law of a buffer's content: `queue.content` in the long run, and `queue.at(t)` at a time.

    It is a `Distribution` that also has masses, and values for each state of the chain.

    Examples:
        >>> import exactfluid as ef
        >>> content = ef.FluidQueue(ef.OnOff(turn_on=1, turn_off=4, rate=3), drain=1).content
        >>> print(content.empty().exact, content.transform(2).exact)
        2/5 3/5
    """

    def _state_count(self) -> int | None:
        return self._owner._state_count()

    def _one(self, member: str, digits: int, method: str) -> Certified:
        if member == "full" and self._law == "at":  # the solvers' `full` is the atom at the top of the support
            size = self._variable().flow.size
            return self.mass(-1 if size is None else size, digits, method=method)
        return super()._one(member, digits, method)
