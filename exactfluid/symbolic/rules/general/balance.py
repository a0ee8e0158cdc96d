"""The empty probability from the balance of flow, where all the states that do not fill drain at one net rate."""

from exactfluid.language.symbols import Expr, to_sympy
from exactfluid.sources.chains.varying import Varying
from exactfluid.symbolic.rule import Rule
from exactfluid.symbolic.rules.general.load import has_means, shortfall
from exactfluid.symbolic.workspace import Workspace


def common_fall(work: Workspace) -> Expr | None:
    """The d > 0 such that, under the conditions, every state fills or has the drift −d; None if there is none."""
    layer = work.layer
    if not layer.has_chain:
        return None
    chain, drifts = layer.chain, layer.listed_drifts
    if isinstance(chain.tail, Varying) and chain.tail.is_constant:
        drifts = drifts + layer.drifts(chain.head)
    elif not (chain.ends or chain.repeats):
        return None
    falls = [-to_sympy(drift) for drift in dict.fromkeys(drifts) if work.sign(drift) != 1]
    is_common = falls and work.sign(falls[0]) == 1 and all(work.sign(fall - falls[0]) == 0 for fall in falls[1:])
    return falls[0] if is_common else None


def empty_by_balance(work: Workspace) -> Expr:
    """P(Q = 0), where there is a `common_fall`."""
    fall, unused = common_fall(work), shortfall(work)
    assert fall is not None
    work.step(
        r"The drain is left unused only while the buffer is empty, and then at the rate $@fall$, whatever the state. "
        r"On average it is left unused by the mean drain less the mean input, $@unused$.",
        fall=fall,
        unused=unused,
    )
    return work.tidy(1 / fall) * unused


class FlowBalance(Rule):
    """Any number of states may drain, and any number may fill."""

    gives = ("empty",)

    def matches(self) -> bool:
        return common_fall(self.work) is not None and has_means(self.work)

    def derive(self) -> Expr:
        self.work.downgrade("solved")
        return empty_by_balance(self.work)
