"""What is computed on a chain's levels: its structure, its tail and its stationary law."""
