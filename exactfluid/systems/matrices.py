"""The matrices of the matrix-analytic solution and its phase-type pairs, certified entry by entry."""

from collections.abc import Sequence
from typing import NamedTuple

from flint import fmpq

from exactfluid.exact import limits
from exactfluid.exact.certified import Certified
from exactfluid.exact.errors import PrecisionError, UnsupportedError
from exactfluid.exact.fields import RATIONALS
from exactfluid.exact.precision import Value, certify
from exactfluid.flows.flux import Flux
from exactfluid.flows.variables import Content, Delay, Variable
from exactfluid.solvers import planner
from exactfluid.solvers.certifying import certified_by_state
from exactfluid.solvers.matrix.infinite_buffer import InfiniteBuffer
from exactfluid.solvers.matrix.pairs import phase_count, phase_type


class Matrices(NamedTuple):
    """The density by state is `initial` · e^(`K` x) · `closing`, and `empty` holds P(state, Q = 0).

    With T = |Θ|⁻¹ A after the resting states are censored, `psi` solves T_+− + T_++ Ψ + Ψ T_−− + Ψ T_−+ Ψ = 0,
    K = T_++ + Ψ T_−+ and U = T_−− + T_−+ Ψ. `filling` and `draining` list the states behind their rows and columns.
    Matrices are lists of rows; `numpy.array(psi, dtype=float)` converts one.
    """

    psi: list[list[Certified]]
    K: list[list[Certified]]
    U: list[list[Certified]]
    closing: list[list[Certified]]
    initial: list[Certified]
    empty: list[Certified]
    filling: list[int]
    draining: list[int]


def certified_matrices(content: Variable, states: int | None, digits: int) -> Matrices:
    """Prove every entry to `digits` significant digits. `states` counts the user's states, transient ones included."""
    flow = content.flow
    if states is None or flow.features - {"empty_generator"} or not isinstance(content, Content):
        raise UnsupportedError("Ψ and K belong to one layer in an infinite buffer, under a finite chain")
    flow.require_stable()
    up, down = (flow.layer.states_with_sign(side) for side in (1, -1))

    def entries(name: str, height: int, columns: Sequence[int | None]) -> list[list[Certified]]:
        def evaluate(places: list[tuple[int, int | None]]) -> list[Value]:
            with planner.instance(InfiniteBuffer, content).solved() as found:
                return [fmpq(0) if j is None else getattr(found, name)[i, j] for i, j in places]

        flat = certify(evaluate, [(i, j) for i in range(height) for j in columns], digits, "matrix")
        return [flat[row * len(columns) : (row + 1) * len(columns)] for row in range(height)]

    def descent(pairs: list[tuple[int, int]]) -> list[Value]:
        block = flow.work.once("descent", lambda: Flux(flow.layer).block(RATIONALS, down, down))
        return [block[pair] for pair in pairs]

    numbers, names = list(map(flow.number, range(states))), [list(map(flow.users_number, part)) for part in (up, down)]
    if not up:
        (masses,) = certified_by_state(content, "joint", [fmpq(0)], range(states), digits, "auto")
        U = [certify(descent, [(i, j) for j in range(len(down))], digits, "matrix") for i in range(len(down))]
        return Matrices([], [], U, [], [], masses, *names)
    return Matrices(
        entries("psi", len(up), range(len(down))),
        entries("growth", len(up), range(len(up))),
        entries("descent", len(down), range(len(down))),
        entries("closing", len(up), numbers),
        entries("start", 1, range(len(up)))[0],
        entries("masses", 1, numbers)[0],
        *names,
    )


class Pair(NamedTuple):
    """A phase-type law, which is also a matrix-exponential one: P(X > x) = `alpha` · e^(`A` x) · 1.

    What `alpha` lacks of 1 is the mass at 0. `numpy.array(A, dtype=float)` converts the list of rows.

    Examples:
        >>> from exactfluid import FluidQueue, OnOff
        >>> pair = certified_pair(FluidQueue(OnOff(turn_on=1, turn_off=4, rate=3), drain=1)._variable(), 10)
        >>> pair.alpha[0].exact, pair.A[0][0].exact
        (Fraction(3, 5), Fraction(-1, 1))
    """

    alpha: list[Certified]
    A: list[list[Certified]]


def certified_pair(variable: Variable, digits: int) -> Pair:
    """Prove every entry of the phase-type pair of a content or a delay. One that is always 0 has no phases."""
    flow = variable.flow
    if type(variable) not in (Content, Delay) or flow.features - {"empty_generator"} or not flow.layer.chain.ends:
        raise UnsupportedError(
            f"{variable.title} has no phase-type pair here; the content and the delay have one where a finite chain "
            "feeds one layer in an infinite buffer. `sf` gives the law at any point"
        )
    flow.require_stable()
    if not flow.fills:
        return Pair([], [])
    if (order := phase_count(variable)) > limits.LEVEL_STATES:
        raise PrecisionError(f"the pair would have {order} phases; the limit is {limits.LEVEL_STATES}")

    def evaluate(places: list[tuple[int, int]]) -> list[Value]:
        with planner.instance(InfiniteBuffer, Content(flow)).solved() as found:
            alpha, generator = phase_type(variable, found)
            return [generator[i, j] if i >= 0 else alpha[0, j] for i, j in places]

    flat = certify(evaluate, [(i, j) for i in range(-1, order) for j in range(order)], digits, "matrix")
    return Pair(flat[:order], [flat[i * order : (i + 1) * order] for i in range(1, order + 1)])
