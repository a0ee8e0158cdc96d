"""Models that several benchmarks share."""

import numpy as np

DENSE_DRAIN = 5.25


def dense_chain(states: int) -> tuple[np.ndarray, np.ndarray]:
    """A seeded generator with no zero entry, and input rates, as arrays of floats."""
    generator = np.random.default_rng(1)
    rows = generator.integers(1, 10, (states, states)).astype(float)
    rows[np.diag_indices(states)] -= rows.sum(axis=1)
    return rows, generator.integers(0, 10, states).astype(float)
