"""Closed forms: the rules that derive them, the checks that verify them, and their LaTeX."""
