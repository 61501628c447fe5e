"""The columns that a reader passes over, and whether they could change its answer."""
