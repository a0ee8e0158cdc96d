"""Limits on the work of a proof. Past one, the formula is compared with certified values and not proved."""

PROOF_PIECES = 1500
"""Terms, cones and summations in one proof."""

PROOF_DEGREE = 40
"""The terms of a finite sum that is written out, a whole power that is multiplied out, and a shift of a factorial."""

PROOF_TERMS = 400
"""Terms of the short sums and products that one identity writes out."""

PROOF_STATES = 12
"""States of a chain whose differential system is solved in symbols."""

PROOF_CASES = 3
"""Signs that the region leaves open, each of which doubles the cases of an identity."""
