"""The papers' own algorithms. They prove nothing, and serve as independent checks."""
