"""The limits on work for infinite chains."""

CUT_STATES = 30_000
"""States kept of an infinite chain, for its stationary law or for the decay rate."""

CUT_DENSE_STATES = 5_000
"""States kept of an infinite chain, for the law of the content."""

CUT_TERMS = 1_500
"""Functions of x in which the law of the content is expanded, under a chain that is cut."""

CUT_WORK = 2 * 10**9
"""States times terms times bits of that expansion, which bounds its time and memory."""
