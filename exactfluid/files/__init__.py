"""Model files, shipped examples and output formats."""
