"""The arrays that the kernels of a programme read and fill."""

from typing import NamedTuple

from actsim.core.arrays import Array, Floats, Integers

# The columns of the law table `treaties`, and the codes of its types. Stores hold them.
TREATY_COLUMNS = 8
TYPE, STAGE, SHARE, RETENTION, LIMIT, YEARLY_DEDUCTIBLE, YEARLY_LIMIT, CHRONOLOGICAL = range(
    TREATY_COLUMNS
)
QUOTA_SHARE, EXCESS_OF_LOSS, STOP_LOSS, EVENT_LAYER, SURPLUS = range(5)

# A rising function is a sum of tranches. Each is a row, which adds, for an x above its start,
# jump + slope * min(x - start, width).
TRANCHE_COLUMNS = 4
START, WIDTH, SLOPE, JUMP = range(TRANCHE_COLUMNS)

RESIDUE = 1e-13  # a part of an amount that is no more than rounding


class TreatyTables(NamedTuple):
    """The treaties, in inuring order.

    Treaty t has the tranches from cuts[2 t] to cuts[2 t + 1] for its function of each claim, and
    from there to cuts[2 t + 2] for its function of the year's total.
    """

    rows: Floats  # (treaties, TREATY_COLUMNS)
    covered: Array  # (treaties, classes): booleans
    tranches: Floats  # (tranches, TRANCHE_COLUMNS)
    cuts: Integers  # (2 x treaties + 1,)


class Cessions(NamedTuple):
    """What the per-claim treaties have taken in each year, before yearly terms and shares."""

    totals: Floats  # (treaties, years)
    parts: Floats  # (treaties, classes, years): the weights by which classes share each recovery
