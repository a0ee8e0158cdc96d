"""`FluidQueue`: one buffer, filled by a source and emptied by a drain."""

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any

from flint import arb, fmpq

from exactfluid.exact.errors import InputError, UnstableError, UnsupportedError
from exactfluid.exact.numbers import Parameter, brief, is_infinity, is_list, number_text, read_list
from exactfluid.exact.precision import Value, certify_one, decide_sign
from exactfluid.flows.layer import Flow
from exactfluid.language.parameters import read_parameter, read_rate, sign
from exactfluid.sources.base import Source
from exactfluid.sources.blocks import BlockTridiagonal
from exactfluid.sources.chains.structure import reachable, reverse
from exactfluid.sources.markov import Markov
from exactfluid.sources.matrices import Rows, read_generator, read_rates
from exactfluid.sources.rewired import Rewired
from exactfluid.sources.superposition import read_source
from exactfluid.systems.content import Content


@dataclass(frozen=True, init=False, repr=False)
class FluidQueue(Content):
    """A buffer that `source` fills and `drain` empties. A list of sources is their superposition.

    `drain` is a rate, or one for each state of a `Markov` source, or one for each level of a `BlockTridiagonal`,
    or a finite source of its own, independent of the input; a state is then a pair, the input's first. `size` makes
    the buffer finite. `empty_generator` replaces the generator while the buffer is empty.

    >>> from exactfluid import MMK
    >>> queue = FluidQueue(MMK(arrival="0.8", service=1, rate="1.2"), drain=1)
    >>> print(queue.sf(200, digits=20), queue.mean().exact)
    0.00096726991570432371062 24
    """

    source: Source
    drain: Any
    size: Parameter | None
    empty_generator: Rows | None

    def __init__(self, source: Any, drain: Any, size: Any = None, empty_generator: Any = None) -> None:
        driver = read_source(source, "source")
        self._store(
            source=driver,
            drain=drain if isinstance(drain, Source) else _read_drain(drain, driver),
            size=None if size is None or is_infinity(size) else _read_size(size),
            empty_generator=None if empty_generator is None else read_generator(empty_generator, "empty_generator"),
        )
        extras = {"drain": isinstance(drain, Source), "size": self.size, "empty_generator": self.empty_generator}
        for key in (key for key, given in extras.items() if given):
            if None in (driver.size, drain.size if isinstance(drain, Source) else 0):
                what = "a drain that is a source" if key == "drain" else f"a queue with {key}"
                raise UnsupportedError(f"{what} needs finite chains; cut an infinite one with max_customers", key)
        if not self.is_symbolic and self._flow.size is None:
            require_stable(self._flow, "queue")

    @cached_property
    def _flow(self) -> Flow:
        source, drain = self.source, self.drain
        if isinstance(drain, Source):
            rates = drain._chain().rates()
            if all(rate == 0 for rate in rates):
                raise InputError("at least one drain must be positive", "drain")
            source = read_source([source, Rewired(drain, rates=(Fraction(0),) * len(rates))], "drain")
            drain = [rates * self.source._count(None)]
        elif isinstance(source, BlockTridiagonal) and isinstance(drain, tuple):
            drain = [[rate] * len(level.rates) for rate, level in zip(drain, source.levels, strict=True)]
        elif isinstance(drain, tuple):
            drain = [drain]
        flow = Flow(source, drain, self.size)
        return flow if self.empty_generator is None else _with_empty_generator(flow, self.empty_generator)


def require_stable(flow: Flow, what: str) -> None:
    """Refuse a buffer that fills and whose load is not proved to be below 1."""
    if not flow.fills:
        return

    def margin() -> Value:
        """1 − load, where a ball that is within 2^−1000 of zero counts as zero."""
        found: Value = 1 - flow.load()
        return fmpq(0) if isinstance(found, arb) and found.contains(0) and found.rad() < arb(2) ** -1000 else found

    if decide_sign(margin, "the stability of the queue") <= 0:
        load = certify_one(flow.load, 6, "exact")
        amount = brief(load.exact or Fraction(load.value))
        verdict = "not below 1" if load.exact or 1 not in load else "and not proved to be below 1"
        raise UnstableError(
            f"the {what} is unstable: its load (mean input over mean drain) is {amount}, {verdict}", "drain"
        )


def _with_empty_generator(flow: Flow, rows: Rows) -> Flow:
    if len(rows) != flow.chain.size:
        raise InputError(f"expected {flow.chain.size} rows, one for each state, got {len(rows)}", "empty_generator")
    drain = [flow.listed_drains] if flow.constant_drain is None else flow.constant_drain
    if not flow.fills:  # the buffer is always empty, so only this generator ever holds
        try:
            return Flow(Markov(rows, flow.listed_rates), drain, flow.size)
        except InputError as error:
            raise InputError(error.cause, "empty_generator") from None
    edges = [[target for target, rate in enumerate(entries) if rate != 0] for entries in rows]
    if trapped := set(range(len(rows))) - reachable(flow.states_with_sign(1), reverse(edges)):
        raise InputError(f"from state {min(trapped)} the buffer would stay empty for ever", "empty_generator")
    flow.while_empty = Flow(Rewired(flow.source, rows=rows), drain)
    return flow


def _read_size(size: Any) -> Parameter:
    read = read_parameter(size, "size")
    if sign(read) in (-1, 0):
        raise InputError(f"the size must be positive, got {number_text(read)}", "size")
    return read


def _read_drain(drain: Any, source: Source) -> Any:
    if not is_list(drain):
        return read_rate(drain, "drain")
    if not isinstance(source, Markov | BlockTridiagonal):
        raise UnsupportedError("only a markov or blocks source takes a list of drains; give one rate", "drain")
    if isinstance(source, BlockTridiagonal) and len(given := read_list(drain, "drain")) != len(source.levels):
        raise InputError(f"expected {len(source.levels)} values, one for each level, got {len(given)}", "drain")
    drains = read_rates(drain, "drain", source.size if isinstance(source, Markov) else None)
    if all(rate == 0 for rate in drains):
        raise InputError("at least one drain must be positive", "drain")
    return drains
