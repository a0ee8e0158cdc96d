"""Each quantity of the table as a method of a buffer: `queue.delay_sf(t)` for `queue.delay.sf(t)`."""

from collections.abc import Callable
from inspect import Parameter, Signature
from typing import Any, Protocol, overload

from exactfluid.exact.certified import Certified
from exactfluid.exact.numbers import read_points
from exactfluid.exact.precision import DEFAULT_DIGITS
from exactfluid.systems.explaining import short_form_docstring
from exactfluid.systems.members import Number, Numbers, shaped
from exactfluid.systems.quantities import Quantity


class OneValue(Protocol):
    """A short form that takes no point."""

    def __call__(self, digits: int = ..., *, method: str = ...) -> Certified: ...


class AtPoints(Protocol):
    """A short form that takes a point or a sequence. Those of a time to overflow also take `start` and `level`."""

    @overload
    def __call__(self, at: Number, /, digits: int = ..., *, method: str = ..., **where: Any) -> Certified: ...
    @overload
    def __call__(self, at: Numbers, /, digits: int = ..., *, method: str = ..., **where: Any) -> list[Certified]: ...


def short_form(quantity: Quantity) -> Callable[..., Any]:
    """The method for a quantity that is a member of a distribution."""
    point = None if quantity.argument is None else quantity.variable or "order"
    named, keyword = Parameter.POSITIONAL_OR_KEYWORD, Parameter.KEYWORD_ONLY
    signature = Signature(
        [
            Parameter("self", named),
            *([Parameter(point, named, annotation="Number | Numbers")] if point else []),
            Parameter("digits", named, default=DEFAULT_DIGITS, annotation=int),
            *([Parameter("level", keyword, annotation="Number")] if quantity.needs_level else []),
            *([Parameter("start", keyword, default=None, annotation=int | None)] if quantity.law == "overflow" else []),
            Parameter("method", keyword, default="auto", annotation=str),
        ],
        return_annotation=Certified | list[Certified] if point else Certified,
    )

    def call(*arguments: Any, **keywords: Any) -> Any:
        bound = signature.bind(*arguments, **keywords)
        bound.apply_defaults()
        given = bound.arguments
        buffer, accuracy = given["self"], (given["digits"], given["method"])
        if quantity.law != "overflow":
            law = getattr(buffer, str(quantity.law))
        elif quantity.needs_level:
            law = buffer.time_to_overflow(given["level"], start=given["start"])
        else:
            laws = buffer.time_to_overflow(read_points(given["x"], "x"), start=given["start"])
            return shaped(given["x"], [law._one(quantity.member, *accuracy) for law in laws])
        if point is None:
            return law._one(quantity.member, *accuracy)
        return shaped(given[point], law._each(quantity.member, given[point], *accuracy, point))

    call.__name__, call.__qualname__ = quantity.name, f"Buffer.{quantity.name}"
    call.__module__ = f"{__package__}.buffer"  # where doctest looks for its example
    call.__doc__ = short_form_docstring(quantity, signature.parameters)
    call.__annotations__ = {"return": signature.return_annotation}
    call.__signature__ = signature  # type: ignore[attr-defined]
    return call
