"""The limits on the work under a chain that is cut. docs/limits.md lists them for users."""

CUT_PRODUCTS = 2 * 10**10
"""Machine-word products in the eliminations on one cut: a few minutes."""

CUT_POLYNOMIALS = 2_000
"""The same as `CUT_TERMS`, for a finite buffer."""

CUT_EXPONENT = 100
"""Size of the decimal exponent of an exit rate, a drift or a buffer's size under a cut, where floats propose."""

CUT_STIFFNESS = 10**13
"""The fastest rate in x over the slowest, in the expansion on a cut. Floating point cannot improve one beyond it."""

SYMBOLIC_RULE_STATES = 200
"""States that are visited of a chain with symbols, once one of its rules is known to change beyond `STATES`."""
