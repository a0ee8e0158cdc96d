"""Methods for thresholds and noise."""
