"""The decay rate of the content, and the branch point of levels that repeat."""
