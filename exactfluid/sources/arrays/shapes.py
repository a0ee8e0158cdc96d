"""The limit on a matrix, which is checked before any is made dense."""

import math
from collections.abc import Sequence

from exactfluid.exact import limits
from exactfluid.exact.errors import InputError


def check_shape(shape: Sequence[int], key: str) -> None:
    """Refuse an array that no model could take."""
    if len(shape) > 2:
        raise InputError(f"expected a vector or a matrix, got an array with {len(shape)} dimensions", key)
    if math.prod(shape) > limits.LEVEL_STATES**2 or max(shape, default=0) > limits.STATES:
        size = " x ".join(f"{length:,}" for length in shape)
        raise InputError(f"the matrix is {size}; the limit is {limits.LEVEL_STATES:,} states", key)
