"""Catalan numbers, kernels, and the algebra of η."""
