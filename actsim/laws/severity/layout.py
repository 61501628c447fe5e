"""How a law is laid out for the kernels. Stores keep these arrays: this is part of the format."""

# The columns of a table of counts, which `frequency/rows.py` explains.
COUNT_COLUMNS = 6
EDGE, FIRST, WIDTH, MASS, A, B = range(COUNT_COLUMNS)
GUIDE_CELLS = 2048

# A sampler table is one flat array: a header, a record for each piece, then the pieces' tables.
# The header has the method, the number of pieces and the terms. GROWTH is 1 + inflation.
HEADER = 6
METHOD, PIECES, GROWTH, DEDUCTIBLE, FRANCHISE, LIMIT = range(HEADER)
INVERSION, BOX_MULLER, POLAR, REJECTION = range(4)  # the values of METHOD

# A piece takes the uniforms u below its TOP that no earlier piece took, and inverts its own law at
# OFFSET + STRETCH u. Its FORM says how, and what its PARAMETERS are.
PIECE = 8
TOP, OFFSET, STRETCH, FORM, PARAMETERS = range(5)

# location + scale y^power, where y is E or |expm1(xi E)|, and E = -log(1 - u)
FROM_EXPONENTIAL = 0
LOCATION, SCALE, XI, POWER = range(PARAMETERS, PARAMETERS + 4)

# exp(mu + sigma z), where z is the normal quantile of u
LOGNORMAL = 1
MU, SIGMA = range(PARAMETERS, PARAMETERS + 2)

# A table that begins at TABLE_START: TABLE_SIZE edges, as many values, and a guide to them
DISCRETE = 2
TABLE_START, TABLE_SIZE = range(PARAMETERS, PARAMETERS + 2)

# A table that begins at TABLE_START, of polynomials for the log of the quantile. Each octave of
# tail probability, from p to 2 p, has 2^CELL_BITS cells with a polynomial each.
INTERPOLATED = 3
CELL_BITS = PARAMETERS + 1
OCTAVES = 54  # down to a tail probability of 2^-55
COEFFICIENTS = 8  # of each polynomial

# maximum x the share whose odds are u / (1 - u), by the constants of `mbbefd.Curve`
MBBEFD = 4
MAXIMUM, MOST_ODDS, ODDS_STRETCH, RATE = range(PARAMETERS, PARAMETERS + 4)
