"""Methods for a buffer that gets what another leaves: priority classes and tandems."""
