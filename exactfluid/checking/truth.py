"""The true value of a quantity of a numeric model, from the certified solvers and never from a formula."""

from fractions import Fraction
from typing import Any

from flint import ctx, fmpq

from exactfluid.exact.certified import Certified
from exactfluid.exact.errors import InputError, UnsupportedError
from exactfluid.exact.fields import BALLS, identity, inverse
from exactfluid.exact.numbers import to_fmpq
from exactfluid.exact.precision import Value, between, certify_one, log2_estimate
from exactfluid.solvers.matrix.infinite_buffer import MatrixSolver
from exactfluid.solvers.transform import Transform
from exactfluid.sources.chains.repeating import logarithmic_reduction, sojourn_and_rate
from exactfluid.systems.content import Content
from exactfluid.systems.quantities import QUANTITIES

TRANSFORMS = ("transform", "generating_function")


def true_value(part: Any, name: str, at: Fraction | None, digits: int, state: int | None = None) -> Certified:
    """One certified value of a quantity of `solve`, or of one of `TRANSFORMS`."""
    if name in TRANSFORMS and isinstance(part, Content) and at is not None:
        part._require_numbers()
        if not (at >= 0 if name == "transform" else 0 <= at < 1):
            raise InputError("expected s >= 0" if name == "transform" else "expected 0 <= z < 1", name)
        function = _transform if name == "transform" else _generating_function
        return certify_one(lambda: function(part, to_fmpq(at)), digits, "transform")
    if not hasattr(part, name):
        raise InputError("this model has no such quantity", name)
    if QUANTITIES[name].argument is None:
        result: Certified = getattr(part, name)(digits)
    else:
        result = part.joint(at, digits, states=[state])[0] if name == "joint" else getattr(part, name)(at, digits)
    return result


def _generating_function(content: Content, z: fmpq) -> Value:
    solver = content._solver("auto")
    if not content._flow.fills or z == 0:
        return solver.coefficients([0])[0] / (1 - z)
    return _transform(content, to_fmpq(content._flow.poisson_rate) * (1 - z) / z) / (1 - z)


def _transform(content: Content, s: fmpq) -> Value:
    """E e^(−sQ), for s >= 0."""
    flow, solver = content._flow, content._solver("auto")
    if not flow.fills or s == 0:
        return fmpq(1)
    if flow.size is not None:
        raise UnsupportedError("the transform of a finite buffer is not computed; check its moments or its tail")
    if flow.chain.tail == "none" and isinstance(matrix := content._solver("matrix"), MatrixSolver):
        with matrix.solved() as found:
            resolvent = inverse(identity(found.field, found.growth.nrows()) * s - found.growth)
            value: Value = sum(found.masses.entries()) + (found.start * resolvent * found.weights)[0, 0]
    elif flow.chain.tail == "repeating":
        transform, (mean_input, mean_drain) = Transform(flow, BALLS), flow.means()
        blocks = transform.damped(BALLS.number(s))
        pinned = transform.pinned(BALLS.number(s), sojourn_and_rate(blocks, logarithmic_reduction(blocks))[1])
        value = pinned.mass / pinned.drift * (mean_input - mean_drain)
    else:  # (1 − z) Σ b(n) z^n at z = θ / (θ + s). As 0 <= b <= 1, the terms from N on add between 0 and z^N.
        z = BALLS.number(1 / (1 + s / to_fmpq(flow.poisson_rate)))
        count = int(ctx.prec / -log2_estimate(z)) + 1 if z < 0.995 else 1
        value = (1 - z) * sum(b * z**n for n, b in enumerate(solver.coefficients(range(count)))) + between(0, z**count)
    return value
