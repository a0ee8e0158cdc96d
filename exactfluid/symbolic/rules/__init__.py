"""What to derive for which model."""
