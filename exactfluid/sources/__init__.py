"""The driving Markov chains, as immutable data."""
