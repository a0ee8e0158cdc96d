"""The algebra that rules share: Catalan numbers, potential kernels, Taylor series, roots and factors."""
