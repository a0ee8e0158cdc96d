"""What users call. Each system validates itself and chooses the method."""
