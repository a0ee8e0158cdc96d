"""A chain with its layers and boundaries, and the random variables of it: all that a solver sees."""
