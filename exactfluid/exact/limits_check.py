"""The limits on the work of `check` and `verify`."""

REGIMES = 256
"""Patterns of signs of the drifts that one check tells apart."""

SAMPLED_COUNT = 120
"""A number of sources, servers or places up to which a model is sampled."""

SAMPLED_INDEX = 2_000
"""The index of a coefficient, or of a term of an infinite sum, up to which a formula is watched."""

TAYLOR_COEFFICIENTS = 64
"""Coefficients that are compared where a series cannot be enclosed."""

COMPARED_DIGITS = 4_000
"""Digits to which a formula is compared, so that its smallest term shows."""

FULL_STEPS = 400_000
"""Operations on a formula in one regime, after which its further points are compared to fewer digits."""

ASYMPTOTE_MODES = 40
"""Filling states of a finite chain whose asymptote is enclosed."""

MANUSCRIPT_FILES = 500
"""Files that one manuscript reads."""

MACRO_EXPANSIONS = 200_000
"""Uses of macros in one manuscript."""
