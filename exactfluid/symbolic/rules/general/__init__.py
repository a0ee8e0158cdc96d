"""Rules that hold for every chain, or that build on the others."""
