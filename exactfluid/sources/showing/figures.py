"""What diagrams and plots share: a new figure, and its bytes in a format. matplotlib is an extra, and loads late."""

import io
import os
from functools import partial
from pathlib import Path
from typing import Any

from exactfluid.exact.errors import InputError, unknown

_FORMATS = ("png", "svg", "pdf")


def figure_format(output: str | os.PathLike[str] | None) -> str:
    """The format that a file's suffix stands for."""
    style = Path(output).suffix.lower().lstrip(".") if output is not None else "png"
    if style not in _FORMATS:
        raise unknown("suffix", style, _FORMATS, "output")
    return style


def new_figure(purpose: str, notebook_dpi: int, **options: Any) -> Any:
    """A figure that a notebook shows without pyplot. `purpose` is named if matplotlib is missing."""
    try:
        from matplotlib.figure import Figure
    except ImportError:
        raise InputError(f'{purpose} needs matplotlib; install it with pip install ".[plot]"') from None
    figure: Any = Figure(**options)
    figure._repr_png_ = partial(render, figure, "png", notebook_dpi)
    return figure


def render(figure: Any, style: str, dpi: int) -> bytes:
    """The contents of a file that holds the figure."""
    import matplotlib

    data = io.BytesIO()
    with matplotlib.rc_context({"pdf.fonttype": 42}):  # journals refuse Type 3 fonts
        figure.savefig(data, format=style, dpi=dpi)
    return data.getvalue()
