"""Methods for finite chains with any signs of the drifts."""
