"""Statistics that can be gathered piece by piece and merged."""
