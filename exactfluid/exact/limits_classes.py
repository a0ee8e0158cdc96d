"""The limits on work for priority classes and tandems."""

STAGES = 300_000
"""Terms of the series for the distribution of a lower class or a later buffer."""

STAGE_WORK = 10**10
"""Machine-word products in that series: a few minutes."""

EXACT_CLASS_MOMENTS = 400
"""Order times states up to which the moments of a lower class or a later buffer are exact, where they are rational."""
