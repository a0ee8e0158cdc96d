"""Verdicts on formulas and tables."""
