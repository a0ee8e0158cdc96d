"""Rules for one on-off source, or any chain with one state that fills and one that drains."""
