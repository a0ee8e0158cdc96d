"""The later levels of each kind of infinite chain, as the bounds on a cut see them."""

from exactfluid.flows.layer import Layer
from exactfluid.sources.chains.crowd import Crowd
from exactfluid.sources.chains.outside import Outside
from exactfluid.sources.chains.phased import Phased, Term, constant
from exactfluid.sources.chains.tails import CutTail
from exactfluid.sources.chains.varying import Varying
from exactfluid.sources.infinite_servers import InfiniteServers


def has_outside(layer: Layer) -> bool:
    """Tell whether the chain is infinite, with a tail of a known kind."""
    tail = layer.chain.tail
    if isinstance(tail, InfiniteServers | Crowd):
        return layer.constant_drain is not None
    return tail.repeats or isinstance(tail, Varying)


def outside_of(layer: Layer) -> Outside:
    """The later levels of a chain for which `has_outside` holds."""
    chain, tail = layer.chain, layer.chain.tail
    if isinstance(tail, CutTail):
        return tail.outside(chain, layer.drains)
    if isinstance(tail, InfiniteServers):
        return tail.crowd(chain).outside(chain, layer.drains)
    last = chain.level(chain.head - 1)
    terms = [Term(phase, target, step, constant(rate)) for phase, step, target, rate in last.moves()]
    return Phased(chain, layer.drains, terms, [constant(rate) for rate in last.rates])
