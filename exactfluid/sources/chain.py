"""`Chain`: the one shape that every source takes for the solvers. It is checked before any law is computed from it."""

from bisect import bisect_left
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property
from typing import Any, Self

from exactfluid.exact.algebra.fields import Field, Scalar
from exactfluid.exact.errors import InputError, UnsupportedError, unknown
from exactfluid.exact.numbers import Parameter, read_integer
from exactfluid.sources.chains.levels import Levels, Move, Phase, check_size
from exactfluid.sources.chains.stationary import stationary_mean
from exactfluid.sources.chains.structure import Kept
from exactfluid.sources.chains.tails import ByLevel, Finite, ListedTail, Repeating, Tail
from exactfluid.sources.chains.varying import Varying

END_THE_CHAIN = "end the chain with max_customers or a rule's `when`"
"""The hint of a refusal that a finite chain would avoid."""

_NAMED_TAILS = {"none": Finite(), "repeating": Repeating(probed=True)}


class Chain(Levels):
    """A Markov chain of levels, with an input rate in each state.

    `phases(level)` lists a level's phases. `moves(level, phase)` yields (change of level, new phase, rate), and
    `rate(level, phase)` is the input. The first `head` levels are listed, and `tail` says what follows: "none",
    "repeating" for the last of them for ever, or a `Tail`.
    """

    def __init__(
        self,
        phases: Callable[[int], Sequence[Phase]],
        moves: Callable[[int, Phase], Iterable[Move]],
        rate: Callable[[int, Phase], Parameter],
        head: int,
        tail: Tail | str = "none",
    ) -> None:
        self.tail = tail if isinstance(tail, Tail) else _named_tail(tail)
        head = read_integer(head, "head", 1)
        if isinstance(self.tail, Varying):
            phases, moves, rate = _continued(phases, moves, rate, head, self.tail)
        super().__init__(phases, moves, rate, head, ends=self.tail.ends, repeats=self.tail.repeats)
        self._is_checked = False
        self._kept: Kept | None = None

    def checked(self, key: str = "source") -> Self:
        """The chain, once its tail's hypotheses hold and it has one stationary law. `key` is blamed if not."""
        if not self._is_checked:
            check_size(self.head, 1, key)
            widths = [self.width(level) for level in range(self.head)]
            if 0 in widths:
                raise InputError(f"level {widths.index(0)} has no phases", key)
            check_size(sum(widths), 1, key)
            for level, width in enumerate(widths):
                if max(self._numbers(level).values()) >= width:
                    raise InputError(f"level {level} lists a phase twice", key)
            self._kept, self._is_checked = self.tail.check(self, key), True
        return self

    def parameters(self) -> list[Parameter]:
        """Every entry and input rate of the listed levels, and the coefficients of a `Varying` tail."""
        return super().parameters() + (self.tail.parameters() if isinstance(self.tail, Varying) else [])

    @property
    def is_irreducible(self) -> bool:
        """Tell whether every state is recurrent."""
        return self.checked()._kept is None

    @cached_property
    def recurrent(self) -> "Chain":
        """The chain on its one closed class, whose lowest level becomes level 0."""
        if self.is_irreducible:
            return self
        levels = self._kept_levels
        places = {level: place for place, level in enumerate(levels)}

        def moves(level: int, phase: int) -> Iterator[Move]:
            for start, step, target, rate in self.level(levels[level]).moves():
                if start == phase:  # a finite chain may have left out some of the levels that a move skips
                    landing = levels[level] + step
                    yield places.get(landing, len(levels)) - level, target, rate

        return Chain(
            lambda level: self._kept_phases(levels[level]),
            moves,
            lambda level, phase: self.level(levels[level]).rates[phase],
            len(levels),
            Repeating() if self.repeats and self._kept_phases(levels[-1] + 1) else Finite(),
        ).checked()

    def on_recurrent(self, values: ByLevel) -> ByLevel:
        """Values by level and phase, as `recurrent` numbers them."""
        if self.is_irreducible:
            return values
        return lambda level: [
            values(self._own_level(level))[phase] for phase in self._kept_phases(self._own_level(level))
        ]

    def recurrent_number(self, state: int) -> int | None:
        """A state's number in `recurrent`, or None for a transient state."""
        if self.is_irreducible:
            return state
        level, phase = self.locate(state)
        kept = self._kept_phases(level)
        place = bisect_left(self._kept_levels, level) + max(level - self._kept_levels[-1] - 1, 0)
        return self.recurrent.offset(place) + kept.index(phase) if phase in kept else None

    def own_number(self, state: int) -> int:
        """The number here of a state of `recurrent`."""
        if self.is_irreducible:
            return state
        level, position = self.recurrent.locate(state)
        level = self._own_level(level)
        return self.offset(level) + self._kept_phases(level)[position]

    def is_rational(self) -> bool:
        """Tell whether the stationary law is a rational function of the parameters."""
        return self.recurrent.tail.is_rational(self.recurrent)

    def stationary(self, field: Field, count: int) -> list[Scalar]:
        """The first `count` stationary probabilities."""
        numbers, chain = [self.recurrent_number(state) for state in range(count)], self.recurrent
        law = chain.tail.stationary(chain, field, 1 + max(number or 0 for number in numbers))
        return [field.number(0) if number is None else law[number] for number in numbers]

    def mean_rate(self, field: Field) -> Scalar:
        """The stationary mean input rate."""
        return self.recurrent.tail.mean_rate(self.recurrent, field)

    def mean(self, field: Field, values: ByLevel) -> Scalar:
        """The stationary mean of values that repeat where the levels do."""
        if isinstance(self.tail, Varying):
            return self.tail.mean(self, field, values)
        if not isinstance(self.tail, ListedTail):
            raise UnsupportedError("values by state need a chain that ends or repeats")
        return stationary_mean(self.recurrent, field, self.on_recurrent(values))

    @cached_property
    def _kept_levels(self) -> list[int]:
        return [level for level, phases in enumerate(self._kept or ()) if phases]

    def _own_level(self, level: int) -> int:
        """The level here of a level of `recurrent`."""
        last = len(self._kept_levels) - 1
        return self._kept_levels[min(level, last)] + max(level - last, 0)

    def _kept_phases(self, level: int) -> list[int]:
        assert self._kept is not None
        return self._kept[min(level, len(self._kept) - 1)]


def _continued(
    phases: Callable[[int], Sequence[Phase]],
    moves: Callable[[int, Phase], Iterable[Move]],
    rate: Callable[[int, Phase], Parameter],
    head: int,
    tail: Varying,
) -> tuple[Any, Any, Any]:
    """The same functions on the listed levels, and the tail's beyond them."""
    return (
        lambda level: phases(level) if level < head else tail.phases,
        lambda level, phase: (moves if level < head else tail.moves_from)(level, phase),
        lambda level, phase: (rate if level < head else tail.input_in)(level, phase),
    )


def _named_tail(name: str) -> Tail:
    if name == "growing":
        raise UnsupportedError(
            "nothing can be proved of levels that keep changing from functions alone; write the chain as `Rules`, "
            'or as `MMK` or `MPHK` with servers="inf"',
            "tail",
        )
    if name not in _NAMED_TAILS:
        raise unknown("tail", name, _NAMED_TAILS, "tail")
    return _NAMED_TAILS[name]
