"""Exact input, certified output, and the arithmetic between them."""
