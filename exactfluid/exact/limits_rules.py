"""The limits on chains that are written as rules, and on their pictures."""

RULES = 2_000
"""Moves, or inputs, of one chain."""

RULE_DEGREE = 100
"""Occurrences of n in one rate or condition, each counted with its power."""

SYMBOLIC_RULE_DEGREE = 32
"""The same for n and the symbols together, where a rate has both."""

RULE_BITS = 20_000
"""Size of the coefficients of a rate of degree 2 or more in n, whose roots must be found."""

RULE_VISITS = 400_000
"""States that are visited to find out which ones the rules reach."""

DIAGRAM_STATES = 200
"""States in one transition diagram."""

DIAGRAM_ARROWS = 2_000
"""Arrows in one transition diagram."""
