"""The arrays that the kernels read and fill."""

from typing import NamedTuple

from actsim.core.arrays import Array, Floats, Integers

# The columns of `Programme.terms`. They and the codes of the types are part of a stored law table.
TERM_COLUMNS = 8
TYPE, STAGE, SHARE, RETENTION, LIMIT, YEARLY_DEDUCTIBLE, YEARLY_LIMIT, CHRONOLOGICAL = range(
    TERM_COLUMNS
)
QUOTA_SHARE, EXCESS_OF_LOSS, STOP_LOSS = range(3)
TYPE_CODES = {"quota_share": QUOTA_SHARE, "excess_of_loss": EXCESS_OF_LOSS, "stop_loss": STOP_LOSS}

MEAN, DISPERSION = range(2)  # the columns of `Sources.count_parameters`

RESIDUE = 1e-13  # a part of an amount that is no more than rounding


class Drivers(NamedTuple):
    """What the classes of one year have in common, for each year from the start of a block."""

    shocks: Floats  # (years,): the factor on every class's frequency; empty if there is no shock


class Sources(NamedTuple):
    """The law of each class's losses: a number of claims, and an amount for each.

    Tables of unequal lengths lie end to end. That of class c runs from cuts[c] to cuts[c + 1].
    """

    count_rows: Floats  # (rows, columns): tables for inversion, as in laws/frequency/rows.py
    count_cuts: Integers  # (classes + 1,)
    count_guides: Integers  # (classes, cells): where to start the search of a table
    count_parameters: Floats  # (classes, 2): used in place of the tables under a shock; else empty
    recipes: Floats  # (numbers,): the laws of the amounts, as in laws/severity/layout.py
    recipe_cuts: Integers  # (classes + 1,)


class Programme(NamedTuple):
    """The treaties, in inuring order."""

    terms: Floats  # (treaties, TERM_COLUMNS)
    covered: Array  # (treaties, classes): booleans
    lowest_retentions: Floats  # (classes,): a claim no larger reaches no per-claim layer
    order_matters: bool  # whether a chronological treaty covers more than one class


class Years(NamedTuple):
    """What the kernels fill."""

    claims: Integers  # (classes, years): the number of claims
    gross: Floats  # (classes, years)
    net: Floats  # (classes, years)
    recovery: Floats  # (treaties, years)
    largest: Floats  # (years,): the largest gross claim, or 0
