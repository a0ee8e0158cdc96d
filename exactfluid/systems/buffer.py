"""`Buffer`: what a queue and each buffer of a larger system offer."""

from abc import abstractmethod
from fractions import Fraction
from typing import TYPE_CHECKING, Any, overload

from flint import arb

from exactfluid.exact import limits
from exactfluid.exact.certified import Certified
from exactfluid.exact.errors import InputError
from exactfluid.exact.numbers import number_text, read_integer, read_points, to_fmpq
from exactfluid.exact.precision import DEFAULT_DIGITS, Value, certify_one
from exactfluid.flows.flow import Flow
from exactfluid.flows.variables import BusyTime, Content, ContentAt, Delay, OverflowTime, Variable
from exactfluid.solvers import planner
from exactfluid.solvers.certifying import certified
from exactfluid.solvers.methods import METHODS
from exactfluid.sources.model import Model
from exactfluid.systems.distributions import ContentDistribution, Distribution
from exactfluid.systems.matrices import Matrices, certified_matrices
from exactfluid.systems.members import ContentMembers, Number, Numbers, shaped
from exactfluid.systems.quantities import QUANTITIES
from exactfluid.systems.short_forms import AtPoints, OneValue, short_form

if TYPE_CHECKING:
    from exactfluid.solvers.reference.recursion import Recursion

_VARIABLES: dict[str, type[Variable]] = {
    "content": Content,
    "delay": Delay,
    "busy_period": BusyTime,
    "time_to_overflow": OverflowTime,
    "at": ContentAt,
}


class Buffer(Model, ContentMembers):
    """A buffer has distributions, and a short form for each of their members.

    Those of the stationary content Q have no prefix, so `queue.sf(x)` is `queue.content.sf(x)`.
    """

    loss: OneValue
    size_for_loss: AtPoints
    coefficient: AtPoints
    generating_function: AtPoints
    delay_sf: AtPoints
    delay_cdf: AtPoints
    delay_pdf: AtPoints
    delay_isf: AtPoints
    delay_mean: OneValue
    delay_variance: OneValue
    delay_moment: AtPoints
    delay_transform: AtPoints
    delay_decay: OneValue
    busy_sf: AtPoints
    busy_cdf: AtPoints
    busy_pdf: AtPoints
    busy_isf: AtPoints
    busy_mean: OneValue
    busy_variance: OneValue
    busy_moment: AtPoints
    busy_transform: AtPoints
    busy_decay: OneValue
    overflow_sf: AtPoints
    overflow_cdf: AtPoints
    overflow_pdf: AtPoints
    overflow_isf: AtPoints
    overflow_mean: AtPoints
    overflow_variance: AtPoints
    overflow_moment: AtPoints
    overflow_transform: AtPoints
    overflow_decay: AtPoints

    @property
    @abstractmethod
    def _flow(self) -> Flow:
        """The buffer's net input."""

    @property
    def content(self) -> ContentDistribution:
        """The law of Q, the amount of fluid in the buffer in the long run. The buffer has its members too.

        Examples:
            >>> import exactfluid as ef
            >>> queue = ef.FluidQueue(ef.OnOff(turn_on=1, turn_off=4, rate=3), drain=1)
            >>> print(queue.content.mean().exact, queue.mean().exact)
            3/5 3/5
        """
        return ContentDistribution(self, "content")

    @property
    def delay(self) -> Distribution:
        """The law of the time that an accepted drop of fluid waits, first in, first out.

        It is taken over the fluid, not over time, so it is not the law of the content divided by the drain.

        Examples:
            >>> import exactfluid as ef
            >>> queue = ef.FluidQueue(ef.OnOff(turn_on=1, turn_off=4, rate=3), drain=1)
            >>> print(queue.delay.isf("0.01", digits=6))  # 99% of the fluid waits less
            4.60517
        """
        return Distribution(self, "delay")

    @property
    def busy_period(self) -> Distribution:
        """The law of the length of a period with Q > 0, in the stationary queue.

        Examples:
            >>> from exactfluid import FluidQueue, OnOff
            >>> busy = FluidQueue(OnOff(turn_on=1, turn_off=4, rate=3), drain=1).busy_period
            >>> print(busy.sf(4, digits=10), busy.mean().exact)
            0.09014632815 3/2
        """
        return Distribution(self, "busy_period")

    @overload
    def time_to_overflow(self, x: Number, *, start: int | None = ...) -> Distribution: ...
    @overload
    def time_to_overflow(self, x: Numbers, *, start: int | None = ...) -> list[Distribution]: ...
    def time_to_overflow(self, x: Number | Numbers, *, start: int | None = None) -> Distribution | list[Distribution]:
        """The law of the time until Q first reaches x, from an empty buffer. Any load is allowed.

        Args:
            x: The level, or a sequence of levels.
            start: The chain's state at time 0; by default it has its stationary law.

        Returns:
            A distribution, or a list of them.

        Raises:
            InputError: If a level is negative, or the chain has no such state.

        Examples:
            >>> from exactfluid import FluidQueue, OnOff
            >>> queue = FluidQueue(OnOff(turn_on=1, turn_off=4, rate=3), drain=1)
            >>> print(queue.time_to_overflow(2).mean(digits=10))
            27.74528049
        """
        state = self._start(start)
        return shaped(x, [Distribution(self, "time_to_overflow", (level, state)) for level in _nonnegative(x, "x")])

    @overload
    def at(self, t: Number, *, start: int | None = ...) -> ContentDistribution: ...
    @overload
    def at(self, t: Numbers, *, start: int | None = ...) -> list[ContentDistribution]: ...
    def at(self, t: Number | Numbers, *, start: int | None = None) -> ContentDistribution | list[ContentDistribution]:
        """The law of the content at the time t, from an empty buffer. Any load is allowed.

        Args:
            t: The time, or a sequence of times, which share their work.
            start: The chain's state at time 0; by default it has its stationary law.

        Returns:
            A distribution, or a list of them. It has an atom at 0, and one at θt for each positive drift θ at time 0.

        Raises:
            InputError: If a time is negative, or the chain has no such state.

        Examples:
            >>> from exactfluid import FluidQueue, OnOff
            >>> law = FluidQueue(OnOff(turn_on=1, turn_off=4, rate=3), drain=1).at(1, start=1)
            >>> print(law.mass(2, digits=10))  # the source stays on, with the probability e^−4
            0.01831563889
        """
        state = self._start(start)
        return shaped(t, [ContentDistribution(self, "at", (time, state)) for time in _nonnegative(t, "time")])

    @overload
    def size_for_overflow_mean(
        self, t: Number, digits: int = ..., *, start: int | None = ..., method: str = ...
    ) -> Certified: ...
    @overload
    def size_for_overflow_mean(
        self, t: Numbers, digits: int = ..., *, start: int | None = ..., method: str = ...
    ) -> list[Certified]: ...
    def size_for_overflow_mean(
        self, t: Number | Numbers, digits: int = DEFAULT_DIGITS, *, start: int | None = None, method: str = "auto"
    ) -> Certified | list[Certified]:
        """The least buffer that lasts for a mean time of at least t, from empty. The queue's own size plays no part.

        Args:
            t: The mean time to overflow that is wanted, or a sequence of them.
            digits: The significant digits to prove.
            start: The chain's state at time 0; by default it has its stationary law.
            method: A solver's name, or "auto".

        Returns:
            The size, or a list of sizes. It is 0 where every positive size lasts long enough.

        Raises:
            UnsupportedError: If the chain is infinite.

        Examples:
            >>> from exactfluid import FluidQueue, OnOff
            >>> queue = FluidQueue(OnOff(turn_on=1, turn_off=4, rate=3), drain=1)
            >>> print(queue.size_for_overflow_mean("1e6", digits=10))
            12.20610736
        """
        variable = self._random("time_to_overflow", Fraction(0), self._start(start))
        return shaped(t, certified(variable, "size_for_mean", list(map(to_fmpq, _nonnegative(t, "t"))), digits, method))

    def load(self, digits: int = DEFAULT_DIGITS, *, method: str = "auto") -> Certified:
        """The mean input rate over the mean drain; with thresholds, in the top layer.

        Args:
            digits: The significant digits to prove.
            method: A solver's name, or "auto". Every solver gives the same load.

        Returns:
            A `Certified` number. Below 1, an infinite buffer is stable.

        Raises:
            InputError: If a symbol of the model has no value.

        Examples:
            >>> import exactfluid as ef
            >>> print(ef.FluidQueue(ef.OnOff(turn_on=1, turn_off=4, rate=3), drain=1).load().exact)
            3/5
        """
        self._require_numbers()

        def evaluate() -> Value:
            mean_input, mean_drain = self._flow.layers[-1].means()
            return mean_input if mean_input == 0 else arb.pos_inf() if mean_drain == 0 else mean_input / mean_drain

        with planner.planning(METHODS, method):
            return certify_one(evaluate, digits, "stationary")

    def matrices(self, digits: int = DEFAULT_DIGITS) -> Matrices:
        """Ψ, K, U and the empty masses: the matrix-analytic solution of a finite chain with an infinite buffer.

        Args:
            digits: The significant digits to prove in each entry.

        Returns:
            `Matrices`, whose entries are `Certified`.

        Raises:
            UnsupportedError: If the chain is infinite, or the queue has a size, thresholds or noise.
            UnstableError: If the queue is overloaded.

        Examples:
            >>> import exactfluid as ef
            >>> found = ef.FluidQueue(ef.OnOff(turn_on=1, turn_off=4, rate=3), drain=1).matrices(digits=5)
            >>> print(found.psi[0][0], found.K[0][0])
            1.0000 -1.0000
        """
        return certified_matrices(self._variable(), self._state_count(), digits)

    def recursion(self, numbers: str | None = None, *, least_rate: bool = False) -> "Recursion":
        """The recursion of Sericola and Tuffin for the coefficients b_j(n), as they print it. It is not certified.

        Args:
            numbers: "fraction", "mpmath" or "sympy". By default fractions or, for a model with symbols, SymPy.
            least_rate: Use the Poisson rate of `coefficient`, in place of the paper's λ/θ.

        Returns:
            A `Recursion`.

        Raises:
            UnsupportedError: Unless exactly one state drains, and the buffer is infinite and has one layer.

        Examples:
            >>> import exactfluid as ef
            >>> queue = ef.FluidQueue(ef.MMK(arrival="lambda", service="mu", rate="r"), drain="c")
            >>> queue.recursion().joint_coefficients(1)[1]
            lambda*(c*mu - lambda*r)/(c*mu*(lambda + mu))
        """
        from exactfluid.solvers.reference.recursion import Recursion

        numbers = numbers or ("sympy" if self.is_symbolic else "fraction")
        if numbers != "sympy":
            self._require_numbers()
        if not self.is_symbolic:
            self._flow.recurrent.require_stable()
        return Recursion(self._flow.recurrent, numbers, least_rate)

    def _random(self, law: str, *parameters: Any) -> Variable:
        """One of the buffer's random variables."""
        self._require_numbers()
        kind = _VARIABLES[law]
        return kind(self._flow.recurrent if kind.is_stationary else self._flow, *parameters)

    def _variable(self) -> Variable:
        return self._random("content")

    def _state_count(self) -> int | None:
        self._require_numbers()
        return self._flow.layer.source.size

    def _start(self, start: object) -> int | None:
        if start is None:
            return None
        state = read_integer(start, "start", 0, limits.POINTS)
        if not self.is_symbolic and (count := self._state_count()) and state >= count:
            raise InputError(f"expected a state among 0 to {count - 1}, got {state}", "start")
        return state

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any:
            """The short form of a quantity that joined the table after this module was loaded."""
            if name in QUANTITIES and QUANTITIES[name].law:
                return short_form(QUANTITIES[name]).__get__(self)
            return object.__getattribute__(self, name)


def _nonnegative(given: object, key: str) -> list[Fraction]:
    points = read_points(given, key)
    if points and min(points) < 0:
        raise InputError(f"this cannot be negative, got {number_text(min(points))}", key)
    return points


for _quantity in QUANTITIES.values():
    if _quantity.law and not hasattr(Buffer, _quantity.name):
        setattr(Buffer, _quantity.name, short_form(_quantity))
