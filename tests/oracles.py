"""Solvers for the tests alone. They share no code with the package and prove nothing."""

import functools
import operator
from decimal import Decimal
from fractions import Fraction

import mpmath
import sympy

mp = mpmath.MPContext()
mp.dps = 90


def real(value):
    if isinstance(value, Decimal):
        return mp.mpf(str(value))
    value = Fraction(value) if isinstance(value, str | int) else value
    return mp.mpf(value.numerator) / value.denominator if hasattr(value, "denominator") else mp.mpf(value)


def holds(result, value, slack="1e-55"):
    """Tell whether a `Certified` holds a value that is itself good to the relative `slack`."""
    value = mp.re(real(value) if not hasattr(value, "_mpc_") else value)
    margin = abs(value) * mp.mpf(slack)
    return real(result.lower) - margin <= value <= real(result.upper) + margin


def stationary(generator):
    system = generator.T.copy()
    system[0, :] = mp.ones(1, generator.rows)
    return mp.lu_solve(system, mp.eye(generator.rows)[:, 0]).T


class Spectral:
    """F(x) = Σ a_k φ_k e^(z_k x) for a finite chain with distinct eigenvalues, with an optional finite buffer."""

    def __init__(self, generator, drifts, size=None):
        self.generator = mp.matrix([[real(entry) for entry in row] for row in generator])
        self.drifts, self.size = [real(drift) for drift in drifts], size and real(size)
        self.law, n = stationary(self.generator), len(drifts)
        # z φ Θ = φ A, shifted so that zero drifts become eigenvalues 0 of an ordinary problem.
        shift = mp.pi / 7
        values, vectors = mp.eig((mp.diag(self.drifts) * (self.generator - shift * mp.diag(self.drifts)) ** -1).T)
        modes = [(shift + 1 / value, vectors[:, k].T) for k, value in enumerate(values) if abs(value) > 1e-35]
        filling = [j for j in range(n) if self.drifts[j] > 0]
        if size is None:
            self.modes, self.base = [mode for mode in modes if mp.re(mode[0]) < -1e-35], self.law
            rows, right = [[v[j] for _, v in self.modes] for j in filling], [-self.law[j] for j in filling]
        else:
            self.modes, self.base = modes, 0 * self.law
            draining = [j for j in range(n) if self.drifts[j] < 0]
            rows = [[v[j] * self._wave(z, 0) for z, v in modes] for j in filling]
            rows += [[v[j] * self._wave(z, self.size) for z, v in modes] for j in draining]
            right = [0] * len(filling) + [self.law[j] for j in draining]
        self.weights = mp.lu_solve(mp.matrix(rows), mp.matrix(right))

    @classmethod
    def of(cls, queue):
        source = queue.source
        drains = queue.drain if isinstance(queue.drain, tuple) else [queue.drain] * source.size
        drifts = [Fraction(str(rate)) - drain for rate, drain in zip(source.input_rates(), drains, strict=True)]
        return cls(source.generator().tolist(), drifts, getattr(queue, "size", None))

    def _wave(self, z, x):
        return mp.exp(z * (x - self.size if self.size and mp.re(z) > 0 else x))

    def _terms(self, factor):
        terms = (a * factor(z) * vector for a, (z, vector) in zip(self.weights, self.modes, strict=True))
        return sum(terms, 0 * self.law)

    def joint(self, x):
        return [mp.re(value) for value in self.base + self._terms(lambda z: self._wave(z, real(x)))]

    def sf(self, x):
        return 1 - sum(self.joint(x)) if self.size else -mp.re(sum(self._terms(lambda z: mp.exp(z * real(x)))))

    def pdf(self, x):
        return mp.re(sum(self._terms(lambda z: z * self._wave(z, real(x)))))

    def moment(self, k):
        return -mp.re(sum(self._terms(lambda z: mp.factorial(k) / (-z) ** k)))

    def decay(self):
        return -max(mp.re(z) for z, _ in self.modes)


def busy_period_tail(turn_on, arrival, service, rate, drain, x):
    """The tail under a busy-period source, by Talbot's inversion of its transform. For tails that are not tiny."""
    beta, a, b, r, c = map(real, (turn_on, arrival, service, rate, drain))
    kappa, load = a + beta * (r - c) / c, r * beta / (c * (b - a + beta))

    def transform(s):
        middle = a + b + (r - c) * s
        w = 2 * b / (middle * (1 + mp.sqrt(1 - 4 * a * b / middle**2)))
        return (1 - (1 - load) * (b + (beta - a) * w) / (b - kappa * w)) / s

    return mp.invertlaplace(transform, real(x), method="talbot")


@functools.cache
def roots(polynomial):
    return mp.polyroots([real(value) for value in polynomial.all_coeffs()], maxsteps=500, extraprec=300)


def evaluate(expression, values, terms=150):
    """A SymPy expression at values given by name. Infinite sums are cut after `terms` terms."""

    def walk(node, known):
        if node.is_Symbol:
            return known[node.name]
        if node.is_Rational:
            return real(node)
        if isinstance(node, sympy.Sum | sympy.Integral):
            *inner, (index, first, last) = node.limits
            body = type(node)(node.function, *inner) if inner else node.function
            term = lambda value: walk(body, {**known, index.name: value})  # noqa: E731
            if isinstance(node, sympy.Integral):
                return mp.quad(term, [walk(first, known), walk(last, known)], method="gauss-legendre")
            stop = terms if last == sympy.oo else int(walk(last, known)) + 1
            return mp.fsum(term(mp.mpf(k)) for k in range(int(walk(first, known)), stop))
        if isinstance(node, sympy.CRootOf):
            return sorted(root.real for root in roots(node.poly) if abs(root.imag) < 1e-40)[node.index]
        if isinstance(node, sympy.RootSum):
            return mp.fsum(
                walk(node.fun.expr, {**known, node.fun.variables[0].name: root}) for root in roots(node.poly)
            )
        if isinstance(node, sympy.Piecewise):
            return next(walk(value, known) for value, when in node.args if when == sympy.true or walk(when, known))
        return OPERATIONS[type(node).__name__](*(walk(part, known) for part in node.args))

    return walk(expression, {name: real(value) for name, value in values.items()})


OPERATIONS = {
    "Abs": abs,
    **{name: getattr(mp, name) for name in ("exp", "sin", "cos", "besseli", "binomial", "factorial")},
    "Add": lambda *terms: mp.fsum(terms),
    "Mul": lambda *factors: mp.fprod(factors),
    "Pow": mp.power,
    "floor": lambda value: mp.floor(value + mp.eps * 10**6),
    "Max": max,
    "Min": min,
    "Pi": lambda: +mp.pi,
    "KroneckerDelta": lambda a, b: mp.mpf(a == b),
    "StrictGreaterThan": operator.gt,
    "StrictLessThan": operator.lt,
    "Unequality": operator.ne,
    "GreaterThan": operator.ge,
    "LessThan": operator.le,
}
