"""Groups of consecutive values: their sums, and their percentile images."""
