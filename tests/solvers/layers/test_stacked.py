"""Thresholds and noise, against the differential system solved directly."""

from fractions import Fraction as F

import mpmath
import pytest
from flint import arb, arb_mat, ctx, fmpq
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import exactfluid as ef

Q = ef.FluidQueue
FOUR = [[-3, 1, 1, 1], [2, -4, 1, 1], [1, 2, -4, 1], [3, 1, 1, -5]]
GAUSS = {"method": "gauss-legendre", "maxdegree": 4}
TWO = [[-1, 1], [1, -1]]


def ball(value):
    return arb(fmpq(*F(value).as_integer_ratio()))


class Direct:
    """The equations J′ = fA and (σ²f/2)′ = θf − J for the net flux J, by transfer matrices at a high precision.

    A layer is (bottom, generator, drifts, variances). Its unknowns are J and, where there is noise, σ²f/2.
    That times σ^`power` is continuous at a threshold.
    """

    def __init__(self, layers, size, floor=None, power=0):
        self.layers, self.n = layers, len(layers[0][1])
        self.levels = [F(layer[0]) for layer in layers] + [F(size)]
        self.parts = [self.slope(*layer[1:]) for layer in layers]
        n, count = self.n, len(layers)
        self.unknowns = [("z", k, name) for k in range(count) for name in self.parts[k][0]]
        equations = []
        for b in range(count + 1):
            rows = floor if floor and not b else layers[min(b, count - 1)][1]
            sides = [k for k in (b - 1, b) if 0 <= k < count]
            rises = [b < count and layers[b][2][j] > 0 for j in range(n)]
            falls = [b > 0 and all(layers[k][2][j] < 0 for k in sides) for j in range(n)]
            held = [j for j in range(n) if not (layers[0][3][j] or rises[j] or falls[j])]
            self.unknowns += [("m", b, j) for j in held]
            for j in range(n):
                lower, upper = self.end(b - 1, ("J", j), True), self.end(b, ("J", j), False)
                equations.append(upper | negated(lower) | {("m", b, i): -ball(rows[i][j]) for i in held})
                if layers[0][3][j] and len(sides) == 2:
                    ratio = ball(layers[b - 1][3][j] / F(layers[b][3][j])).sqrt() ** power
                    equations.append(self.end(b, ("g", j), False) | negated(self.end(b - 1, ("g", j), True), ratio))
                elif not layers[0][3][j] and b and layers[b - 1][2][j] < 0 and not falls[j]:
                    equations.append(lower)
        whole = {key: arb(1) for key in self.unknowns if key[0] == "m"}
        for k, (names, _, _) in enumerate(self.parts):
            sums = self.integral(k, self.levels[k + 1]).tolist()
            whole |= {("z", k, name): sum(entries) for name, entries in zip(names, sums, strict=True)}
        matrix = arb_mat([[row.get(key, 0) for key in self.unknowns] for row in (*equations, whole)])
        right = matrix.transpose() * arb_mat([[0]] * len(equations) + [[1]])
        self.values = dict(zip(self.unknowns, (matrix.transpose() * matrix).solve(right).entries(), strict=True))

    def slope(self, rows, drifts, variances):
        n, generator = self.n, arb_mat([list(map(ball, row)) for row in rows])
        names = [("J", j) for j in range(n) if drifts[j] or variances[j]] + [("g", j) for j in range(n) if variances[j]]
        density, staying = arb_mat(len(names), n), arb_mat(n, n)
        for i, (kind, j) in enumerate(names):
            density[i, j] = 2 / ball(variances[j]) if kind == "g" else 0 if variances[j] else 1 / ball(drifts[j])
        for i in range(n):
            for j in range(n):
                staying[i, j] = int(i == j) if ("J", j) in names else generator[i, j]
        density *= staying.inv()  # fA is zero in the resting states
        moved = density * generator
        entries = [
            [
                moved[i, j] if kind == "J" else density[i, j] * ball(drifts[j]) - int(name == ("J", j))
                for kind, j in names
            ]
            for i, name in enumerate(names)
        ]
        return names, arb_mat(entries), density

    def transfer(self, k, x):
        return (self.parts[k][1] * ball(x - self.levels[k])).exp()

    def integral(self, k, x):
        names, slope, density = self.parts[k]
        rows = [a + b for a, b in zip(slope.tolist(), density.tolist(), strict=True)]
        grown = (arb_mat(rows + [[0] * len(rows[0])] * self.n) * ball(x - self.levels[k])).exp()
        return arb_mat([row[len(names) :] for row in grown.tolist()[: len(names)]])

    def end(self, k, name, is_top):
        if not 0 <= k < len(self.layers) or name not in (names := self.parts[k][0]):
            return {}
        transfer = self.transfer(k, self.levels[k + is_top])
        return {("z", k, other): transfer[i, names.index(name)] for i, other in enumerate(names)}

    def start(self, k):
        return arb_mat([[self.values["z", k, name] for name in self.parts[k][0]]])

    def masses(self, b):
        return [self.values.get(("m", b, j), arb(0)) for j in range(self.n)]

    def joint(self, x):
        rows = [arb_mat([self.masses(b)]) for b, level in enumerate(self.levels) if level <= x]
        for k in (k for k in range(len(self.layers)) if self.levels[k] < x):
            rows.append(self.start(k) * self.integral(k, min(x, self.levels[k + 1])))
        return sum(rows[1:], rows[0]).entries()

    def joint_pdf(self, x):
        k = max(k for k in range(len(self.layers)) if self.levels[k] <= x)
        return (self.start(k) * self.transfer(k, x) * self.parts[k][2]).entries()


def negated(terms, factor=1):
    return {key: -value * factor for key, value in terms.items()}


def queue_of(layers, size, floor=None):
    sources = [ef.Markov(rows, drifts=drifts) for _, rows, drifts, _ in layers]
    above = [
        {"level": each[0], "source": source, "noise": each[3]} for each, source in zip(layers, sources, strict=True)
    ]
    return Q(sources[0], None, size, floor, above=above[1:], noise=layers[0][3])


def agree(found, expected):
    for value, truth in zip(found, expected, strict=True):
        assert truth.rad() < 1e-40 and ball(value.lower).union(ball(value.upper)).overlaps(truth), (value, truth)


def check_against_direct(layers, size, floor=None, queue=None):
    queue = queue or queue_of(layers, size, floor)
    with ctx.workprec(1200):
        direct = Direct(layers, size, floor)
        for x in [*direct.levels, *(level + F(1, 7) for level in direct.levels[:-1])]:
            agree(queue.joint(x, 20), direct.joint(x))
            agree(queue.joint_pdf(x, 20), direct.joint_pdf(x))
            agree([queue.sf(x, 20), queue.cdf(x, 20)], [1 - sum(direct.joint(x)), sum(direct.joint(x))])
        agree(queue.mass(direct.levels, 20), [sum(direct.masses(b)) for b in range(len(layers) + 1)])


@st.composite
def stacks(draw):
    states = draw(st.integers(1, 4))
    noisy = draw(st.sampled_from([[0] * states, draw(st.lists(st.integers(0, 1), min_size=states, max_size=states))]))

    def generator():
        rows = [[draw(st.sampled_from([1, 0, 2])) * (i != j) for j in range(states)] for i in range(states)]
        return [[rate - sum(row) * (i == j) for j, rate in enumerate(row)] for i, row in enumerate(rows)]

    def layer(k):
        drifts = [draw(st.sampled_from([1, -1, 0, -2, 2])) for _ in range(states)]
        return F(k, 2), generator(), drifts, [has * draw(st.integers(1, 3)) for has in noisy]

    count = draw(st.integers(2 - any(noisy), 3))
    return [layer(k) for k in range(count)], F(count, 2), generator() if draw(st.booleans()) else None


@settings(max_examples=30)
@given(stacks())
def test_any_stack_solves_the_differential_system(stack):
    try:
        queue_of(*stack)
    except ef.InputError as error:
        assume("no unique stationary law" not in str(error))
        raise
    check_against_direct(*stack)


@pytest.mark.parametrize(
    "drifts",
    [
        [(1, -1), (1, -1), (1, -1)],  # a load of exactly 1
        [(1, 2), (1, -3), (-1, -1)],  # nothing drains at the bottom, and nothing fills at the top
        [(1, 0), (0, -1), (-1, -2)],  # the content ends up at a threshold
        [(-1, -1), (2, -1), (1, -1)],  # it never leaves 0
        [(1, 1), (1, 0), (2, 1)],  # it stays full
    ],
)
@pytest.mark.parametrize("variances", [(0, 0), (1, 0)])
def test_any_load_in_any_layer(drifts, variances):
    check_against_direct([(k, TWO, pair, variances) for k, pair in enumerate(drifts)], 3)


@pytest.mark.parametrize("slow", [(2, -1), (1, -1), (1, 2)])
@pytest.mark.parametrize("variances", [(0, 0, 0, 0), (1, 0, 0, 2)])
def test_a_band_of_hysteresis(slow, variances):
    """The mode changes only in the outer layers, so the middle one has two closed classes; one may have a load of 1."""

    def generator(to_fast, to_slow):
        rows = [[0, 1, to_fast, 0], [1, 0, 0, to_fast], [to_slow, 0, 0, 1], [0, to_slow, 1, 0]]
        return [[rate - sum(row) * (i == j) for j, rate in enumerate(row)] for i, row in enumerate(rows)]

    drifts = [*slow, 1, -3]
    layers = [(k, generator(*rates), drifts, variances) for k, rates in enumerate([(0, 5), (0, 0), (5, 0)])]
    above = [{"level": k, "generator": rows} for k, rows, _, _ in layers[1:]]
    queue = Q(ef.Markov(layers[0][1], drifts=drifts), size=3, above=above, noise=variances)
    check_against_direct(layers, 3, queue=queue)
    assert float(queue.moment(2)) == pytest.approx(tail_integral(queue, lambda x: 2 * x, [0, 1, 2, 3]), rel=1e-9)


def tail_integral(queue, weight, levels):
    return float(mpmath.quad(lambda x: weight(x) * float(queue.sf(float(x), 15)), levels, **GAUSS))


def line_example(lower, upper):
    return [(0, [[-2, 2], [1, -1]], [1, -1], lower), (1, [[-3, 3], [2, -2]], [F(1, 2), -2], upper)]


def test_line_has_the_same_empty_buffer():
    assert abs(float(queue_of(line_example([0, 0], [0, 0]), 3).empty()) - 0.40846702228639625) < 1e-14


def test_line_differs_only_by_its_rule_where_the_variance_jumps():
    """LINE keeps σf continuous at a threshold. A Brownian term with no drift of its own keeps σ²f so."""
    layers = line_example([F(1, 2), F(1, 2)], [F(3, 10), F(4, 5)])

    def mean(power):
        with ctx.workprec(300):
            direct = Direct(layers, 3, power=power)
            return mpmath.quad(lambda x: 1 - float(sum(direct.joint(F(float(x))))), [0, 1, 3], **GAUSS)

    assert abs(mean(-1) - 0.59089112156266232) < 1e-14
    assert abs(mean(0) - float(queue_of(layers, 3).mean())) < 1e-14 and abs(mean(0) - 0.5856016608958136) < 1e-14


FASTER_DRAIN = Q(ef.OnOff("0.4", 1, 1, 6), "1.5", above=[{"level": 2, "drain": "3.5"}])
FEEDBACK = Q(
    ef.Markov(FOUR, [0, 3, 0, "0.5"]),
    1,
    "1.5",
    above=[{"level": 1, "source": ef.Markov([[-2, 1, 0, 1], [3, -4, 0, 1], *FOUR[2:]], [0, 0, 2, 1])}],
)
NOISE = Q(ef.OnOff("0.4", 1, 1, 3), "1.5", noise="0.25")
SOME_NOISE = Q(ef.Markov(FOUR, [0, 3, 1, 4]), 2, 3, noise=[1, 0, 0, "0.5"])


@pytest.mark.parametrize(
    ("queue", "x", "tail"),
    [
        (FASTER_DRAIN, "1.999", "0.25978158743468369608149794700443"),
        (FASTER_DRAIN, 2, "0.080945705211553140096593412669990"),
        (FASTER_DRAIN, 6, "3.2194542344388617009603256309234e-5"),
        (FEEDBACK, "1.3", "0.0021664568179900440636572329966233"),
        (NOISE, 5, "0.0029251718820671476181232639360870"),
        (SOME_NOISE, 0, "0.95916768549294578034965428732912"),
        (SOME_NOISE, "2.9", "0.022895825385564040409758240799385"),
    ],
)
def test_reference_values(queue, x, tail):
    assert abs(F(queue.sf(x, 32).value) / F(tail) - 1) < F(1, 10**30)


def members(queue):
    found = [queue.sf(["0.5", 1, 2]), queue.pdf([0, 1, "2.5"]), queue.joint("1.5"), queue.joint_pdf(2)]
    found += [queue.moment([1, 3]), queue.transform([2, "-0.1"]), queue.isf(["0.01", "0.3"])]
    return [value for values in found for value in values] + [queue.empty(), queue.loss(), queue.decay()]


@pytest.mark.parametrize("size", [None, 3])
def test_equal_layers_give_the_plain_queue(size):
    source = ef.Markov(FOUR, [0, 3, 2, 4])
    plain, layered = (
        Q(source, 2, size),
        Q(source, 2, size, above=[{"level": 1, "drain": 2}, {"level": 2, "source": source}]),
    )
    for ours, theirs in zip(members(layered), members(plain), strict=True):
        assert ours.overlaps(theirs)
    assert layered.delay_sf(1).overlaps(plain.delay_sf(1)) and layered.delay_cdf(0).overlaps(plain.delay_cdf(0))
    assert layered.mass(1).exact == 0


@pytest.mark.parametrize("options", [{}, {"size": 3}, {"above": [{"level": "1.2", "drain": "3.5"}]}])
def test_the_limit_of_no_noise(options):
    """The noise spreads each mass over a width of its own order, and changes the rest by as little."""
    source = ef.Markov(FOUR, [0, 3, 1, 4])
    quiet, faint = Q(source, 2, **options), Q(source, 2, noise="1e-30", **options)
    for ask in (lambda q: q.sf(1, 40), lambda q: q.sf(2, 40), lambda q: q.mean(40), lambda q: q.pdf("0.5", 40)):
        assert 1e-32 < abs(F(ask(faint).value) / F(ask(quiet).value) - 1) < 1e-27
    assert faint.empty().exact == 0 and float(faint.cdf("1e-20")) == pytest.approx(float(quiet.empty()), rel=1e-15)
    assert float(faint.loss()) == pytest.approx(float(quiet.loss()), rel=1e-15)
    assert float(faint.decay()) == pytest.approx(float(quiet.decay()), rel=1e-15)


def test_reflected_brownian_motion():
    """Its density is proportional to e^(2θx/σ²), and it overflows at the rate σ² f(size) / 2."""
    one = ef.Markov([[0]], [1])
    free, level = Q(one, 3, noise=8), Q(one, 1, 4, noise=2)
    assert 2 in free.mean() and F(1, 2) in free.decay() and F(1, 3) in free.transform(1)
    assert F(1, 4) in level.pdf(4) and F(1, 4) in level.loss() and 3 in level.isf("0.25") and level.full().exact == 0


def test_an_infinite_top_layer_is_the_limit_of_finite_ones():
    options = {"above": [{"level": 1, "drain": 3}], "noise": [1, 0, 0, "0.5"]}
    finite, infinite = (Q(ef.Markov(FOUR, [0, 3, 1, 4]), 1, size, **options) for size in (200, None))
    for ours, theirs in zip(members(infinite)[:-2], members(finite)[:-2], strict=True):
        assert ours.overlaps(theirs)
    near, far = infinite.sf([60, 61])
    assert float(arb(float(near) / float(far)).log()) == pytest.approx(float(infinite.decay()), rel=1e-12)


def test_moments_and_transform_integrate_the_tail():
    cube, damped = (tail_integral(FEEDBACK, w, [0, 1, 1.5]) for w in (lambda x: 3 * x**2, lambda x: mpmath.exp(-2 * x)))
    assert [float(FEEDBACK.moment(3)), float(FEEDBACK.transform(2))] == pytest.approx([cube, 1 - 2 * damped], rel=1e-12)


def test_quantiles_at_an_atom():
    assert [value.exact for value in FASTER_DRAIN.isf(["0.081", "0.25"])] == [2, 2]
    for p in ("0.08", "0.26"):
        assert float(FASTER_DRAIN.sf(FASTER_DRAIN.isf(p).value)) == pytest.approx(float(p), rel=1e-15)
    capped = Q(ef.OnOff(1, 1, 2), 1, above=[{"level": 1, "drain": 2}])
    assert capped.isf(0).exact == 1 and 1 in capped.isf("0.25") and capped.sf(1).exact == 0
    assert capped.decay().upper == float("inf") and capped.transform(-50).upper < float("inf")


def test_thick_layers_keep_tiny_probabilities():
    """The lower layer pushes down and the upper one up, so the middle is almost never reached."""
    queue = queue_of([(0, TWO, [1, -2], [0, 0]), (10**6, TWO, [2, -1], [0, 0])], 2 * 10**6)
    assert queue.empty().overlaps(queue.full()) and F(1, 2) in queue.sf(10**6) and 10**6 in queue.mean()
    assert queue.pdf(10**6 - 1).overlaps(queue.pdf(10**6 + 1)) and queue.pdf(10**6).upper < F(1, 10**200_000)


def test_the_decay_ignores_states_that_never_reach_the_top():
    """State 2 would give a heavy tail, but above the threshold nothing leads to it, and below it drains."""
    lower = [[-2, 1, 1], [1, -1, 0], [1, 0, -1]]
    upper = [[-1, 1, 0], [1, -1, 0], [F(1, 100), 0, -F(1, 100)]]
    queue = queue_of([(0, lower, [-2, 1, -1], [0] * 3), (1, upper, [-2, 1, 5], [0] * 3)], None)
    assert F(1, 2) in queue.decay() and queue.joint_pdf(2, states=[2])[0].exact == 0


def test_a_constant_content_is_exact():
    queue = Q(ef.Markov(TWO, [2, 3]), 1, above=[{"level": 5, "drain": 4}])
    assert [value.exact for value in (queue.mean(), queue.variance(), queue.cdf(4), queue.isf("0.5"))] == [5, 0, 0, 5]


def test_what_is_accepted_is_what_is_drained():
    """Under a constant drain c, Little's law holds, and the output is c unless the buffer is empty."""
    loss, waiting = FEEDBACK.loss(), FEEDBACK.delay_mean()
    output = 1 - float(FEEDBACK.empty()) + float(FEEDBACK.joint(0, states=[3])[0]) / 2
    at_size, below = (FEEDBACK.joint(x, 40, states=[2])[0] for x in (F(3, 2), F(3, 2) - F(1, 10**30)))
    overflow = float(F(at_size.value) - F(below.value))  # only state 2 fills at the top, with the drift 1
    assert float(loss) == pytest.approx(overflow / (output + overflow), rel=1e-14)
    assert float(waiting) == pytest.approx(float(FEEDBACK.mean()) / output, rel=1e-14)


@pytest.mark.parametrize("size", [None, 5])
def test_the_delay_ends_at_the_last_threshold_that_is_reached(size):
    queue = Q(ef.OnOff(1, 1, 4), 2, size, above=[{"level": 1, "source": ef.OnOff(1, 1, 1)}])
    assert [value.exact for value in queue.delay.isf([0, "0.01"])] == [F(1, 2)] * 2
    assert float(queue.delay_sf(queue.delay_isf("0.9").value)) == pytest.approx(0.9, rel=1e-15)


def test_the_mean_delay_under_a_drain_that_changes():
    """Nothing is lost, so all the input of 6 · 2/7 is accepted."""
    assert float(FASTER_DRAIN.delay_mean()) == pytest.approx(float(FASTER_DRAIN.mean()) * 7 / 12, rel=1e-15)


@pytest.mark.parametrize(
    "queue",
    [
        Q(ef.Markov([[-1, 1], [0, 0]], [2, 0]), 1, above=[{"level": 1, "drain": 1}]),  # the input dies out
        Q(ef.Markov([[0]], [2]), 1, 3, above=[{"level": 1, "drain": 0}]),  # the buffer stays full
    ],
)
def test_there_is_no_delay_where_nothing_is_accepted(queue):
    with pytest.raises(ef.InputError, match="no fluid is accepted"):
        queue.delay_mean()


@pytest.mark.parametrize(
    ("queue", "s"),
    [
        (Q(ef.Markov([[-2, 1, 1], [0, -2, 2], [1, 1, -2]], [0, 4, 0]), 2, "0.5", noise=[3, 0, 2]), -2),
        (
            Q(
                ef.Markov([[-1, 1, 0], [0, -1, 1], [3, 0, -3]], [2, 2, 0]),
                1,
                "0.5",
                above=[{"level": "0.25", "generator": [[-1, 1, 0], [0, -1, 1], [0, 0, 0]]}],
            ),
            -1,
        ),
    ],
    ids=["a small pivot in the middle", "a double pole"],
)
def test_the_transform_where_its_system_is_singular(queue, s):
    truth = 1 - s * tail_integral(queue, lambda x: mpmath.exp(-s * x), [0, 0.25, 0.5])
    assert float(queue.transform(s)) == pytest.approx(truth, rel=1e-12)
