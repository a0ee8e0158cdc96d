"""`derive`: the closed form of a quantity."""

import warnings
from typing import Any

from exactfluid.exact.errors import InputWarning, UnsupportedError
from exactfluid.symbolic.closed_forms import Request, closed_form
from exactfluid.symbolic.conditions import Conditions
from exactfluid.symbolic.formula import Formula
from exactfluid.symbolic.workspace import Workspace
from exactfluid.systems.content import Content
from exactfluid.systems.parts import parts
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
    request, content = Request.read(quantity), one_buffer(model, buffer)
    work = Workspace(content._flow, conditions_of(content), set(content.symbols), request.variables)
    return closed_form(work, request, form)


def one_buffer(model: Any, buffer: Any) -> Content:
    """The buffer that a formula is about: the one picked, or else the last, with a warning."""
    *others, (_, last) = parts(model, buffer)
    if not isinstance(last, Content):
        raise UnsupportedError("no closed form is known for a priority node; `solve` gives certified values")
    if others:
        warnings.warn(
            f"no buffer was picked, so this is for the last, number {len(others) + 1}", InputWarning, stacklevel=3
        )
    return last


def conditions_of(content: Content) -> Conditions:
    """The conditions on a buffer's symbols. Later buffers of a tandem inherit the paper's assumptions."""
    if not isinstance(content, TandemBuffer) or content.number == 1:
        return Conditions(content._flow)
    assumptions = content.tandem._assumptions()
    relevant = assumptions[: len(assumptions) - (len(content.tandem.drains) - content.number)]
    return Conditions(content._flow, [(small, large, strict) for _, small, large, strict in relevant])
