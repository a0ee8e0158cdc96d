"""Methods for busy periods, times to overflow and the content at a time."""
