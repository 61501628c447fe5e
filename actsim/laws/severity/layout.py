"""How a law is laid out for the kernels. Stores keep these arrays, so the layout is part of the format."""

# A count table has one row for each run of counts. A uniform picks the first row whose EDGE is above it.
# Inside a row wider than one count, p(n) = (A + B / n) p(n - 1) leads on from the MASS of its FIRST count.
EDGE, FIRST, WIDTH, MASS, A, B = range(6)
GUIDE_CELLS = 2048

# A recipe for claims is one flat array: a header, its pieces, then the pieces' tables.
METHOD, PIECES, GROWTH, DEDUCTIBLE, FRANCHISE, LIMIT = range(6)
HEADER = 6
INVERSION, BOX_MULLER, POLAR, REJECTION = range(4)

# A piece takes the uniforms below its TOP, maps them to OFFSET + STRETCH u, and inverts one simple law.
TOP, OFFSET, STRETCH, FORM, PARAMETERS = range(5)
PIECE = 8
HAZARD = 0  # location + scale y^power, where y is E or expm1(bend E) and E = -log(1 - u)
LOGNORMAL = 1  # exp(mu + sigma z)
DISCRETE = 2  # a table of edges, values and guide entries
INTERPOLATED = 3  # polynomials for the log of the quantile, on cells that shrink towards both tails

OCTAVES = 54  # an interpolated quantile reaches down to a tail probability of 2^-55
TERMS = 8  # coefficients of each polynomial
