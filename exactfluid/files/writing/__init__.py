"""Results, verdicts and plans, as text, tables and data frames."""
