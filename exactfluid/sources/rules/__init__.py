"""A chain from its rules: reading them, finding what they reach, and recognising what kind of chain that is."""
