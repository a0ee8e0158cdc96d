"""`FluidQueue`: one buffer, filled by a source and emptied by a drain."""

from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from typing import Any

from exactfluid.exact.errors import InputError, UnsupportedError, shown
from exactfluid.exact.numbers import Parameter, is_infinity, number_text
from exactfluid.flows.flow import Flow
from exactfluid.flows.layer import Layer
from exactfluid.language.parameters import read_parameter, read_rate, sign
from exactfluid.sources.base import Source
from exactfluid.sources.blocks import BlockTridiagonal
from exactfluid.sources.chains.structure import reachable, reverse
from exactfluid.sources.markov import Markov
from exactfluid.sources.matrices import Rows, Vector, is_vector, read_generator, read_rates, read_vector
from exactfluid.sources.rewired import Passing, Rewired
from exactfluid.sources.superposition import read_source
from exactfluid.systems.buffer import Buffer


@dataclass(frozen=True, init=False, repr=False)
class FluidQueue(Buffer):
    """A buffer that `source` fills and `drain` empties. A list of sources is their superposition.

    `drain` is a rate, or one for each state of a `Markov` source, or one for each level of a `BlockTridiagonal`,
    or a finite source of its own, independent of the input; a state is then a pair, the input's first. `size` makes
    the buffer finite. `empty_generator` replaces the generator while the buffer is empty.

    An infinite buffer whose load is not below 1 raises `UnstableError`. With `allow_unstable` it does so only when a
    stationary quantity is asked for.

    >>> from exactfluid import MMK
    >>> queue = FluidQueue(MMK(arrival="0.8", service=1, rate="1.2"), drain=1)
    >>> print(queue.sf(200, digits=20), queue.mean().exact)
    0.00096726991570432371062 24
    """

    source: Source
    drain: Any
    size: Parameter | None
    empty_generator: Rows | None
    allow_unstable: bool = field(default=False, compare=False)

    def __init__(
        self,
        source: Any,
        drain: Any = None,
        size: Any = None,
        empty_generator: Any = None,
        *,
        allow_unstable: bool = False,
    ) -> None:
        driver = read_source(source, "source")
        self._store(
            source=driver,
            drain=_read_drain(drain, driver),
            size=None if size is None or is_infinity(size) else _read_size(size),
            empty_generator=None if empty_generator is None else read_generator(empty_generator, "empty_generator"),
        )
        if self.empty_generator is not None:
            _require_finite(driver, "a queue with empty_generator", "empty_generator")
        if not isinstance(allow_unstable, bool | None):
            raise InputError(f"expected true or false, got {shown(allow_unstable)}", "allow_unstable")
        self._store(allow_unstable=bool(allow_unstable))
        if not self.is_symbolic:
            flow = self._flow.recurrent
            if not allow_unstable:
                flow.require_stable()

    def _arguments(self) -> dict[str, Any]:
        implied = {} if _own_drains(self.source) is None else {"drain": None}
        return super()._arguments() | implied | {"allow_unstable": self.allow_unstable or None}

    @cached_property
    def _flow(self) -> Flow:
        source, drain = self.source, self.drain
        if isinstance(drain, Source):
            rates = drain._checked.rates()
            if all(rate == 0 for rate in rates):
                raise InputError("at least one drain must be positive", "drain")
            source = read_source([source, Rewired(drain, (Fraction(0),) * len(rates))], "drain")
            chain = source._checked
            drain = [rates * (chain.width(level) // len(rates)) for level in range(chain.head)]
        elif isinstance(source, BlockTridiagonal) and isinstance(drain, tuple):
            drain = [[rate] * len(level.rates) for rate, level in zip(drain, source.levels, strict=True)]
        elif isinstance(drain, tuple):
            drain = [drain]
        layer = Layer(source, drain)
        if self.empty_generator is None:
            return Flow.of(layer, size=self.size)
        return _with_empty_generator(layer, self.size, self.empty_generator)


def _with_empty_generator(layer: Layer, size: Parameter | None, rows: Rows) -> Flow:
    if len(rows) != layer.chain.size:
        raise InputError(f"expected {layer.chain.size} rows, one for each state, got {len(rows)}", "empty_generator")
    drain = layer.constant_drain or [layer.listed_drains]
    if not layer.fills:  # the buffer is always empty, so only this generator ever holds
        try:
            return Flow.of(Layer(Markov(rows, layer.listed_rates), drain), size=size)
        except InputError as error:
            raise InputError(error.cause, "empty_generator") from None
    edges = [[target for target, rate in enumerate(entries) if rate != 0] for entries in rows]
    if trapped := set(range(len(rows))) - reachable(layer.states_with_sign(1), reverse(edges)):
        raise InputError(f"from state {min(trapped)} the buffer would stay empty for ever", "empty_generator")
    return Flow.of(layer, size=size, while_empty=Layer(Passing(rows, tuple(layer.listed_rates)), drain))


def _read_size(size: Any) -> Parameter:
    read = read_parameter(size, "size")
    if sign(read) in (-1, 0):
        raise InputError(f"the size must be positive, got {number_text(read)}", "size")
    return read


def _require_finite(source: Source, what: str, key: str) -> None:
    if source.size is None:
        raise UnsupportedError(f"{what} needs finite chains; cut an infinite one with max_customers", key)


def _own_drains(source: Source) -> Vector | None:
    """The drains of a source that was given by its drifts."""
    return source.drains if isinstance(source, Markov) else None


def _read_drain(drain: Any, source: Source) -> Any:
    if (own := _own_drains(source)) is not None:
        if drain is not None:
            raise InputError("the source's drifts are net rates, so give no drain", "drain")
        return own
    if drain is None:
        raise InputError("this key is missing", "drain")
    if isinstance(drain, Source):
        _require_finite(drain, "a drain that is a source", "drain")
        return drain
    if not is_vector(drain):
        return read_rate(drain, "drain")
    if not isinstance(source, Markov | BlockTridiagonal):
        raise UnsupportedError("only a markov or blocks source takes a list of drains; give one rate", "drain")
    if isinstance(source, BlockTridiagonal) and len(given := read_vector(drain, "drain")) != len(source.levels):
        raise InputError(f"expected {len(source.levels)} values, one for each level, got {len(given)}", "drain")
    drains = read_rates(drain, "drain", source.size if isinstance(source, Markov) else None)
    if all(rate == 0 for rate in drains):
        raise InputError("at least one drain must be positive", "drain")
    return drains
