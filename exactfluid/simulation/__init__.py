"""An event simulation in floating point. It shares the models with the solvers, and no code."""
