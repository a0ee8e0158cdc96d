"""The matrices of the matrix-analytic solution and its phase-type pairs, certified entry by entry."""

from collections.abc import Sequence
from typing import NamedTuple

from flint import fmpq

from exactfluid.exact import limits
from exactfluid.exact.algebra.fields import RATIONALS
from exactfluid.exact.certified import Certified
from exactfluid.exact.errors import PrecisionError, UnsupportedError
from exactfluid.exact.precision import Value, certify
from exactfluid.flows.flux import Flux
from exactfluid.flows.variables import Content, Delay, Variable
from exactfluid.solvers import planner
from exactfluid.solvers.certifying import certified_by_state
from exactfluid.solvers.matrix.infinite_buffer import InfiniteBuffer
from exactfluid.solvers.matrix.pairs import phase_count, phase_type


class Matrices(NamedTuple):
    """The matrix-analytic solution, from `queue.matrices()`. The density by state is `initial` · e^(Kx) · `closing`.

    T is the generator with each row divided by the size of its state's drift, after the states with no drift are
    censored. Its blocks are indexed by + for the filling states and − for the draining ones. Matrices are lists of
    rows; `numpy.array(psi, dtype=float)` converts one.

    Attributes:
        psi: Ψ, filling by draining, which solves T₊₋ + T₊₊Ψ + ΨT₋₋ + ΨT₋₊Ψ = 0. An entry is the probability that the
            content, rising from a level in one state, first returns to it in the other.
        K: T₊₊ + ΨT₋₊, filling by filling.
        U: T₋₋ + T₋₊Ψ, draining by draining.
        closing: Filling states by all states.
        initial: A row, by filling state.
        empty: P(state = j, Q = 0) for every state j.
        filling: The numbers of the filling states, in the order of the rows and columns.
        draining: Those of the draining states.

    Examples:
        >>> import exactfluid as ef
        >>> found = ef.FluidQueue(ef.OnOff(turn_on=1, turn_off=4, rate=3), drain=1).matrices(digits=5)
        >>> print(found.filling, found.draining, found.empty[0])
        [1] [0] 0.40000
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
    """A phase-type law, which is also a matrix-exponential one: P(X > x) = `alpha` · e^(Ax) · 1.

    Attributes:
        alpha: The initial row. What it lacks of 1 is the mass at 0.
        A: The subgenerator, as a list of rows; `numpy.array(A, dtype=float)` converts it.

    Examples:
        >>> import exactfluid as ef
        >>> pair = ef.FluidQueue(ef.OnOff(turn_on=1, turn_off=4, rate=3), drain=1).delay.phase_type(digits=5)
        >>> print(pair.alpha[0], pair.A[0][0])
        1.0000 -1.0000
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
