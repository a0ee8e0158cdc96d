"""Matrices and vectors as users hold them: in libraries' objects, as literals, and in files."""
