"""Methods for infinite chains with any signs of the drifts."""
