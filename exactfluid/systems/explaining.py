"""What the docstrings of all quantities share, written once: the variable, the arguments, the result and the errors."""

import inspect
import textwrap
from collections.abc import Callable, Iterable
from typing import Any, TypeVar

from exactfluid.exact.precision import DEFAULT_DIGITS
from exactfluid.systems.quantities import Quantity

_Function = TypeVar("_Function", bound=Callable[..., Any])

_VARIABLES = {
    "content": "Q is the content: the amount of fluid in the buffer in the long run or, for `queue.at(t)`, at time t.",
    "delay": "D is the delay: the time that an accepted drop of fluid waits, first in, first out, in the long run.",
    "busy_period": "B is the busy period: the length of a period in which the buffer is not empty, in the long run.",
    "overflow": "T_x is the time to overflow: the time until the content first reaches x, from an empty buffer.",
}
_POINTS = {
    "x": "An amount of fluid, in the unit of the model's rates times its unit of time.",
    "t": "A time.",
    "p": "A probability, from 0 to 1.",
    "order": "A whole number, from 0.",
    "s": "The transform's variable, a real number. It may be negative.",
    "n": "The index, a whole number from 0.",
    "z": "The generating function's variable.",
}
_OF_ANY_VARIABLE = {"x": "An amount of fluid or, where the variable is a time, a time."}
_SEVERAL = 'It is read exactly: 0.1, "0.1" and "1/10" are the same. It may also be a sequence, or "start:stop:step".'
_OPTIONS = {
    "digits": f"The significant digits to prove; {DEFAULT_DIGITS} by default.",
    "states": "The numbers of the states to list. By default all or, of an infinite chain, the first ten.",
    "level": "The level x that is to be reached.",
    "start": "The chain's state at time 0. By default it has its stationary law.",
    "method": 'A solver\'s name, or "auto" for the cheapest that applies.',
}
_ONE = "A `Certified` number: it prints its proved digits, and has the bounds `lower` and `upper`."
_RAISES = """Raises:
    InputError: If an argument is not valid, or a symbol of the model has no value.
    UnstableError: If the quantity is one of the long run, and the queue is overloaded.
    UnsupportedError: If no method covers this quantity for this model.
    PrecisionError: If the digits cannot be proved within the limits of work."""
_QUEUE = """>>> import exactfluid as ef
>>> queue = ef.FluidQueue(ef.OnOff(turn_on=1, turn_off=4, rate=3), drain=1{})"""

_SHOWN = {
    "loss": ("", "0.0483859"),
    "size_for_loss": ('"1e-6"', "12.7169"),
    "coefficient": ("2", "0.850000"),
    "generating_function": ('"1/2"', "1.20000"),
    "delay_sf": ("1", "0.367879"),
    "delay_cdf": ("1", "0.632121"),
    "delay_pdf": ("1", "0.367879"),
    "delay_isf": ('"0.01"', "4.60517"),
    "delay_mean": ("", "1.00000"),
    "delay_variance": ("", "1.00000"),
    "delay_moment": ("2", "2.00000"),
    "delay_transform": ("1", "0.500000"),
    "delay_decay": ("", "1.00000"),
    "busy_sf": ("1", "0.372019"),
    "busy_cdf": ("1", "0.627981"),
    "busy_pdf": ("1", "0.273447"),
    "busy_isf": ('"0.01"', "12.8611"),
    "busy_mean": ("", "1.50000"),
    "busy_variance": ("", "6.75000"),
    "busy_moment": ("2", "9.00000"),
    "busy_transform": ("1", "0.500000"),
    "busy_decay": ("", "0.114382"),
    "overflow_sf": ("4, level=2", "0.897667"),
    "overflow_cdf": ("4, level=2", "0.102333"),
    "overflow_pdf": ("4, level=2", "0.0336104"),
    "overflow_isf": ('"0.5", level="0.5"', "1.94227"),
    "overflow_mean": ("2", "27.7453"),
    "overflow_variance": ("2", "709.011"),
    "overflow_moment": ("2, level=2", "1478.81"),
    "overflow_transform": ("1, level=2", "0.0128190"),
    "overflow_decay": ("2", "0.0375625"),
}
"""For the example of each short form: its arguments, and what it prints at six digits."""


def explained(method: _Function) -> _Function:
    """Complete the docstring of a member of every distribution, which has a description and then an example."""
    if method.__doc__:  # Python's option -OO drops it
        description, _, example = inspect.cleandoc(method.__doc__).partition("\n\n>>> ")
        if is_general := method.__qualname__.startswith("Members."):
            description += (
                "\n\nOf a queue or a buffer itself, X is the content Q: the amount of fluid in it in the long run. "
                "Of a\ndistribution such as `queue.delay`, `queue.busy_period` or `queue.at(t)`, X is that variable."
            )
        else:
            description += f"\n\n{_VARIABLES['content']}"
        points = _POINTS | (_OF_ANY_VARIABLE if is_general else {})
        method.__doc__ = _docstring(description, inspect.signature(method).parameters, points, f">>> {example}")
    return method


def short_form_docstring(quantity: Quantity, arguments: Iterable[str]) -> str:
    """The docstring of the method that stands for a quantity of the table."""
    description = f"{quantity.meaning[0].upper()}{quantity.meaning[1:]}.\n\n{_VARIABLES[str(quantity.law)]}"
    if quantity.law != "content":
        law = "time_to_overflow(x)" if quantity.law == "overflow" else quantity.law
        description += f"\nThis is short for the member `{quantity.member}` of `queue.{law}`."
    example = ""
    if quantity.name in _SHOWN:
        given, printed = _SHOWN[quantity.name]
        example = f">>> print(queue.{quantity.name}({given}{', ' * bool(given)}digits=6))\n{printed}"
    return _docstring(description, arguments, _POINTS, example)


def _docstring(description: str, arguments: Iterable[str], points: dict[str, str], example: str) -> str:
    names = [name for name in arguments if name != "self"]
    meanings = [_OPTIONS.get(name) or f"{points.get(name, 'The point.')} {_SEVERAL}" for name in names]
    result = "A list of `Certified` numbers, one for each state." if "states" in names else _ONE
    result += " Several points give a list of these, and share the work." * (names[0] not in _OPTIONS)
    sections = [
        description,
        "\n".join(["Args:", *(_entry(f"{name}: {text}", 8) for name, text in zip(names, meanings, strict=True))]),
        f"Returns:\n{_entry(result, 4)}",
        _RAISES,
    ]
    if example:
        needs_size = any(f"queue.{name}(" in example for name in ("full", "loss"))
        sections.append("Examples:\n" + textwrap.indent(f"{_QUEUE.format(', size=2' * needs_size)}\n{example}", "    "))
    return "\n\n".join(sections)


def _entry(text: str, hanging: int) -> str:
    return textwrap.fill(text, 112, initial_indent="    ", subsequent_indent=" " * hanging)
