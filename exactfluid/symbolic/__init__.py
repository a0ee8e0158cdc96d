"""Closed forms: Catalan and ballot numbers, potential kernels, Bessel solutions, and their LaTeX."""
