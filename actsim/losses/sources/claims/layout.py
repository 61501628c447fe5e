"""The law tables of `detail_above`."""

# The alias tables of the sums of 2^j claims lie end to end; row j of `sum grids` says where.
SUM_COLUMNS = 4
FIRST_ROW, POINTS, FIRST_POINT, STEP = range(SUM_COLUMNS)

# `largest small` has a claim for each step in minus the log of its chance.
LOGS = 40
STEPS_IN_A_LOG = 128
