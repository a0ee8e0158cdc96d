"""Any block-tridiagonal chain."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from exactfluid.exact.errors import InputError, under_key
from exactfluid.exact.numbers import read_list
from exactfluid.sources.arrays.objects import is_array, is_single_precision, read_array
from exactfluid.sources.base import Source
from exactfluid.sources.chain import Chain
from exactfluid.sources.chains.levels import Move, check_size
from exactfluid.sources.chains.tails import Finite, Repeating
from exactfluid.sources.matrices import Rows, Vector, balanced, read_block, read_rates
from exactfluid.sources.model import Model, build


@dataclass(frozen=True, init=False, repr=False)
class BlockLevel(Model):
    """One level of a `BlockTridiagonal`. A block that is zero or left out is None."""

    local: Rows
    rates: Vector
    down: Rows | None
    up: Rows | None

    def __init__(self, local: Any, rates: Any, down: Any = None, up: Any = None) -> None:
        rows = read_block(local, "local")
        sides = {key: _read_side(value, key, len(rows)) for key, value in (("down", down), ("up", up))}
        self._store(
            local=balanced(
                rows, "local", [side for side in sides.values() if side is not None], single=is_single_precision(local)
            ),
            rates=read_rates(rates if is_array(rates) else [rates] * len(rows), "rates", len(rows)),
            **sides,
        )


@dataclass(frozen=True, init=False, repr=False)
class BlockTridiagonal(Source):
    """A chain of levels that moves only to neighbouring levels, given by the blocks of its generator.

    Args:
        levels: A dictionary for each level, from level 0. `down`, `local` and `up` are its blocks, and `rates` is one
            input rate, or one for each phase. A 1 x 1 block may be a plain number. Level 0 has no `down`. The last
            level repeats for ever; if it has no `up`, the chain ends there.

    Raises:
        InputError: If the blocks do not fit together, or a row of the generator does not sum to zero.
        UnstableError: If the chain has no stationary law.

    Examples:
        >>> import exactfluid as ef
        >>> mm1 = ef.BlockTridiagonal([dict(local=-1, up=1, rates=0), dict(down=3, local=-4, up=1, rates=2)])
        >>> print(mm1.stationary(1)[0].exact)
        2/3
    """

    levels: tuple[BlockLevel, ...]
    _blamed = "levels"

    def __init__(self, levels: Any) -> None:
        given = read_list(levels, "levels")
        if not given:
            raise InputError("expected at least one level", "levels")
        read = []
        for index, level in enumerate(given):
            with under_key(f"levels[{index}]"):
                read.append(level if isinstance(level, BlockLevel) else build(BlockLevel, level))
        self._store(levels=tuple(read))
        self._check_shapes()
        self._check()

    def _check_shapes(self) -> None:
        widths = [len(level.local) for level in self.levels]
        check_size(sum(widths), max(widths), "levels")
        if self.levels[0].down is not None:
            raise InputError("the first level has none below it", "levels[0].down")
        for index, level in enumerate(self.levels):
            for key, block, target in (("down", level.down, index - 1), ("up", level.up, index + 1)):
                wanted = widths[min(target, len(widths) - 1)]
                if block is not None and len(block[0]) != wanted:
                    cause = f"expected {wanted} column(s), one for each phase of level {target}, got {len(block[0])}"
                    raise InputError(cause, f"levels[{index}].{key}")
        if self.levels[-1].up is not None and (len(widths) < 2 or widths[-1] != widths[-2]):
            cause = "the last level repeats, so the level before it needs as many phases; list one more level"
            raise InputError(cause, f"levels[{len(widths) - 1}]")

    def _chain(self) -> Chain:
        def moves(index: int, phase: int) -> Iterator[Move]:
            level = self.levels[index]
            for step, block in ((-1, level.down), (0, level.local), (1, level.up)):
                yield from ((step, target, rate) for target, rate in enumerate(block[phase] if block else ()))

        return Chain(
            lambda index: range(len(self.levels[index].local)),
            moves,
            lambda index, phase: self.levels[index].rates[phase],
            len(self.levels),
            Finite() if self.levels[-1].up is None else Repeating(),
        )


def _read_side(value: Any, key: str, height: int) -> Rows | None:
    rows = read_array(value, key) if is_array(value) else [] if value is None else [[value]]
    width = len(read_list(rows[0], f"{key}[0]")) if rows else 0
    if width == 0:
        return None
    block = read_block(rows, key, (height, width))
    return block if any(entry != 0 for entries in block for entry in entries) else None
