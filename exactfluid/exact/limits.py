"""The limits on input and work. docs/limits.md lists them for users."""

DIGITS = 100_000
"""Significant digits of a result."""

EXTRA_BITS = 1 << 17
"""Working precision beyond four times what the digits themselves need."""

NUMBER_DIGITS = 10_000
"""Digits of one number in the input."""

EXPONENT = 100_000
"""Size of a decimal exponent in the input."""

RESULT_EXPONENT = 10**17
"""Size of the decimal exponent of a result."""

POINTS = 100_000
"""Points in one request."""

MOMENT = 200
"""Order of a moment."""

STATES = 20_000
"""States of a chain, not counting the levels that repeat."""

LEVEL_STATES = 1_000
"""States that share one dense matrix: a level, a `markov` source or a superposition."""

SERIES_TERMS = 2_000_000
"""Coefficients of one Poisson series."""

STORED_BITS = 1 << 30
"""Numbers times their precision in one series, matrix or result, which bounds the memory."""

SERIES_WORK = 3 * 10**10
"""Machine-word operations in one run of the series' recursion: a few minutes."""

MATRIX_WORK = 10**12
"""Machine-word operations in the doublings of one matrix solution: about an hour."""

FORECAST_SECONDS = 3_600
"""What a method expects to spend on one request."""
FILE_BYTES = 8_000_000
"""Size of a model file or a table."""

MATRIX_BYTES = 40_000_000
"""Size of a text file that holds one matrix."""
FORMULA_CHARACTERS = 20_000
"""Length of a formula."""

NESTING = 50
"""Depth of a formula."""

TWO_TERM_NESTING = 10
"""Depth of a continued fraction in one symbol with two terms at each level, on which SymPy takes exponential time."""

SYMBOLIC_TERMS = 2_000_000
"""Pairs of terms in one product of polynomials."""

FORMULA_POWER = 20_000
"""Size of an exponent, or of a constant argument of exp, a factorial or a binomial, in a formula."""

FORMULA_CALLS = 1_000
"""Uses of one function that `let` defines, in a formula."""

FORMULA_BITS = 400_000
"""Size of one exact number in a formula."""

WALK_STATES = 500_000
"""States of an infinite chain that the series' recursion may visit."""

EXACT_TERMS = 20_000
"""The largest index at which a coefficient is tried as an exact fraction."""

EXACT_WORK = 10**10
"""Word operations for exact coefficients. Past it they come as enclosures alone."""

EXACT_LEVELS = 1_200
"""Listed levels up to which moments are exact. Past it they come as enclosures alone."""

SYMBOLIC_STATES = 42
"""Listed states of a chain for which `derive` tries a formula."""

SYMBOLIC_MOMENT = 12
"""Order of a moment that `derive` tries."""

INVERSION_SUMS = 12
"""Nested sums in the coefficient of z^n for symbolic n."""

BESSEL_STATES = 64
"""Listed states for the Bessel method, which must find twice as many roots."""

CONTOUR_NODES = 200_000
"""Nodes of the contour integral for one point."""

JUMP_CLASSES = 6
"""Classes for the method `jumps`."""

JUMP_DIGITS = 500
"""Digits for the method `jumps`."""

EVENTS = 3_000_000
"""Events of one simulation."""

FORMULA_STEPS = 500_000
"""Operations in one evaluation of a formula."""
