"""The delay under a drain that varies by state, for a finite chain and an infinite buffer. It is matrix-exponential."""

from collections.abc import Sequence

from flint import arb, ctx, fmpq

from exactfluid.exact import limits
from exactfluid.exact.algebra.fields import (
    BALLS,
    Matrix,
    column,
    diagonal,
    divide_right,
    identity,
    inverse,
    kronecker,
    row,
    summed,
)
from exactfluid.exact.errors import PrecisionError
from exactfluid.exact.numbers import to_fmpq
from exactfluid.exact.precision import Value, working_precision
from exactfluid.flows.variables import Content, Delay
from exactfluid.solvers import planner
from exactfluid.solvers.matrix.infinite_buffer import InfiniteBuffer, Solution, along, exponential_moments
from exactfluid.solvers.matrix.propagator import Propagator
from exactfluid.solvers.method import Ask, Method
from exactfluid.solvers.roots import enclose_root, is_positive


class VaryingDrain(Method[Delay]):
    """P(delay > t) = v e^(Mt) w."""

    name = "matrix"
    about = Delay
    computes = ("sf", "cdf", "pdf", "pdf_at_zero", "empty", "nonempty", "moment", "transform", "decay")
    handles = frozenset({"size", "empty_generator"})

    def obstacle(self) -> str | None:
        if self.flow.size is not None or not self.layer.chain.ends or not self.flow.fills:
            return "needs a finite chain and an infinite buffer for a drain that varies by state"
        return None

    def cost(self, ask: Ask) -> float:
        return 0.002

    @property
    def _content(self) -> InfiniteBuffer:
        found: InfiniteBuffer = planner.instance(InfiniteBuffer, Content(self.flow))
        return found

    def sf(self, times: Sequence[fmpq]) -> Sequence[Value]:
        return self._at(times, density=False)

    def pdf(self, times: Sequence[fmpq]) -> Sequence[Value]:
        return self._at(times, density=True)

    def pdf_at_zero(self) -> Value:
        """Drops that arrive behind a small x, in a state with the drain c, leave after x / c."""
        flows = [rate * drain for rate, drain in zip(self.layer.listed_rates, self.layer.listed_drains, strict=True)]
        states = [j for j, product in enumerate(flows) if product]
        densities = planner.values(Content(self.flow), "densities_at_zero", states)
        flux: Value = sum((f * to_fmpq(flows[j]) for j, f in zip(states, densities, strict=True)), fmpq(0))
        return flux if flux == 0 else flux / self._content.throughput()

    def empty(self) -> Value:
        """The share of the fluid that finds the buffer empty."""
        rates = self.layer.listed_rates
        states = [state for state, side in enumerate(self.layer.signs) if side < 1 and rates[state]]
        masses = self._content.empty_masses(states)
        passing: Value = sum((mass * to_fmpq(rates[j]) for j, mass in zip(states, masses, strict=True)), fmpq(0))
        return passing if passing == 0 else passing / self._content.throughput()

    def nonempty(self) -> Value:
        with self._content.solved() as found:
            start, _, weights = self._law(found)
            value: Value = (start * weights)[0, 0]
            return value

    def moment(self, orders: Sequence[int]) -> Sequence[Value]:
        with self._content.solved() as found:
            start, generator, weights = self._law(found)
            integrator = -inverse(generator)
            return exponential_moments(start, lambda vector: vector * integrator, weights, orders)

    def transform(self, points: Sequence[fmpq]) -> Sequence[Value]:
        """1 − s times the transform of the tail."""
        with self._content.solved() as found:
            start, generator, weights = self._law(found)
            unit = identity(found.field, generator.nrows())
            tails = (divide_right(start, unit * found.field.number(s) - generator) * weights for s in points)
            return [1 - s * tail[0, 0] for s, tail in zip(points, tails, strict=True)]

    def decay(self) -> Value:
        """Minus the Perron root of M, which is that of A − η · drains, with η the content's decay rate.

        M has nonnegative entries off its diagonal, and the left Perron vector of K turns it into that matrix. A rate z
        is below minus the root exactly when −(A − η · drains + z) y = 1 has a positive solution.
        """
        bits, size = ctx.prec, self.layer.chain.size
        with working_precision(2 * bits):
            eta = arb(planner.value(Content(self.flow), "decay"))
            killed = diagonal(BALLS, self.layer.listed_drains) * eta - self.layer.listed_generator(BALLS)

            def excess(z: fmpq) -> arb | None:
                times = divide_right(row(BALLS, [1] * size), killed - identity(BALLS, size) * arb(z))
                return -1 / summed(times) if is_positive(times.entries()) or summed(times) < 0 else None

            return enclose_root(excess, 2 * max(killed[j, j].upper() for j in range(size)).fmpq(), bits)

    def _at(self, times: Sequence[fmpq], density: bool) -> list[Value]:
        with self._content.solved(exact=False) as found:
            start, generator, weights = self._law(found)
            closing = -generator * weights if density else weights
            return [value for (value,) in along(Propagator(start, generator), times, closing)]

    def _law(self, found: Solution) -> tuple[Matrix, Matrix, Matrix]:
        """(v, M, w) with P(delay > t) = v e^(Mt) w, under a drain that varies by state.

        A drop arrives behind x in state j with density r_j (a e^(Kx) closing)_j, and is still there at t while the
        fluid drained, Y(t), is below x. The integral over x > Y(t) leaves a (−K)⁻¹ W(t) 1, where
        W(t) = E[e^(K Y(t)) · closing · rates; state at t] obeys W' = W A + K W · drains. Here W is one long row.
        """
        layer, field, size = self.layer, found.field, self._content.flux.size
        phases = len(self._content.flux.up)
        if size * phases > limits.LEVEL_STATES:
            raise PrecisionError(
                f"the delay under a varying drain needs states times filling states, here {size * phases}, "
                f"within the limit of {limits.LEVEL_STATES}"
            )
        generator = kronecker(field, identity(field, phases), layer.listed_generator(field))
        generator += kronecker(field, found.growth.transpose(), diagonal(field, layer.listed_drains))
        arriving = (found.closing * diagonal(field, layer.listed_rates)).entries()
        weights = kronecker(field, (found.start * found.integrator).transpose(), column(field, [1] * size))
        return row(field, arriving) * (1 / self._content.throughput()), generator, weights
