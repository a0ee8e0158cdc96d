"""Methods for chains in which a single state drains."""
