"""Limits of `derive`."""

SOLVED_COMPARISON_STATES = 320
"""Listed states of a chain up to which a formula that was not substituted back is compared with a certified value."""
