"""Every `derive` on every shipped example and on the textbook models, with its verification and its LaTeX."""

import time
import warnings
from contextlib import suppress

import exactfluid as ef
from benchmarks.harness import Outcome, register

QUANTITIES = (
    *("sf", "pdf", "joint", "transform", "coefficient", "generating-function", "empty", "load", "loss", "decay"),
    *("mean", "variance", "moment:3", "delay-sf", "busy-pdf", "busy-transform", "overflow-mean", "on-time"),
    *("joint:2", "delay-mean", "busy-variance", "overflow-transform", "size-for-loss"),
)
FORMS = (
    *(("sf", "asymptote"), ("decay", "eigenvalues"), ("busy-sf", "catalan"), ("joint:1", "transform")),
    *(("sf", "integral"), ("cdf", "theorem"), ("joint", "ammar")),
)
VACATIONS = [
    {"step": 1, "rate": "lambda"},
    {"phase": "away", "to": "busy", "when": "n >= 1", "rate": "theta"},
    {"phase": "busy", "step": -1, "when": "n >= 2", "rate": "mu"},
    {"phase": "busy", "to": "away", "step": -1, "when": "n == 1", "rate": "mu"},
]


def textbook() -> dict[str, object]:
    inputs, unlike = [{"when": "n >= 1", "rate": "r"}], [ef.OnOff(f"alpha_{i}", f"beta_{i}", f"r_{i}") for i in (1, 2)]
    catastrophes = [VACATIONS[0], {"step": -1, "rate": "mu"}, {"reset": True, "when": "n >= 1", "rate": "xi"}]
    working = [*VACATIONS, {"phase": "away", "step": -1, "rate": "nu"}]
    sources = {
        "N sources": ef.OnOff("alpha", "beta", "r", "N"),
        "M/M/inf": ef.MMK("lambda", "mu", "r", "inf"),
        "one filling state": ef.Markov([["-a", "a", 0], ["b", "-b-f", "f"], [0, "g", "-g"]], [0, "r", 0]),
        "unlike sources": unlike,
        "M/M/3": ef.MMK("lambda", "mu", "r", 3),
        "vacations": ef.Rules(phases=["away", "busy"], moves=VACATIONS, inputs=inputs),
        "working vacations": ef.Rules(phases=["away", "busy"], moves=working, inputs=inputs),
        "catastrophes": ef.Rules(moves=catastrophes, inputs=inputs),
    }
    return {name: ef.FluidQueue(source, "c") for name, source in sources.items()} | {
        "finite buffer": ef.FluidQueue(ef.OnOff("alpha", "beta", "r"), "c", size="B"),
        "drain by state": ef.FluidQueue(ef.Markov([["-a", "a"], ["b", "-b"]], [0, "r"]), ["c_0", "c_1"]),
        "tandem": ef.Tandem(ef.Markov([["-a", "a"], ["b", "-b"]], ["r_0", "r_1"]), ["c_1", "c_2"]),
        "two classes": ef.PriorityNode(unlike, "c"),
    }


def slowest_derivation() -> Outcome:
    warnings.simplefilter("ignore", ef.InputWarning)
    times = {}
    for name, model in ({name: ef.load(name) for name in ef.examples()} | textbook()).items():
        for quantity, form in (*((each, None) for each in QUANTITIES), *FORMS):
            start = time.process_time()
            with suppress(ef.InputError, ef.PrecisionError):  # a refusal has to be quick too
                ef.derive(model, quantity, form=form).latex(steps=True, standalone=True)
            times[f"{name} {quantity} {form or ''}".strip()] = time.process_time() - start
    slowest = max(times, key=times.__getitem__)
    work, seconds = f"`derive`: the slowest of {len(times)}, on the examples and textbook models", times[slowest]
    return Outcome(work, seconds, "", slowest, "under 10 s", seconds < 10)


register("derive", slowest_derivation)
