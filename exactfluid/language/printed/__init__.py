"""Mathematics as papers print it: its layout, decorated names, conditions, definitions and clauses."""
