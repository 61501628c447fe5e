"""The arrays that the kernels read and fill."""

from typing import NamedTuple

from actsim.core.arrays import Array, Floats, Integers, Words
from actsim.laws.severity.samplers import Sampler

# The columns of `Programme.terms`. They and the codes of the types are part of a stored law table.
TERM_COLUMNS = 8
TYPE, STAGE, SHARE, RETENTION, LIMIT, YEARLY_DEDUCTIBLE, YEARLY_LIMIT, CHRONOLOGICAL = range(
    TERM_COLUMNS
)
QUOTA_SHARE, EXCESS_OF_LOSS, STOP_LOSS, EVENT_LAYER, SURPLUS = range(5)
TYPE_CODES = {
    "quota_share": QUOTA_SHARE,
    "excess_of_loss": EXCESS_OF_LOSS,
    "stop_loss": STOP_LOSS,
    "surplus": SURPLUS,
}

MEAN, DISPERSION = range(2)  # the columns of the law table `means`
# Those of a catalogue with a spread. The last is there only under `correlated`.
SCALE, SHAPE_A, SHAPE_B, CORRELATED_SHARE = range(4)
RISK_COLUMNS = 4
SUM_INSURED, RISK_DEDUCTIBLE, LARGEST_CLAIM, CURVE = range(RISK_COLUMNS)

# For `detail_above`. The alias tables of the sums of 2^j claims lie end to end; row j of `sum
# grids` says where. `largest small` has a claim for each step in minus the log of its chance.
SUM_COLUMNS = 4
FIRST_ROW, POINTS, FIRST_POINT, STEP = range(SUM_COLUMNS)
LOGS = 40
STEPS_IN_A_LOG = 128

RESIDUE = 1e-13  # a part of an amount that is no more than rounding

# A copula on totals joins so many years at a time. The years among which it chooses are drawn from
# the stream's blocks from POOL_BLOCKS on, of which each such run of years has POOL_STRIDE.
JOINED_YEARS = 2**16
POOL_BLOCKS = 2**40
POOL_STRIDE = 2**12


class Stream(NamedTuple):
    """Where the draws for a run of years start."""

    generator: Words  # its table
    block_start: Words  # a cursor at role 0 of the block that holds the first year
    offset: int  # how far into that block the first year lies


class CountLaws(NamedTuple):
    """Tables of unequal lengths lie end to end. That of class c is from cuts[c] to cuts[c + 1]."""

    rows: Floats  # (rows, columns): tables for inversion, as in laws/frequency/rows.py
    cuts: Integers  # (classes + 1,)
    guides: Integers  # (classes, cells): where to start the search of a table
    roles: Words  # (4, classes): the moves from role 0 to that of each class's counts


class ClaimLaws(NamedTuple):
    sampler: Sampler
    recipes: Floats  # end to end, each as in laws/severity/layout.py
    cuts: Integers  # (classes + 1,)
    roles: Words  # (4, classes): the moves from role 0 to that of each class's claims


class Ledger(NamedTuple):
    """The claims that a per-claim treaty may take a part of, class after class.

    If `size` passes the room that there is, the rest were only counted.
    """

    size: Integers  # (1,)
    years: Integers  # (room,): from the first of the run
    classes: Integers
    numbers: Integers  # its place among its class's claims of the year
    amounts: Floats
    sums_insured: Floats  # of the risk that it hit, where the class has them


class Losses(NamedTuple):
    """What the sources fill. It starts at zero."""

    gross: Floats  # (classes, years)
    largest: Floats  # (years,): the largest gross claim or event
    floors: Floats  # (classes,): claims above it go into the ledger
    ledger: Ledger


class Programme(NamedTuple):
    """The treaties, in inuring order."""

    terms: Floats  # (treaties, TERM_COLUMNS)
    covered: Array  # (treaties, classes): booleans


class Cessions(NamedTuple):
    """What the per-claim treaties have taken in each year, before yearly terms and shares."""

    totals: Floats  # (treaties, years)
    parts: Floats  # (treaties, classes, years): the weights by which classes share each recovery
