"""The columns of claims files, with their usual headings in English, French, German and Dutch."""

import math
import re
from dataclasses import replace

import numpy as np

from actsim.core.arrays import Floats
from actsim.files.catalogues import fields as catalogue_fields
from actsim.files.cells.column import Column
from actsim.files.cells.names import key_of
from actsim.files.cells.numbers import open_ended
from actsim.files.columns import concerns
from actsim.files.columns.concerns import Concern, Evidence
from actsim.files.columns.fields import Check, Field, optional_labels, tallies, yes_or_no
from actsim.files.columns.periods import period_labels
from actsim.files.columns.traits import TableColumn
from actsim.files.risks import fields as risk_fields
from actsim.files.tables.table import Table

_SHORTER_UNITS = (  # the name, the words for it in a heading, and how many make a year
    ("months", "months?|mois|monate?n?|maanden", 12),
    ("days", "days?|jours?|tagen?|dagen", 365.25),
)
_ENDLESS = ("inf", "infinity", "∞", "+", "more", "plus")


def _in_years(table: Table, heading: str) -> Floats:
    for unit, words, in_a_year in _SHORTER_UNITS:
        if re.search(rf"(?:^|_)(?:{words})(?:_|$)", key_of(heading)):
            table.note("exposure_assumed", f"took {heading!r} to be in {unit}.")
            return table.amounts(heading) / in_a_year
    return table.amounts(heading)


def _upper_edges(table: Table, heading: str) -> Floats:
    """The upper edges of groups: infinite where a cell is empty, or says that it has no end."""
    column = table.column(heading)
    codes, labels = column.coded
    says_endless = [label.casefold() in _ENDLESS or bool(open_ended(label)) for label in labels]
    cells = column.cells(range(len(column)))
    finite = [None if says_endless[code] else cell for code, cell in zip(codes, cells, strict=True)]
    edges = table.with_column(heading, Column.of(finite)).amounts(heading, blank=True, dash=np.nan)
    return np.nan_to_num(edges, nan=np.inf)


def _is_below_every_claim(column: TableColumn) -> bool:
    """Whether no claim is below it, as with a deductible under which losses went unseen."""
    amounts = column.table.rough(AMOUNT.require(column.table))
    return column.column.is_numeric and not np.any((amounts > 0) & (amounts < column.values))


def _caps_a_claim(column: TableColumn) -> bool:
    amounts = column.table.rough(AMOUNT.require(column.table))
    is_capped = bool(np.any((amounts > 0) & (amounts == column.values)))
    return is_capped and not column.table.role("censored")


def _differs_from_exposure(column: TableColumn) -> bool:
    used = column.table.role("exposure")
    return used is not None and not np.array_equal(column.values, column.table.rough(used))


# Counts of claims.

CLAIMS = Field(
    "claims",
    (
        "claims", "numclaims", "number of claims", "claim count", "nclaims", "claimnb",
        "no of claims", "nb claims", "sinistres", "nombre de sinistres", "nb sinistres", "schäden",
        "schaeden", "anzahl schäden", "schadenzahl", "schadegevallen",
    ),
    Table.counts,
    if_missing="{table}: name the column of claim counts with --claims; it has {headings}",
)  # fmt: skip
POLICIES = Field(
    "policies",
    (
        "policies", "number of policies", "no of policies", "policyholders", "contracts", "polices",
        "nombre de polices", "contrats", "assurés", "effectif", "policen", "verträge", "polissen",
    ),
    tallies,
    if_unused=concerns.TALLY,
)  # fmt: skip
VEHICLES = Field("policies", ("vehicles", "véhicules"))  # of one-car policies, or of one fleet
EXPOSURE = Field(
    "exposure",
    (
        "exposure", "exposition", "policy years", "durée", "jahreseinheiten", "versicherungsdauer",
        "années police",
    ),
    _in_years,
    if_unused=concerns.EXPOSURE,
)  # fmt: skip
POLICY_EXPOSURE = replace(EXPOSURE, if_unused=replace(concerns.EXPOSURE, asks_on=Evidence.BOTH))
EARNED_EXPOSURE = Field(
    "exposure",
    if_unused=Concern(
        "the exposure that was earned",
        words=r"earned_?expo\w*|expo\w*_(?:earned|acquise)",
        cure="--exposure '{heading}'",
        only_if=_differs_from_exposure,
        beside_usual=True,
    ),
)
YEAR = Field(
    "year",
    (
        "year", "accident year", "underwriting year", "calendar year", "loss year", "policy year",
        "uw year", "ay", "period", "année", "exercice", "année de survenance", "période", "jahr",
        "schadenjahr", "anfalljahr", "jaar", "schadejaar",
    ),
    period_labels,
)  # fmt: skip
POLICY_NUMBER = Field(
    "policy number",
    (
        "policy", "policy no", "policy number", "policy id", "idpol", "contract", "fleet", "police",
        "polis", "vertrag",
    ),
)  # fmt: skip

# Amounts of claims. `amount_columns` finds the amount and the count under other headings too.

AMOUNT = Field(
    "amount",
    (
        "amount", "loss", "claim amount", "cost", "severity", "montant", "coût", "betrag",
        "schadenhöhe", "schadenbetrag", "bedrag",
    ),
    Table.numbers,
    if_missing="{table}: name the column of amounts with --amount, or of claim counts with "
    "--claims; it has {headings}",
)  # fmt: skip
VALUE = Field("amount", ("value", "values"))  # only if nothing else is: it may be the sum insured
COUNT = Field(
    "count",
    ("frequency", "count", "freq", "fréquence", "nombre", "anzahl", "häufigkeit", "aantal"),
    tallies,
)
SHARES = ("probability", "proportion")  # headings that stand for a count
VAGUE_COUNTS = ("number", "n", "weight", "weights")  # or a claim's number, or a car's weight
LOWER_EDGE = Field("lower edge", ("lower", "from", "min", "de", "von", "van"))
UPPER_EDGE = Field("upper edge", ("upper", "to", "max", "à", "bis", "tot"), _upper_edges)
TRUNCATION = Field(
    "truncation",
    blank=0.0,
    dash=math.nan,
    if_unused=replace(
        concerns.DEDUCTIBLE, cure="--truncation '{heading}'", only_if=_is_below_every_claim
    ),
)
LIMIT = Field(
    "limit",
    blank=math.inf,
    dash=math.nan,
    checks=[Check(lambda limits: limits == 0, "is 0; leave it empty where there is no limit")],
    if_unused=replace(concerns.LIMIT, cure="--limit '{heading}'", only_if=_caps_a_claim),
)
CENSORED = Field("censored", type=yes_or_no, if_unused=concerns.CENSORING)

# Listings of dated claims.

DATE = Field(  # of the loss, and not of its report or payment
    "date",
    (
        "date of loss", "loss date", "accident date", "date of accident", "occurrence date",
        "date of occurrence", "event date", "claim date", "dol", "date de survenance",
        "date du sinistre", "date sinistre", "schadendatum", "schadentag", "schadedatum", "date",
        "datum",
    ),
    if_missing="{table}: name the column of the claims' dates or years with --date; "
    "it has {headings}",
)  # fmt: skip
DATE_OR_YEAR = replace(DATE, headings=(*DATE.headings, *YEAR.headings))
CLASS = Field("by", ("class", "line", "line_of_business", "lob"), Table.labels)
EVENT = Field("event", (*catalogue_fields.EVENT.headings, "cat_code"), optional_labels)
SUM_INSURED = Field(
    "sum_insured",
    risk_fields.SUM_INSURED.headings,
    blank=math.nan,
    if_missing="sum_insured: a surplus needs that of each claim's risk, and {table} has no such "
    "column; name it",
)

# The columns that tell the header of a claims file from its title.
TELLING = (
    CLAIMS, POLICIES, VEHICLES, COUNT, EXPOSURE, AMOUNT, VALUE, LOWER_EDGE, UPPER_EDGE,
    Field("amount", ("paid", "incurred", "charge")),
)  # fmt: skip
