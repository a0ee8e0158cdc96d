"""From expressions to LaTeX that fits the page."""
