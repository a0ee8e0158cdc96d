"""Matrices and polynomials over rationals, balls, limbs and symbols."""
