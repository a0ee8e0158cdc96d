"""`Request`: what is to be derived, and in which form."""

from typing import NamedTuple

FORMS = {
    "sf": ("bessel", "integral", "theorem"),
    "cdf": ("bessel", "integral", "theorem"),
    "pdf": ("bessel", "integral"),
    "joint": ("bessel", "ammar"),
    "coefficient": ("ballot", "theorem"),
    **dict.fromkeys(("busy-sf", "busy-cdf", "busy-pdf"), ("bessel", "catalan")),
    "busy-transform": ("root", "catalan"),
}
"""The forms of a quantity that equal it, the default first."""


class Request(NamedTuple):
    """A quantity of the table, as a rule sees it. `number` is the K of `moment:K` or the J of `joint:J`.

    `variables` has the one-letter names of its variables, and `left` is its LaTeX. `start` is the chain's first state.
    """

    name: str
    number: int | None = None
    variables: str = ""
    left: str = ""
    form: str | None = None
    start: int | None = None

    @property
    def forms(self) -> tuple[str, ...]:
        """The forms that it may have, and that equal it."""
        return FORMS.get(self.name, ())

    @property
    def member(self) -> str:
        """The name without that of its distribution: sf for delay-sf."""
        return self.name.removeprefix("delay-").removeprefix("busy-").removeprefix("overflow-")

    @property
    def order(self) -> int | None:
        """The highest moment that the quantity needs, or None if it is no moment."""
        return {"mean": 1, "variance": 2, "moment": self.number}.get(self.member)

    def __str__(self) -> str:
        return self.name if self.number is None else f"{self.name}:{self.number}"
