import pytest
from flint import ctx

import exactfluid as ef
from exactfluid.exact.cache import Work
from exactfluid.exact.precision import working_precision
from exactfluid.solvers.one_drain.bessel.method import Bessel

Q = ef.FluidQueue


def test_a_result_names_the_method_that_ran():
    queue = ef.load("erlang-service")
    assert queue.mean(method="contour").method == "series"
    assert [p.method for p in queue.delay_sf([-1, 0, 5], 5, method="contour")] == ["exact", "series", "contour"]
    assert [p.method for p in Q(ef.MMK("0.8", 1, "1.2", 5), 1).sf([1, 10**6], method="dominant")] == [
        "bessel",
        "dominant",
    ]


def test_the_next_method_takes_over_at_a_limit_unless_one_was_named(monkeypatch):
    truth = ef.load("busy-period").sf(3)

    def refuse(self, points):
        raise ef.PrecisionError("too long")

    monkeypatch.setattr(Bessel, "sf", refuse)
    found = ef.load("busy-period").sf(3)
    assert (truth.method, found.method) == ("bessel", "series") and found.overlaps(truth)
    with pytest.raises(ef.PrecisionError, match="too long"):
        ef.load("busy-period").sf(3, method="bessel")


def test_explain_shows_the_reasons(run):
    text = run("solve", "erlang-service", "--sf", 1, "--explain").out
    assert "needs a finite chain" in text and "; runs" in text
    plan = run("solve", "erlang-service", "--sf", 1, "--explain", "--format", "json").json["plan"]
    assert [step["method"] for step in plan if step["outcome"].endswith("runs")] == ["series"]
    assert "runs" in run("solve", "markov", "--mean", "--explain", "--format", "csv").err


@pytest.mark.parametrize("model", ["markov", "figure-1-mm1", "erlang-service", "on-off"])
def test_a_point_far_beyond_reach_is_refused_but_its_distribution_function_is_known(model):
    queue = ef.load(model)
    for name in ("sf", "pdf", "delay_sf"):
        with pytest.raises(ef.PrecisionError, match="exponent"):
            getattr(queue, name)("1e99999")
    assert str(queue.cdf("1e99999", 3)) == str(queue.delay_cdf("1e99999", 3)) == "1.00"
    assert queue.joint("1e99999", 5, states=[1])[0].overlaps(queue.source.stationary(2)[1])


def test_a_series_that_cannot_end_is_refused_at_once():
    with pytest.raises(ef.PrecisionError, match="limit"):
        Q(ef.MMK("0.4", 1, "1.000001", "inf"), 1).sf(10, 3, method="series")


def test_the_largest_class_meets_its_limit_first(run, model_file, monkeypatch):
    monkeypatch.setattr(
        "exactfluid.solvers.reference.jumps.JumpModel.output", lambda self: pytest.fail("work was done")
    )
    sources = [{"kind": "on_off", "turn_on": 1, "turn_off": 4 + k, "rate": 2 + k} for k in range(7)]
    outcome = run("solve", model_file({"source": sources, "priority": {"drain": 9}}), "--on-time", "--method", "jumps")
    assert outcome.status == 3 and "6 classes" in outcome.err


def test_the_cached_precision_does_not_grow():
    queue = Q(ef.Markov([[-1, 1], [4, -4]], [1, 3]), [2, 1], empty_generator=[[-2, 2], [1, -1]])
    seen = set()
    for _ in range(20):
        queue.delay_sf(1)
        seen.add(queue._flow.work._balls["riccati"][0])
    assert len(seen) == 1


def test_work_is_made_again_only_for_more_bits_or_far_fewer():
    work = Work()
    found = []
    for bits in (100, 80, 200, 5000, 100):
        with working_precision(bits), work.at("key", lambda: ctx.prec, 10) as outer:
            found.append((outer, work.get("key", lambda: ctx.prec, 10)))
    assert found == [(made, made) for made in (110, 110, 210, 5010, 110)]


@pytest.mark.parametrize("member", ["cost", "sf"])
def test_a_heuristic_that_overflows_is_a_limit_of_its_method(monkeypatch, member):
    monkeypatch.setattr(Bessel, member, lambda self, _: float(10**400))
    assert ef.load("busy-period").sf(3).method == "series"
    with pytest.raises(ef.PrecisionError, match="too far apart"):
        ef.load("busy-period").sf(3, method="bessel")


def test_numbers_that_would_need_too_many_bits_are_refused():
    with pytest.raises(ef.PrecisionError, match="extra bits"):
        Q([ef.OnOff("1e-99999", 4, 3, 3), ef.OnOff(1, 2, 1, 4)], 5).transform(1, 3)


@pytest.mark.parametrize(("rate", "size", "longest"), [("0.5", 5, 1), ("0.5", None, 1), (3, 5, 2.5)])
def test_the_longest_delay_is_that_of_the_highest_level_reached(rate, size, longest):
    queue = Q(ef.OnOff(1, 4, 3), 2, size=size, above=[{"level": 2, "source": ef.OnOff(1, 4, rate)}])
    assert queue.delay_isf(0).exact == longest


def test_a_far_tail_is_zero_above_a_layer_that_is_never_passed():
    queue = Q(ef.OnOff(1, 4, 3), 1, above=[{"level": 2, "drain": 4}, {"level": 3, "drain": 1}])
    assert queue.sf("1e15").exact == 0
