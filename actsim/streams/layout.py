"""How the default stream is cut up. BLOCK, ROLES, JUMP and CELLS fix the paths of a seed and must never change."""

STREAM_VERSION = 1

BLOCK = 1024  # paths that share one position in the stream for each role
ROLES = 20_011  # positions set aside for each block; odd, so that no stride is a power of two
JUMP = 0x9E3779B97F4A7C15F39CC0605CEDC835  # the stride of NumPy's `jumped`: 2^128 over the golden ratio

# The first 16 bits of a uniform nearly always settle a small count, so where counts are most of the work, one draw
# gives that cell of [0, 1) to four paths. The other 37 bits lie in the next role, and are visited when needed.
CELLS = 2**16

# Columns of a generator's table. Column j <= LANES makes j steps.
LANES = 256
NEXT_ROLE = LANES + 1
NEXT_BLOCK = LANES + 2
DOUBLINGS = LANES + 3

BELOW_ONE = 1 - 2.0**-53  # the largest uniform
