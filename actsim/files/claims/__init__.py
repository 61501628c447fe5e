"""Claims, policies and experience, from a table."""
