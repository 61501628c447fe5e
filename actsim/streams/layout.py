"""How the default stream is cut up.

Paths come in blocks. Each purpose for which a block draws numbers is a role, and each role of each
block starts at its own place, (block * ROLES + role) * JUMP draws into the stream. BLOCK, ROLES,
JUMP and CELLS fix the paths of a seed and must never change.
"""

from typing import Any, TypeAlias

Word: TypeAlias = Any  # an unsigned 64-bit integer in a kernel, whose arithmetic wraps

STREAM_VERSION = 1

BLOCK = 1024  # paths that share one position in the stream for each role
ROLES = 20_011  # positions set aside for each block; odd, so that no stride is a power of two
# The stride of NumPy's `jumped`: 2^128 over the golden ratio.
JUMP = 0x9E3779B97F4A7C15F39CC0605CEDC835

# The first 16 bits of a uniform nearly always settle a small count. So where counts are most of the
# work, one draw gives that cell of [0, 1) to four paths. The other 37 bits lie in the next role,
# and are visited when needed.
CELLS = 2**16

# The default generator's table has a column for each map x -> a x + c (mod 2^128).
LANES = 256  # Column j <= LANES makes j steps.
NEXT_ROLE = LANES + 1
NEXT_BLOCK = LANES + 2
DOUBLINGS = LANES + 3  # Column DOUBLINGS + j makes 2^j steps.
A_HIGH, A_LOW, C_HIGH, C_LOW = range(4)  # Its rows are the 64-bit halves of a and c.

# A textbook generator's table has a row j for the map x -> a x + c (mod m) that makes 2^j steps.
# Its columns are a, c, m (0 for 2^64), and a / m as a 64-bit fraction.
MULTIPLIER, INCREMENT, MODULUS, RATIO = range(4)

BELOW_ONE = 1 - 2.0**-53  # the largest uniform
