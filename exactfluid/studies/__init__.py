"""Many solutions at once: sweeps over parameters, and figures."""
