"""Check a derived formula before it is shown: exactly, and against certified values."""
