"""A source for people to read: its states as a table, and its transition diagram."""
