"""The limits on the work for busy periods, times to overflow and the content at a time."""

TIME_WORK = 10**9
"""Products of numbers of a few words in one series over time: a few minutes."""

CUT_STATES = 20_000
"""States of an infinite chain that a series over time keeps."""
