"""`plot`: figures for a paper. matplotlib is an extra."""

import math
import os
from collections.abc import Mapping
from decimal import Decimal
from fractions import Fraction
from functools import partial
from itertools import cycle
from pathlib import Path
from typing import Any

from exactfluid.exact.errors import InputError, warn_of_input
from exactfluid.exact.numbers import decimal_context, is_list, number_text, read_number, read_points
from exactfluid.files.report import report
from exactfluid.files.writing.output import write_atomically
from exactfluid.files.writing.results import Row
from exactfluid.language.names import GREEK
from exactfluid.sources.showing.figures import figure_format, new_figure, render
from exactfluid.studies.curves import Curves, Vertex, against_parameter, against_point, against_time, positive_drifts
from exactfluid.studies.family import Family
from exactfluid.systems.asking import Where
from exactfluid.systems.quantities import Quantity, find_quantity
from exactfluid.systems.queue import FluidQueue

_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
"""Okabe and Ito's palette. With the dashes, curves stay apart for colour-blind readers and in grey print."""
_DASHES = ("-", "--", "-.", ":")
_DIGITS = 8


def plot(
    models: Any,
    quantity: str = "sf",
    points: Any = None,
    *,
    vary: Mapping[str, Any] | None = None,
    log: bool = False,
    overrides: Mapping[str, Any] | None = None,
    output: str | os.PathLike[str] | None = None,
    axes: Any = None,
    method: str = "auto",
    states: Any = None,
    time: Any = None,
    start: int | None = None,
    level: Any = None,
    buffer: int | None = None,
    priority_class: int | None = None,
) -> Any:
    """Draw a quantity against its points, against a parameter or against time. It needs matplotlib.

    Args:
        models: A system, a file or an example; or a list of them; or a dictionary from label to model.
        quantity: A quantity of `solve`, such as "sf" or "delay-mean".
        points: Its points, such as "0:100:1". They are the horizontal axis, unless `vary` or `time` gives that.
        vary: One parameter with its values, such as {"queue.drain": "1:2:0.1"}, for the horizontal axis.
        log: Use a logarithmic vertical axis. The heights drawn are then decimal logarithms.
        overrides: As in `load`.
        output: A .png, .svg or .pdf file to save the figure to.
        axes: matplotlib axes of your own to draw into.
        method: As in `solve`.
        states: As in `solve`.
        time: As in `solve`. If there are more times than points, they are the horizontal axis.
        start: As in `solve`.
        level: As in `solve`.
        buffer: As in `solve`.
        priority_class: As in `solve`.

    Returns:
        The matplotlib figure.

    Raises:
        InputError: If nothing gives a horizontal axis, matplotlib is not installed, or as in `solve`.
        PrecisionError: At a limit of work.

    Examples:
        >>> import exactfluid as ef
        >>> figure = ef.plot("figure-2-mm1", "sf", "0:20:5", log=True)
        >>> figure.axes[0].get_xlabel()
        '$x$'
    """
    style = figure_format(output)
    drawn, where = find_quantity(quantity, "quantity"), Where(states, time, start, level)
    quantity, argument = drawn.name, drawn.argument
    times = [] if time is None else read_points(time, "time")
    if (vary is None and argument is None and not times) or (vary is not None and len(vary) != 1):
        raise InputError("a figure needs a quantity with points, times, or exactly one parameter to vary", "vary")
    where.check([drawn])
    axes = axes or new_figure("plotting", 110, figsize=(5.2, 3.5), layout="constrained").subplots()
    asked = None if argument is None else read_points(points, quantity)
    is_over_time = vary is None and len(times) > len(asked or ())

    def solve(system: Any, at: list[Fraction] | None = asked, there: Where = where) -> list[Row]:
        return report(system, [(quantity, at)], _DIGITS, method, there, buffer, priority_class)

    def trace(model: Any) -> Curves:
        family = partial(Family.of, model, overrides, where.allows_overload([drawn]))
        if vary is not None:
            members, ((key, values),) = family(), vary.items()
            return against_parameter(lambda value: members.member({key: value}), solve, read_points(values, key))
        system = family().member({}) if isinstance(model, str | os.PathLike) or overrides else model
        if is_over_time:
            return _against_time(system, solve, drawn, asked, where)
        return _against_point(system, solve, drawn, asked or [], where)

    named, curves = _labelled(models), []
    has_names = len(named) > 1 or isinstance(models, Mapping)
    for name, model in named:
        for (place, at), curve in trace(model).items():
            words = [name] * has_names + [f"{kind} {number_text(Fraction(number))}" for kind, number in place]
            words += [f"at {number_text(at)}"] if at is not None and len(asked or ()) > 1 else []
            curves.append((_as_text(", ".join(words)), curve))
    heights = [vertex.y for _, curve in curves for vertex in curve]
    if any(y is not None and y.is_infinite() for y in heights):
        warn_of_input("the figure leaves out values that are infinite")
    power = None if log else _unit(heights)
    for (label, curve), colour, dashes in zip(curves, cycle(_COLOURS), cycle(_DASHES)):
        _draw(axes, curve, power, colour, dashes, label)
    is_fixed = (vary or is_over_time) and asked and len(asked) == 1
    letter = number_text(asked[0]) if asked and is_fixed else (argument or "").lower()
    title = drawn.label(letter).replace("Q", "Q(t)" if times else "Q")
    _decorate(
        axes,
        log,
        has_names,
        next(iter(vary)) if vary else "t" if is_over_time else letter,
        title + (rf"\;/\;10^{{{power}}}" if power else ""),
    )
    if output is not None:
        write_atomically(output, render(axes.figure, style, 200))
    return axes.figure


def _labelled(models: Any) -> list[tuple[str, Any]]:
    if isinstance(models, Mapping):
        return [(str(label), model) for label, model in models.items()]
    listed = list(models) if is_list(models) else [models]
    return [
        (Path(model).stem if isinstance(model, str | os.PathLike) else f"model {number}", model)
        for number, model in enumerate(listed, 1)
    ]


def _against_point(system: Any, solve: Any, drawn: Quantity, points: list[Fraction], where: Where) -> Curves:
    """The content at a time has an atom at θt, and the time to overflow one at x/θ, for each drift θ."""
    if not points:
        raise InputError("expected at least one point", "points")
    ends = [Fraction(0)] * (drawn.argument in ("X", "T"))
    if drawn.argument == "X" and not getattr(system, "is_symbolic", False):
        ends += [size] if isinstance(size := getattr(system, "size", None), Fraction) else []
        ends += [layer.bottom for layer in system._flow.layers[1:]] if isinstance(system, FluidQueue) else []
    if drawn.argument == "X" and where.time is not None:
        ends += [drift * t for drift in positive_drifts(system) for t in read_points(where.time, "time")]
    if drawn.argument == "T" and where.level is not None:
        ends += [read_number(where.level, "level") / drift for drift in positive_drifts(system)]
    return against_point(partial(solve, system), points, ends)


def _against_time(system: Any, solve: Any, drawn: Quantity, points: list[Fraction] | None, where: Where) -> Curves:
    levels = points if points and drawn.argument == "X" else []
    levels = [system.size] if drawn.name == "full" and getattr(system, "size", None) else levels
    ends = [x / drift for drift in positive_drifts(system) for x in levels]
    times = read_points(where.time, "time")
    return against_time(lambda chosen: solve(system, points, where._replace(time=chosen)), times, ends)


def _unit(values: list[Decimal | None]) -> int:
    """The power of ten in which a linear axis counts: 0, unless the largest value is near or past a float's range."""
    power = max((value.adjusted() for value in values if value and value.is_finite()), default=0)
    return power if abs(power) > 100 else 0


def _draw(axes: Any, curve: list[Vertex], power: int | None, colour: str, dashes: str, label: str) -> None:
    """The heights are in units of 10^power or, without one, decimal logarithms. Floats can hold either."""
    context = decimal_context(17)

    def height(value: Decimal | None) -> float:
        if value is None or not value.is_finite() or (power is None and value <= 0):
            return math.nan
        return float(value.log10(context) if power is None else value.scaleb(-power, context))

    xs, ys = [_coordinate(vertex.x) for vertex in curve], [height(vertex.y) for vertex in curve]
    axes.plot(xs, ys, color=colour, linestyle=dashes, linewidth=1.4, label=label, marker="o" if len(curve) == 1 else "")
    for x, y, vertex in zip(xs, ys, curve, strict=True):
        if vertex.end:
            axes.plot(
                x, y, "o", markersize=3.5, color=colour, markerfacecolor="white" if vertex.end == "open" else colour
            )


def _coordinate(x: Fraction) -> float:
    if abs(x) > 10**300:
        raise InputError("a point is too large to draw", "points")
    return float(x)


def _decorate(axes: Any, log: bool, has_names: bool, across: str, up: str) -> None:
    from matplotlib.ticker import FixedLocator, FuncFormatter, MaxNLocator

    name = across.rpartition(".")[2]
    axes.set_xlabel(
        f"$\\{name}$" if name in GREEK else f"${name}$" if len(name) == 1 and name.isalpha() else _as_text(name)
    )
    axes.set_ylabel("$" + up.replace(r"\le ", r"\leq ").replace(r"\ge ", r"\geq ") + "$")
    if log:
        low, high = axes.get_ylim()
        axes.set_ylim((math.floor(low), math.ceil(high)) if high - low < 2 else (low, high))
        axes.yaxis.set_major_locator(MaxNLocator(7, integer=True))
        if high - low < 4:
            decades = range(math.floor(low), math.ceil(high))
            axes.yaxis.set_minor_locator(FixedLocator([k + math.log10(j) for k in decades for j in range(2, 10)]))
        axes.yaxis.set_major_formatter(FuncFormatter(lambda power, _: f"$10^{{{round(power)}}}$"))
    axes.grid(linewidth=0.4, alpha=0.4)
    axes.spines[["top", "right"]].set_visible(False)
    lines = [line for line in axes.get_lines() if line.get_linestyle() != "None"]
    if len(lines) > 1 or has_names:
        axes.legend(lines, [line.get_label() for line in lines], frameon=False)


def _as_text(label: str) -> str:
    """matplotlib would read what stands between dollar signs as mathematics."""
    return label.replace("$", r"\$")
