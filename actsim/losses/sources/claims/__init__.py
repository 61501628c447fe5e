"""`frequency` and `severity`: the collective model of a number of claims and their sizes."""
