"""The length of a period with a positive content."""
