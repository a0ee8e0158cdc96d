"""The textbook's models in symbols, each with values for them and some quantities that `derive` gives."""

import exactfluid as ef

Q = ef.FluidQueue
ONE = ef.OnOff("alpha", "beta", "r")
RATES = {"alpha": "2/7", "beta": "9/5", "r": 3, "c": "4/3"}
UNLIKE = [ef.OnOff(f"alpha_{i}", f"beta_{i}", f"r_{i}") for i in (1, 2)]
UNLIKE_RATES = {"alpha_1": "1/4", "beta_1": 3, "r_1": 4, "alpha_2": "1/3", "beta_2": 5, "r_2": 3, "c": 2}
QUEUE_RATES = {"lambda": "3/10", "mu": 3, "theta": 2, "nu": 1, "xi": "1/2", "r": 2, "c": "5/4"}
BUSY = [{"when": "n >= 1", "rate": "r"}]
VACATIONS = [
    {"step": 1, "rate": "lambda"},
    {"phase": "away", "to": "busy", "when": "n >= 1", "rate": "theta"},
    {"phase": "busy", "step": -1, "when": "n >= 2", "rate": "mu"},
    {"phase": "busy", "to": "away", "step": -1, "when": "n == 1", "rate": "mu"},
]


def vacations(*more):
    return Q(ef.Rules(phases=["away", "busy"], moves=[*VACATIONS, *more], inputs=BUSY), "c")


def catastrophes():
    moves = [VACATIONS[0], {"step": -1, "rate": "mu"}, {"reset": True, "when": "n >= 1", "rate": "xi"}]
    return Q(ef.Rules(moves=moves, inputs=BUSY), "c")


CASES = {
    "one source": (Q(ONE, "c"), RATES, "isf joint:0 joint-pdf:1 variance delay-cdf delay-isf busy-sf busy-moment:3"),
    "finite": (
        Q(ONE, "c", size="B"),
        RATES | {"B": 2},
        "sf joint:1 moment:2 transform full loss size-for-loss delay-mean delay-transform busy-mean busy-transform",
    ),
    "finite and overloaded": (Q(ONE, "c", size="B"), RATES | {"B": 2, "alpha": 5}, "pdf isf variance busy-moment:2"),
    "finite and critical": (Q(ef.OnOff(1, 1, 2), 1, size="B"), {"B": 2}, "cdf mean transform loss overflow-variance"),
    "drain by state": (
        Q(ef.Markov([["-beta", "beta"], ["alpha", "-alpha"]], ["r", 1]), [1, "c"]),
        RATES,
        "joint:0 delay-sf delay-mean delay-transform busy-pdf overflow-transform",
    ),
    "N sources": (
        Q(ef.OnOff("alpha", "beta", "r", "N"), "c"),
        RATES | {"N": 5, "c": 7},
        "sf pdf transform joint:2 delay-sf decay",
    ),
    "N sources with a zero drift": (
        Q(ef.OnOff("alpha", "beta", "r", "N"), "c"),
        RATES | {"N": 4, "c": 6},
        "sf joint:2",
    ),
    "N fast sources": (Q(ef.OnOff("alpha", "beta", "r", "N"), "c"), RATES | {"N": 2}, "busy-transform moment:2"),
    "unlike": (Q(UNLIKE, "c"), UNLIKE_RATES, "mean delay-mean"),
    "one state fills": (
        Q(ef.Markov([["-alpha", "alpha", 0], ["beta", "-beta-mu", "mu"], [0, "nu", "-nu"]], [0, "r", 0]), "c"),
        RATES | {"mu": 2, "nu": "1/2"},
        "sf pdf joint:2 joint-pdf:0 variance moment:3 transform empty decay delay-sf",
    ),
    "two sources that fill only together": (
        Q(ef.OnOff("alpha", "beta", 1, 2), "3/2"),
        RATES,
        "sf mean joint:1 joint-pdf:0",
    ),
    "two on phases": (
        Q(ef.Markov([["-alpha", "alpha", 0], [0, "-beta", "beta"], ["mu", 0, "-mu"]], [0, "r", "r"]), "c"),
        RATES | {"mu": 5},
        "decay",
    ),
    "buffer 2": (
        ef.Tandem(ef.Markov([["-alpha", "alpha"], ["beta", "-beta"]], ["1/9", "r"]), ["c_1", "c"]).buffer(2),
        RATES | {"c_1": 2},
        "mean delay-mean",
    ),
    "class 2": (ef.PriorityNode(UNLIKE, "c").output(2), UNLIKE_RATES, "mean delay-mean on-time off-time cycle-rate"),
    "class 1": (ef.PriorityNode(UNLIKE, "c").output(1), UNLIKE_RATES, "sf on-time"),
    "vacations": (vacations(), QUEUE_RATES, "transform mean busy-mean"),
    "working vacations": (vacations({"phase": "away", "step": -1, "rate": "nu"}), QUEUE_RATES, "transform empty mean"),
    "catastrophes": (catastrophes(), QUEUE_RATES, "transform variance sf pdf joint-pdf:0 joint-pdf:2"),
}
