"""Limits of work for thresholds and noise."""

THRESHOLDS = 1000
"""The most thresholds of one queue."""
