"""`derive`: the closed form of a quantity."""

import warnings
from typing import Any

from exactfluid.exact import limits
from exactfluid.exact.errors import InputError, InputWarning, UnsupportedError
from exactfluid.exact.numbers import read_integer
from exactfluid.symbolic.closed_forms import Request, closed_form
from exactfluid.symbolic.conditions import Conditions
from exactfluid.symbolic.formula import Formula
from exactfluid.symbolic.workspace import Workspace
from exactfluid.systems.buffer import Buffer
from exactfluid.systems.parts import parts
from exactfluid.systems.quantities import find_quantity
from exactfluid.systems.tandem import TandemBuffer


def derive(model: Any, quantity: str, *, form: str | None = None, buffer: int | None = None) -> Formula:
    """Derive a quantity of a queue or of a tandem's buffer. The model may be symbolic, numeric or in between.

    `quantity` is sf, cdf, pdf, joint, joint:J, transform, coefficient, generating-function, empty, load, mean,
    variance, moment:K, decay or loss. `form` picks among the forms that M/M/1 and the busy-period source have. Where no
    closed form is known, it raises `UnsupportedError`.

    >>> from exactfluid import load
    >>> print(derive(load("mm1-symbolic"), "mean"))
    E[Q] = lambda*r*(r - c)/((mu - lambda)*(c*mu - lambda*r))
    provided
        r > c
        lambda*r/(c*mu) < 1
    """
    request, content = read_request(quantity), one_buffer(model, buffer)
    work = Workspace(content._flow.recurrent, conditions_of(content), set(content.symbols), request.variables)
    return closed_form(work, request, form)


def read_request(text: object) -> Request:
    """Read a quantity as users write it: `sf`, `moment:3`, or `joint:2` for one state."""
    name, colon, index = str(text).partition(":")
    quantity = find_quantity(name, "quantity")
    has_order = quantity.argument == "K"
    if bool(colon) != has_order and not quantity.by_state:
        raise InputError("write moment:K with the order K; only a moment and joint take a number", "quantity")
    number = read_integer(index, "quantity", 0, limits.MOMENT if has_order else limits.POINTS) if colon else None
    variables = (quantity.variable or "") + "x" * quantity.needs_level + "j" * (quantity.by_state and number is None)
    left = quantity.label(quantity.variable or str(number), "j" if number is None else number)
    return Request(quantity.flag, number, variables, r"\text{load}" if quantity.name == "load" else left)


def one_buffer(model: Any, buffer: Any) -> Buffer:
    """The buffer that a formula is about: the one picked, or else the last, with a warning."""
    *others, (_, last) = parts(model, buffer)
    if not isinstance(last, Buffer):
        raise UnsupportedError("no closed form is known for a priority node; `solve` gives certified values")
    if others:
        warnings.warn(
            f"no buffer was picked, so this is for the last, number {len(others) + 1}", InputWarning, stacklevel=3
        )
    return last


def conditions_of(content: Buffer) -> Conditions:
    """The conditions on a buffer's symbols. Later buffers of a tandem inherit the paper's assumptions."""
    if not isinstance(content, TandemBuffer) or content.number == 1:
        return Conditions(content._flow.recurrent)
    assumptions = content.tandem._assumptions()
    relevant = assumptions[: len(assumptions) - (len(content.tandem.drains) - content.number)]
    return Conditions(content._flow.recurrent, [(small, large, strict) for _, small, large, strict in relevant])
