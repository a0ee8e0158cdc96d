"""Rules for any chain in which one state drains."""
