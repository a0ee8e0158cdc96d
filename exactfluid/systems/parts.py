"""The buffers of a system, as commands address them."""

from typing import Any, TypeAlias

from exactfluid.exact.errors import InputError, shown
from exactfluid.systems.content import Content
from exactfluid.systems.tandem import Tandem

Place: TypeAlias = tuple[tuple[str, int], ...]
"""Which buffer, class or state a result is for, as in (("buffer", 2),)."""


def parts(system: object, buffer: Any = None) -> list[tuple[Place, Any]]:
    """Each buffer of a system, or the one picked, with its place."""
    if isinstance(system, Tandem):
        chosen = system.buffers if buffer is None else [system.buffer(buffer)]
        return [((("buffer", part.number),), part) for part in chosen]
    if not isinstance(system, Content):
        raise InputError(f"expected a FluidQueue, a Tandem or one of its buffers, got {shown(system)}", "model")
    if buffer is not None:
        raise InputError("only a tandem has numbered buffers", "buffer")
    return [((), system)]
