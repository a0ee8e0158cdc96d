"""Rules for many on-off sources, and for infinitely many servers."""
