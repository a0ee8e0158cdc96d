"""The table of quantities that a system can be asked for by name. Each name is a method of the system."""

from typing import NamedTuple


class Quantity(NamedTuple):
    """What a quantity means, the name of its argument if it takes one, and its LaTeX (@: the point, #: the state)."""

    meaning: str
    argument: str | None
    latex: str


QUANTITIES = {
    "sf": Quantity("P(Q > x)", "X", r"\Pr\{Q > @\}"),
    "cdf": Quantity("P(Q <= x)", "X", r"\Pr\{Q \le @\}"),
    "pdf": Quantity("the density of Q", "X", r"f(@)"),
    "isf": Quantity("the least x with P(Q > x) <= p", "P", r"\min\{x : \Pr\{Q > x\} \le @\}"),
    "joint": Quantity("P(state = j, Q <= x) for each state j", "X", r"\Pr\{X = #,\ Q \le @\}"),
    "empty": Quantity("P(Q = 0)", None, r"\Pr\{Q = 0\}"),
    "load": Quantity("mean input over mean drain", None, r"\rho"),
    "mean": Quantity("E Q", None, r"\mathrm{E}[Q]"),
    "variance": Quantity("Var Q", None, r"\mathrm{Var}[Q]"),
    "moment": Quantity("E Q^k", "K", r"\mathrm{E}[Q^{@}]"),
    "decay": Quantity("the limit of -log P(Q > x) / x", None, r"\lim_{x \to \infty} -x^{-1} \log \Pr\{Q > x\}"),
    "coefficient": Quantity("b(n), the coefficient of the Poisson series of P(Q <= x)", "N", r"b(@)"),
    "full": Quantity("P(Q = size) in a finite buffer", None, r"\Pr\{Q = \mathrm{size}\}"),
    "loss": Quantity("the fraction of the input that a finite buffer loses", None, r"\mathrm{loss}"),
    "size_for_loss": Quantity("the least size with a loss of at most p", "P", r"\mathrm{size\ for\ loss}\ @"),
    "delay_sf": Quantity("P(delay > t) for a drop of fluid", "T", r"\Pr\{D > @\}"),
    "delay_cdf": Quantity("P(delay <= t)", "T", r"\Pr\{D \le @\}"),
    "delay_mean": Quantity("the mean delay", None, r"\mathrm{E}[D]"),
    "delay_moment": Quantity("the delay's moment of order k", "K", r"\mathrm{E}[D^{@}]"),
    "on_time": Quantity("the mean on time of a priority class's output", None, "B"),
    "off_time": Quantity("its mean off time", None, "C"),
    "peak_rate": Quantity("its mean rate while on", None, r"p^{\mathrm{o}}"),
    "off_fraction": Quantity("the fraction of time that it is off (gamma)", None, r"\gamma"),
    "cycle_rate": Quantity("the rate at which its on periods start (nu)", None, r"\nu"),
}
