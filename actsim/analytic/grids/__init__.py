"""The law of a sum of claims on a grid of amounts, and figures read on ever finer grids."""
