"""Numerical methods, one a file, each with its error bound."""
