"""The content at a time, from an empty buffer."""
