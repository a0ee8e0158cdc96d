"""The closed form in Bessel functions, where a single state repeats."""
