"""The columns of event and year loss tables, with the headings of Oasis, RMS and Verisk."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from actsim.core.arrays import Array
from actsim.files.cells.names import label_of
from actsim.files.columns import concerns
from actsim.files.columns.concerns import Concern, Evidence
from actsim.files.columns.fields import Check, Field, identifiers, layout_of, whole_numbers
from actsim.files.columns.traits import TableColumn
from actsim.files.tables.options import Layout
from actsim.files.tables.table import Table

OASIS_DECIMALS = 6  # of the rates and weights that it prints
COUNT_THEM = (
    'to count them in a list of occurrences, give occurrences = { file = "occurrence_lt.csv", '
    "periods = 1000 }, with the number of years in that list"
)

EVENT = Field(
    "event",
    ("event_id", "event", "event_no", "event_number", "event_num", "event_name"),
    identifiers,
)
EVENT_OR_ID = replace(EVENT, headings=(*EVENT.headings, "id"))
MODEL = Field("model", ("model_code", "model_id", "model"), identifiers)
LOSS = Field(
    "loss",
    (
        "loss", "losses", "mean_loss", "mean", "expected_loss", "average_loss", "event_loss",
        "persp_value", "amount", "loss_amount", "total_loss", "ground_up_loss", "ground_up",
        "gu_loss", "gross_loss", "gross", "insured_loss", "retained_loss", "net_loss", "net",
        "pre_layer_loss", "net_of_pre_cat_loss", "post_cat_net_loss",
    ),
    refuses_rivals=True,
)  # fmt: skip
RATE = Field(
    "rate",
    ("rate", "event_rate", "annual_rate", "frequency", "annual_frequency", "freq", "lambda"),
    blank=math.nan,
    refuses_rivals=True,
)
SD = Field("sd", ("sd", "sd_loss", "std_dev", "st_dev", "sdev", "std", "standard_deviation"))
SD_PARTS = (
    Field("sd_independent", ("sd_independent", "std_dev_i", "sdev_i", "sd_i", "independent_sd")),
    Field("sd_correlated", ("sd_correlated", "std_dev_c", "sdev_c", "sd_c", "correlated_sd")),
)
SD_ROLES = ("sd", "sd_independent", "sd_correlated")
EXPOSURE = Field(
    "exposure",
    (
        "exposure", "exp_value", "exposure_value", "exp", "max_loss", "max_impacted_exposure",
        "footprint_exposure", "tiv",
    ),
    blank=math.nan,
    if_missing="{table} has standard deviations, and a beta law needs the most that each event "
    'can cost; name that column, or give sd = "none"',
)  # fmt: skip
YEAR = Field(
    "year",
    (
        "period_no", "period", "period_id", "year_id", "year", "year_no", "sim_year",
        "simulation_year", "sim", "simulation", "trial", "trial_id", "iteration",
    ),
    whole_numbers,
    checks=[Check(lambda years: years < 0, "is negative")],
    refuses_rivals=True,
)  # fmt: skip
OASIS_PERIOD = replace(YEAR, headings=("period", "period_no"), refuses_rivals=False)
SAMPLE = Field("sample", ("sample_id", "sample", "sidx", "sample_no"), whole_numbers)
WEIGHT = Field("weight", ("period_weight", "year_weight", "weight"), blank=math.nan)
DATE = Field("date", ("event_date", "date", "occurrence_date", "loss_date"), Table.numbers)

# By the key of a class: the roles that it can name, and the columns that tell a table's header.
ROLES = {
    "events": ("event", "rate", "loss", *SD_ROLES, "exposure"),
    "years": ("year", "event", "loss", "sample", "date", *SD_ROLES, "exposure"),
    "occurrences": ("event", "year"),
}
_LABELS = {"events": [EVENT_OR_ID], "years": [EVENT, YEAR, SAMPLE], "occurrences": [EVENT, YEAR]}
_FIGURES = {"events": [RATE, LOSS, SD, EXPOSURE], "years": [LOSS], "occurrences": []}

OF_LOSSES = (  # the unused columns that would change any catalogue's losses
    replace(concerns.SHARE, cure="make sure that the losses are for the share that you want"),
    replace(concerns.CURRENCY, cure="convert the losses, or choose one currency with `where`"),
    concerns.VALUATION,
    concerns.BASIS,
    concerns.WEIGHT,
)


def catalogue_layout(
    kind: str, named: Sequence[Mapping[str, str]], classes: Sequence[str] = ()
) -> Layout:
    """The layout of a table that several classes may share. `named` has each one's columns."""
    headings = [heading for each in named for heading in each.values()]
    labels = [name for each in _LABELS[kind] for name in each.headings]
    labels += [each.get(role, "") for each in named for role in ("event", "year")]
    known = [*_LABELS[kind], *_FIGURES[kind]]
    return layout_of(known, {}, *headings, *classes, labels=labels, totals_are_marked=True)


def loss_column(table: Table, class_name: str) -> str:
    """The column of losses. One of figures with the class's name comes before the usual ones."""
    own = table.find([class_name]) if class_name and "loss" not in table.named else None
    if own and [own] not in table.account.roles.values() and table.column(own).is_numeric:
        LOSS.use(table, own)
    return LOSS.require(table)


def models_of(table: Table) -> Array | None:
    """Each row's model, which is part of an event's name, since each numbers its own events."""
    heading = MODEL.find(table)
    return MODEL.read(table, heading) if heading else None


def unused_sd(table: Table, *, asks: bool) -> Concern | None:
    """The concern that an sd is missed: a layer above the mean losses would then cost nothing."""
    if not table.named.keys().isdisjoint(SD_ROLES):
        return None
    return replace(
        concerns.SPREAD,
        # Vendors run their words together, as in GROSSSD and PERSPSTDDEV. USD is a currency.
        words=concerns.SPREAD.words + r"|sd\w+|\w+(?<!^u)(?<!_u)sd|\w+std\w*",
        cure='sd = "{heading}"',
        asks_on=Evidence.HEADING if asks else None,
        denial="" if any(map(table.role, SD_ROLES)) else 'sd = "none"',
    )


def unequal_years(year: str) -> Concern:
    """The concern that years have weights: one value in each year, and not the same in all."""

    def weighs_years(column: TableColumn) -> bool:
        if not (column.column.is_numeric and column.varies):
            return False
        by_year = column.table.groups([year]).max()
        return bool(column.table.groups([year, column.heading]).max() == by_year)

    words = r"weights?|weighting|wt|prob|probability|likelihood"
    cure = "resample the years until all are equally likely"
    return Concern("a weight of each year", words, could_matter=weighs_years, cure=cure)


def first_year(least: int, periods: int) -> int:
    """The first of so many years, given the least in a table: 1, 0, or a calendar year."""
    is_calendar = least > periods and 1000 < least < 3000
    return least if least == 0 or is_calendar else 1


def end_to_end(parts: Sequence[Array]) -> Array:
    """Identifiers from several tables, in which 7 and "7" are the same."""
    if len(parts) == 1:
        return parts[0]
    if any(part.dtype == object for part in parts):
        parts = [np.array([label_of(each) for each in part.tolist()], object) for part in parts]
    return np.concatenate(parts)
