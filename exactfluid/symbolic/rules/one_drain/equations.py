"""The transformed balance equations of a chain in which one state drains."""

from collections import defaultdict

import sympy

from exactfluid.exact import limits
from exactfluid.exact.errors import PrecisionError
from exactfluid.flows.layer import Layer
from exactfluid.language.symbols import Expr, to_sympy
from exactfluid.symbolic.statement import has_numbered_states
from exactfluid.symbolic.structures.birth_death import are_equal, rows
from exactfluid.symbolic.structures.ladder import ladder
from exactfluid.symbolic.workspace import Workspace

_MOST_SHOWN = 8


def drains_in_one_state(work: Workspace) -> bool:
    """Tell whether one state drains, finitely many rest, and the others fill."""
    layer = work.layer
    if not layer.has_chain or layer.has_one_draining_state:
        return layer.has_chain
    if layer.chain.repeats or ladder(layer) is None:
        return False
    return layer.signs.count(-1) == 1 and all(work.sign(drift) == 1 for drift in layer.drifts(layer.chain.head))


def check_size(layer: Layer) -> None:
    """Refuse a chain with too many states for linear algebra over symbols."""
    if layer.chain.size > limits.SYMBOLIC_STATES:
        raise PrecisionError(
            f"the chain lists {layer.chain.size} states; the limit for a formula is {limits.SYMBOLIC_STATES}"
        )


def servers(layer: Layer) -> tuple[Expr, Expr, Expr] | None:
    """The rates up and down and the drift of state j, if they are those of M/M/K."""
    found, j = rows(layer), sympy.Symbol("j")
    if found is None or not layer.chain.repeats:
        return None
    (up, _, idle), (_, down, drift) = found[:2]
    if not all(are_equal(row, (up, n * down, idle + n * (drift - idle))) for n, row in enumerate(found)):
        return None
    busy = sympy.Min(j, len(found) - 1, evaluate=False)
    return to_sympy(up), busy * to_sympy(down), to_sympy(idle) + busy * to_sympy(drift - idle)


def balance_equations(work: Workspace) -> None:
    """State the equations of φ_j(s) = E[e^(−sQ); X = j] in the states that do not drain, and the sum of all."""
    layer, s, j = work.layer, work.variable("s"), work.variable("j")
    origin, number = layer.signs.index(-1), work.flow.users_number
    lead = r"Let $@phi_@j(@s) = \mathrm{E}[e^{-@s@Q};\ @X = @j]$. "

    def phi(state: Expr) -> Expr:
        return work.notation.indexed("phi", state, s)

    if (pattern := servers(layer)) and has_numbered_states(layer):
        up, down, drift = (part.subs(sympy.Symbol("j"), j) for part in pattern)
        equation = ((up + down + drift * s) * phi(j), up * phi(j - 1) + down.subs(j, j + 1) * phi(j + 1))
        work.step(lead + r"Only state 0 drains. For $@j \ge 1$ the differential equations become", equation)
    elif equations := _by_state(work):
        work.step(
            lead + f"Only state {number(origin)} drains. In the others the differential equations become",
            *(
                (
                    (exit + drift * s) * phi(number(state)),
                    sympy.Add(*(rate * phi(number(i)) for i, rate in inflow.items())),
                )
                for state, (exit, drift, inflow) in equations.items()
            ),
        )
        if not layer.chain.ends:
            width = layer.chain.width(layer.chain.head)
            work.step(f"Each later level repeats the last {f'{width} ' * (width > 1)}of these.")
    else:
        work.step(
            lead + r"With $@A$ the generator and $@Theta$ the diagonal matrix of the drifts, the differential "
            r"equations make the row $@phi(@s) (@A - @s@Theta)$ zero, except in the one state that drains."
        )
    work.step(
        r"These fix the $@phi_@j$ up to a factor. The factor follows from the sum of all the equations, which says "
        r"that the $@phi_@j$ times the drifts add up to the mean drift, whatever $@s$ is."
    )


def _by_state(work: Workspace) -> dict[int, tuple[Expr, Expr, dict[int, Expr]]] | None:
    """The exit rate, the drift and the inflows of each state up to the first level that repeats; None for many."""
    layer, chain = work.layer, work.layer.chain
    origin, found = layer.signs.index(-1), ladder(layer)
    levels = chain.head if found is None else found.base + 2
    if not has_numbered_states(layer) or chain.offset(levels) > _MOST_SHOWN:
        return None
    if found is not None and any(target != origin for _, target in found.resets):
        return None
    columns: dict[int, dict[int, Expr]] = defaultdict(dict)
    for state, row in enumerate(row for level in range(levels + (not chain.ends)) for row in chain.rows(level)):
        for target, rate in row.items():
            columns[target][state] = to_sympy(rate)
    states = (state for state in range(chain.offset(levels)) if state != origin)
    return {state: (-columns[state].pop(state), to_sympy(layer.drift(state)), columns[state]) for state in states}
