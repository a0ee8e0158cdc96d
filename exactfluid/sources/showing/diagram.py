"""The transition diagram of a chain."""

import cmath
import os
import re
import unicodedata
from pathlib import Path
from typing import Any

from exactfluid.exact import limits
from exactfluid.exact.errors import InputError
from exactfluid.exact.numbers import Parameter, brief, is_symbolic, number_text
from exactfluid.language.names import GREEK
from exactfluid.sources.showing.figures import figure_format, new_figure, render
from exactfluid.sources.showing.outline import Outline

_DPI = 150
_RADIUS = 0.27
"""Of a state, in inches, as are all lengths here. A point of the plane is a complex number."""
_INK, _FAR, _SHADE = "#222222", "#D55E00", "#CFE6F5"
_MOST_INCHES = 60


def draw(found: Outline, output: str | os.PathLike[str] | None, axes: Any) -> Any:
    """Draw an outline into `axes` or a new figure, and save it if there is an `output`."""
    style = figure_format(output)
    arrows = sum(map(len, found.moves))
    if len(found.inputs) > limits.DIAGRAM_STATES or arrows > limits.DIAGRAM_ARROWS:
        raise InputError(
            f"the limits of a diagram are {limits.DIAGRAM_STATES} states and {limits.DIAGRAM_ARROWS:,} "
            f"arrows, and this one has {len(found.inputs)} and {arrows:,}; ask for fewer states",
            "count",
        )
    is_own, axes = axes is None, axes or new_figure("a diagram", _DPI).add_axes((0, 0, 1, 1))
    longest = max((len(_label(rate)) for moves in found.moves for rate in moves.values()), default=1)
    places, rows = _places(found, gap=min(1.25 + 0.06 * longest, 3))
    extent = [place + 1.5 * _RADIUS * corner for place in places.values() for corner in (1 + 1j, -1 - 1j)]
    for state, moves in enumerate(found.moves):
        for target, rate in moves.items():
            is_far = abs(found.states[target][0] - found.states[state][0]) > 1
            extent += _arrow(axes, places[state], places[target], _label(rate), _FAR if is_far else _INK)
    for state, place in places.items():
        _state(axes, found, state, place, is_short=bool(rows))
    for name, height in rows.items():
        _write(axes, complex(-1.6 * _RADIUS, height), name, ha="right", style="italic")
        extent.append(complex(-2 * _RADIUS - 0.09 * len(name), height))
    if not rows and found.states[0][0] != found.states[-1][0]:
        for state in (state for state in range(len(found.inputs)) if places[state].imag == 0):
            _write(axes, places[state] + 1.7j * _RADIUS, f"n = {found.states[state][0]}", style="italic")
        extent.append(2.4j * _RADIUS)
    (left, right), (low, high) = (
        (min(values), max(values)) for values in ([z.real for z in extent], [z.imag for z in extent])
    )
    axes.set(xlim=(left, right), ylim=(low, high), aspect="equal")
    axes.set_axis_off()
    if is_own:
        axes.figure.set_size_inches(min(right - left, _MOST_INCHES), min(high - low, _MOST_INCHES))
    if output is not None:
        _save(axes.figure, output, style)
    return axes.figure


def _places(found: Outline, gap: float) -> tuple[dict[int, complex], dict[str, float]]:
    """Where each state goes, and the height of each phase's row. A chain of one level goes round a circle."""
    drawn = sorted({*range(len(found.inputs)), *(target for moves in found.moves for target in moves)})
    levels = sorted({found.states[state][0] for state in drawn})
    if len(levels) == 1:
        radius = gap * max(0.5, len(drawn) / 4)
        return {state: -cmath.rect(radius, -cmath.tau * k / len(drawn)) for k, state in enumerate(drawn)}, {}
    columns = [[state for state in drawn if found.states[state][0] == level] for level in levels]
    names = list(dict.fromkeys(found.states[state][1] for state in drawn))
    rows = {name: -gap * row for row, name in enumerate(names)} if len(names) <= max(map(len, columns)) + 2 else {}
    places = {
        state: complex(gap * across, rows.get(found.states[state][1], -gap * down))
        for across, column in enumerate(columns)
        for down, state in enumerate(column)
    }
    return places, rows


def _state(axes: Any, found: Outline, state: int, place: complex, is_short: bool) -> None:
    from matplotlib.patches import Circle

    if state >= len(found.inputs):
        _write(axes, place, "…", size=14)
        return
    rate, (level, phase) = found.inputs[state], found.states[state]
    axes.add_patch(Circle((place.real, place.imag), _RADIUS, fc="white" if rate == 0 else _SHADE, ec=_INK, zorder=3))
    name = str(level) if is_short else phase or str(level)
    _write(axes, place + (0 if rate == 0 else 0.08j), name, size=_fitting(name, 11))
    if rate != 0:
        _write(axes, place - 0.11j, _label(rate), size=_fitting(_label(rate), 8), color="#00507D")


def _fitting(text: str, size: float) -> float:
    return min(size, 58 / len(text))


def _arrow(axes: Any, start: complex, end: complex, label: str, colour: str) -> list[complex]:
    """Draw a parabola that bends to its left, so that opposite moves stay apart. Give the corners of its label."""
    from matplotlib.patches import FancyArrowPatch
    from matplotlib.path import Path as Curve

    bend = (start + end) / 2 + (0.2j if colour == _INK else 0.42j) * (end - start)

    def at(t: float) -> complex:
        return (1 - t) ** 2 * start + 2 * t * (1 - t) * bend + t**2 * end

    clear = [z for z in (at(k / 400) for k in range(401)) if min(abs(z - start), abs(z - end)) > 1.04 * _RADIUS]
    curve = Curve([(z.real, z.imag) for z in [*clear[:-6:8], clear[-1]]])
    axes.add_patch(FancyArrowPatch(path=curve, arrowstyle="-|>", mutation_scale=11, color=colour, lw=0.9))
    is_slanted = start.real != end.real and start.imag != end.imag  # such arrows often cross at their middles
    middle = at(0.4 if is_slanted else 0.5)
    _write(axes, middle, label, color=colour, bbox={"fc": "white", "ec": "none", "pad": 1})
    return [middle + side * complex(0.05 * len(label) + 0.1, 0.2) for side in (1, -1)]


def _write(axes: Any, place: complex, text: str, **style: Any) -> None:
    style = {"ha": "center", "va": "center", "size": 9, "color": _INK} | style
    axes.text(place.real, place.imag, text, parse_math=False, usetex=False, zorder=4, **style)


def _label(rate: Parameter) -> str:
    """A rate in few characters. A number that had to be rounded is marked."""
    text = number_text(rate)
    if not is_symbolic(rate):
        return text if len(text) <= 9 else f"≈{brief(rate, 4)}"
    text = re.sub(r"[A-Za-z]+", lambda word: _greek(word[0]), text).replace("**", "^")
    return re.sub(r"(?<![\w^])(\d+)\*", r"\1", text).replace("*", "·")


def _greek(word: str) -> str:
    if word not in GREEK:
        return word
    size = "SMALL" if word.islower() else "CAPITAL"
    return unicodedata.lookup(f"GREEK {size} LETTER {word.upper().replace('LAMBDA', 'LAMDA')}")


def _save(figure: Any, output: str | os.PathLike[str], style: str) -> None:
    try:
        Path(output).write_bytes(render(figure, style, _DPI))
    except OSError as error:
        raise InputError(f"cannot write the file: {error.strerror}", os.fspath(output)) from None
