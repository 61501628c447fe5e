"""How a copula is laid out for the kernel. Stores keep these arrays: this is part of the format."""

COMMON_DRAWS = 2  # uniforms of a year that all its joined classes share

# An elliptical copula's table has log P(Z > z) at w = 1 + z, for w = 2^k (1 + j / 2^CELL_BITS).
CELL_BITS = 11
