"""The one table of quantities. `solve`, `derive`, `check`, `simulate`, `sweep` and `plot` all work from it."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

from exactfluid.exact.errors import UnknownNameError, shown, unknown
from exactfluid.language.names import canonical_key


@dataclass(frozen=True)
class Quantity:
    """A number that a system can be asked for. `name` is its method, and with hyphens its flag.

    It is the `member` of the distribution `law`, which is "content", "delay", "busy_period" or "overflow". With no
    `law` it is a method that the system defines itself. In `latex`, @ stands for the point and # for the state.
    `argument` names the point: X a level, T a time, S or Z a transform's variable, P a probability, K an order and N
    an index. `estimate` is for a member that the simulation does not know: from a sample path and the point, it gives
    two arrays whose sums have the quantity as their ratio.
    """

    name: str
    meaning: str
    latex: str
    argument: str | None = None
    law: str | None = None
    member: str = ""
    estimate: Callable[[Any, float], tuple[Any, Any]] | None = None

    @property
    def flag(self) -> str:
        """The name as commands spell it."""
        return self.name.replace("_", "-")

    @property
    def variable(self) -> str | None:
        """The letter of the point in a formula. An order is no variable: it is written as in `moment:2`."""
        return None if self.argument in (None, "K") else str(self.argument).lower()

    @property
    def by_state(self) -> bool:
        """Tell whether there is a value for each state of the chain."""
        return self.member in ("joint", "joint_pdf")

    @property
    def needs_level(self) -> bool:
        """Tell whether it is of a time to overflow whose level is not the point, but comes beside it."""
        return self.law == "overflow" and self.argument != "X"

    def label(self, point: str = "", state: object = "j") -> str:
        """The quantity as LaTeX mathematics."""
        return self.latex.replace("@", point).replace("#", str(state))


class _Law(NamedTuple):
    name: str
    prefix: str
    letter: str
    tex: str
    point: str
    density: str


def _members(law: _Law) -> Iterator[Quantity]:
    """What every distribution has."""
    name, prefix, y, tex, point, density = law
    x = point.lower()
    for member, meaning, latex, argument in (
        ("sf", f"P({y} > {x})", rf"\Pr\{{{tex} > @\}}", point),
        ("cdf", f"P({y} <= {x})", rf"\Pr\{{{tex} \le @\}}", point),
        ("pdf", f"the density of {y}", f"{density}(@)", point),
        ("isf", f"the least {x} with P({y} > {x}) <= p", rf"\min\{{{x} : \Pr\{{{tex} > {x}\}} \le @\}}", "P"),
        ("mean", f"E {y}", rf"\mathrm{{E}}[{tex}]", None),
        ("variance", f"Var {y}", rf"\mathrm{{Var}}[{tex}]", None),
        ("moment", f"E {y}^k", rf"\mathrm{{E}}[{tex}^{{@}}]", "K"),
        ("transform", f"E exp(-s {y})", rf"\mathrm{{E}}[e^{{-@{tex}}}]", "S"),
        (
            "decay",
            f"the limit of -log P({y} > {x}) / {x}",
            rf"\lim_{{{x} \to \infty}} -{x}^{{-1}} \log \Pr\{{{tex} > {x}\}}",
            None,
        ),
    ):
        if name == "overflow" and argument is None:  # the level is then the point
            latex, argument = latex.replace(tex, "T_{@}"), "X"
        yield Quantity(prefix + member, meaning, latex, argument, name, member)


def _of_content(name: str, meaning: str, latex: str, argument: str | None = None) -> Quantity:
    return Quantity(name, meaning, latex, argument, "content", name)


QUANTITIES: dict[str, Quantity] = {
    quantity.name: quantity
    for quantity in (
        *_members(_Law("content", "", "Q", "Q", "X", "f")),
        _of_content("joint", "P(state = j, Q <= x) for each state j", r"\Pr\{X = #,\ Q \le @\}", "X"),
        _of_content("joint_pdf", "the density of Q in each state j", "f_{#}(@)", "X"),
        _of_content("empty", "P(Q = 0)", r"\Pr\{Q = 0\}"),
        _of_content("full", "P(Q = size) in a finite buffer", r"\Pr\{Q = \mathrm{size}\}"),
        _of_content("mass", "P(Q = x), the atom at a wall, at a threshold or of Q(t)", r"\Pr\{Q = @\}", "X"),
        Quantity("load", "mean input over mean drain", r"\rho"),
        _of_content("loss", "the fraction of the input that a finite buffer loses", r"\mathrm{loss}"),
        _of_content("size_for_loss", "the least size with a loss of at most p", r"\mathrm{size\ for\ loss}\ @", "P"),
        _of_content("coefficient", "b(n), the coefficient of the Poisson series of P(Q <= x)", "b(@)", "N"),
        _of_content("generating_function", "the sum of b(n) z^n", r"\sum_{n=0}^{\infty} b(n) @^n", "Z"),
        *_members(_Law("delay", "delay_", "D", "D", "T", "f_D")),
        *_members(_Law("busy_period", "busy_", "B", "B", "T", "f_B")),
        *_members(_Law("overflow", "overflow_", "T_x", "T_x", "T", "f_{T}")),
        Quantity("size_for_overflow_mean", "the least x with E T_x >= t", r"\min\{x : \mathrm{E}[T_x] \ge @\}", "T"),
        Quantity("covariance", "that of the content with buffer or class k's", r"\mathrm{Cov}[Q, Q_{@}]", "K"),
        Quantity("on_time", "the mean on time of a priority class's output", "B"),
        Quantity("off_time", "its mean off time", "C"),
        Quantity("peak_rate", "its mean rate while on", r"p^{\mathrm{o}}"),
        Quantity("off_fraction", "the fraction of time that it is off (gamma)", r"\gamma"),
        Quantity("cycle_rate", "the rate at which its on periods start (nu)", r"\nu"),
    )
}


_OTHER_NAMES = {
    "sf": "tail survival ccdf p(q>x)",
    "cdf": "distribution p(q<=x)",
    "pdf": "density",
    "isf": "quantile percentile",
    "mean": "average expectation e[q]",
    "transform": "laplace lst",
    "load": "rho utilisation utilization",
}
"""What users may type for a quantity, for the hint in a message."""


def find_quantity(name: object, key: str = "") -> Quantity:
    """The quantity of that name, with hyphens or underscores and in any letter case."""
    if (found := QUANTITIES.get(canonical_key(str(name)))) is None:
        for ours, others in _OTHER_NAMES.items():
            if str(name).lower().replace(" ", "") in others.split():
                raise UnknownNameError(f"unknown quantity {shown(name)}; did you mean '{ours}'?", key)
        raise unknown("quantity", name, QUANTITIES, key)
    return found
