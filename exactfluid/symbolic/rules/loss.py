"""The loss of a finite buffer under a two-state source, such as one on-off source."""

import sympy

from exactfluid.language.symbols import Expr, to_sympy
from exactfluid.symbolic.rules.chain_forms import no_closed_form
from exactfluid.symbolic.workspace import Workspace


def two_state_loss(work: Workspace, quantity: str) -> Expr:
    """The fraction of the input that is lost."""
    layer = work.layer
    if quantity != "loss" or not layer.has_chain or sorted(layer.signs) != [-1, 1]:
        raise no_closed_form("a finite buffer, but for its load and the loss under one on-off source")
    entries, size = layer.chain.entries(), to_sympy(work.flow.size)
    on, off = layer.signs.index(1), layer.signs.index(-1)
    ending, starting = (
        to_sympy(-entries[j, j] / abs_drift) for j, abs_drift in ((on, layer.drift(on)), (off, -layer.drift(off)))
    )
    mean_input, mean_drain = (work.field.expression(mean) for mean in layer.means(work.field))
    rising = to_sympy(entries[off, on] / (entries[off, on] + entries[on, off]) * layer.drift(on))
    work.step(
        r"No net flux crosses a level, so the fluxes up and down are equal, and both are a multiple of $e^{-\zeta x}$. "
        r"Here $\zeta = u - v$, where $u$ and $v$ are the rates at which filling and draining end, per unit of fluid:",
        ("u", work.tidy(ending)),
        ("v", work.tidy(starting)),
    )
    work.step(
        r"The masses at the two ends follow from the fluxes there, and the multiple from the total mass. Fluid is lost "
        r"while the buffer is full, at the drift of the filling state."
    )
    gap = work.tidy(ending - starting)
    if gap == 0:
        return work.tidy(rising / mean_input / (1 + ending * size))
    if gap.free_symbols:
        work.require(sympy.Ne(work.tidy(mean_input / mean_drain), 1, evaluate=False))
    fall = sympy.exp(-(work.abbreviate("zeta", gap) * size))
    ratio = work.abbreviate("kappa", work.tidy(starting / ending))
    return work.tidy(rising / mean_input * (1 - starting / ending)) * fall / (1 - ratio * fall)
