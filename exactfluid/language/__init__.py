"""From users' text to expressions: tokens, the grammar, names, and regions of parameters."""
