"""The search for points, and the comparisons and proofs that lead to a verdict."""
