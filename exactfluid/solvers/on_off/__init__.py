"""Methods for exponential on-off sources, whose modes are explicit."""
