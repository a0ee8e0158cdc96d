"""Limits of work for `derive`."""

COMPARISON_STEPS = 400_000
"""Operations in one evaluation of a derived formula, for its comparison with a certified value."""

COMPARISON_STATES = 64
"""Listed states of a chain up to which a formula that is verified exactly is also compared with a certified value."""

LADDER_STATES = 14
"""States below the repeating levels, with the first of these, of a chain whose transform is derived in square roots."""

BESSEL_DEGREE = 7
"""Degree of the denominator whose Taylor coefficients are written as nested sums in a Bessel series."""

PASSAGE_MOMENT = 3
"""Order of a derived moment of the time to overflow, or of a finite buffer's busy period."""
