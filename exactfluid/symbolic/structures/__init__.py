"""Recognise what a chain is, whichever kind of source it was written as."""
