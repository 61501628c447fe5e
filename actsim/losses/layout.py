"""The arrays that the kernels of gross losses read and fill."""

from typing import NamedTuple

from actsim.core.arrays import Floats, Integers, Words
from actsim.laws.severity.samplers import Sampler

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
    """The classes' tables of counts, end to end: class c's is from cuts[c] to cuts[c + 1]."""

    rows: Floats  # (rows, columns): tables for inversion, as in laws/frequency/rows.py
    cuts: Integers  # (classes + 1,)
    guides: Integers  # (classes, cells): where to start the search of a table
    roles: Words  # (4, classes): the moves from role 0 to that of each class's counts


class ClaimLaws(NamedTuple):
    sampler: Sampler
    sampler_tables: Floats  # end to end, each as in laws/severity/layout.py
    cuts: Integers  # (classes + 1,)
    roles: Words  # (4, classes): the moves from role 0 to that of each class's claims
    # Under an uncertain severity, a table gives ground-up losses, and this header has the terms.
    later_terms: Floats  # (classes, HEADER)


class Floors(NamedTuple):
    """Which claims are listed one by one. The others count only in their class's yearly total."""

    amounts: Floats  # (classes,): each claim above its class's floor is listed
    with_largest: bool = False  # whether the largest other claim of each class and year is noted


class LargeClaims(NamedTuple):
    """The listed claims of some years, class after class.

    If `size` passes the room that there is, the rest were only counted.
    """

    size: Integers  # (1,)
    years: Integers  # (room,): counted from the first of the batch
    classes: Integers
    numbers: Integers  # its place among its class's claims of the year
    amounts: Floats
    sums_insured: Floats  # of the risk that it hit, where the class has them


class Losses(NamedTuple):
    """The gross losses of some years, which start at zero and which the sources fill."""

    gross: Floats  # (classes, years)
    largest: Floats  # (years,): the largest gross claim or event
    largest_unlisted: Floats  # (classes, years), or (classes, 0) unless the floors ask for it
    floors: Floors
    large_claims: LargeClaims
