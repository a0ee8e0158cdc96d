"""Proofs of formulas with sums and integrals, by their transforms and by the differential system."""
