"""The content behind M/M/1, a busy-period source, or a buffer of a tandem."""
