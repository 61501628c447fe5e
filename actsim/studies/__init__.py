"""Questions that are put to finished runs."""
