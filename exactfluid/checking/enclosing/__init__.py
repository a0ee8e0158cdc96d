"""The value of a formula as a ball, with its sums and integrals."""
