"""From a grid to a table, with an account of each decision."""
