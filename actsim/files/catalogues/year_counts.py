"""How many periods and samples a year loss table has. Those with no loss have no row."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from actsim.core.arrays import Floats
from actsim.core.rounding import counted
from actsim.errors import InputError
from actsim.files.catalogues import fields
from actsim.files.tables.account import Account
from actsim.files.tables.filters import conditions_of, kept_by
from actsim.files.tables.frames import frame_table
from actsim.files.tables.table import Table

MOST_YEARS = 10**8
MOST_SAMPLES = 10**6
SINGLE_PRECISION = 2e-7
ROUGH_WEIGHT = 5e-5  # Below it, the printed decimals leave the periods open by more than 1%.
FEW_ROWS = 5  # If a sample has fewer, the next one could well have had none.


class Stated(NamedTuple):
    """What the job says of a table's size."""

    years: int | None = None  # periods x samples
    samples: int | None = None  # of each period


class Samples(NamedTuple):
    ids: Floats  # rising
    may_go_on: bool = False  # whether samples with no loss could follow the last
    are_sparse: bool = False  # whether that is likely


ONE_SAMPLE = Samples(np.ones(1))


def samples_of(table: Table, heading: str, stated: int | None) -> Samples:
    """The samples that were drawn and pass the filter, even those that left no row."""
    whole = replace(table, picked=None)
    whole = whole.take(~np.isnan(whole.rough(heading)))
    where = conditions_of(table.rules.get("where"))
    conditions = [each for each in where if table.find([each.column]) == heading]
    chosen = np.unique(whole.take(kept_by(whole, conditions)).rough(heading))
    if conditions and len(chosen) == 1 and chosen[0] < 0:
        return Samples(chosen)  # a statistic, such as Oasis's mean loss at -1
    if chosen[-1] < 0:
        raise InputError(
            f"{table.key}: {table.name} has no samples, only statistics with a negative {heading}; "
            f"to take Oasis's mean losses, give where = {{ {heading} = -1 }}"
        )
    written = whole.rough(heading)
    present, rows = np.unique(written[written >= 0], return_counts=True)
    is_listed = any(each.sign == "=" and not _has_sign(each.value) for each in conditions)
    if is_listed:
        return Samples(chosen[chosen >= 0])
    if present[-1] > MOST_SAMPLES:
        raise InputError(
            f"{table.key}.sample: {heading!r} in {table.name} does not count samples from 1, "
            f"up to the limit of {MOST_SAMPLES:,}"
        )
    first = min(present[0], 1)
    if stated and first + stated <= present[-1]:
        raise InputError(
            f"{table.key}.samples: is {stated:,}, but {table.name} has {heading} {present[-1]:.0f}"
        )
    drawn = np.arange(first, first + stated if stated else present[-1] + 1)
    are_sparse = len(present) < len(drawn) or rows.min() < FEW_ROWS
    # The filter is tried on every id, and on the next, to see whether it leaves the end open.
    tried = np.concatenate([np.unique(written[written < 0]), drawn, drawn[-1:] + 1])
    passes = kept_by(frame_table(pd.DataFrame({heading: tried}), Account(table.name)), conditions)
    may_go_on = bool(passes[-1]) and not stated
    return Samples(drawn[passes[-len(drawn) - 1 : -1]], may_go_on, may_go_on and are_sparse)


def _has_sign(value: object) -> bool:
    """Whether a filter's value holds its own sign, as in where = { SampleId = ">0" }."""
    return str(value).startswith(("<", ">", "!"))


def _period_weight(table: Table) -> float | None:
    """The chance of each period, if the table gives it."""
    weights = fields.WEIGHT.read_if_any(table)
    if weights is None or np.isnan(weights).all():
        return None
    differs = ~np.isclose(weights, np.nanmax(weights), rtol=1e-6, atol=0)
    problem = "differs from the other weights; every year must be as likely as any other"
    fields.WEIGHT.refuse(table, differs, problem)
    return float(weights[0]) if 0 < weights[0] < 1 else None


def _is_rounded(weight: float) -> bool:
    return round(weight, fields.OASIS_DECIMALS) == weight


def _has_weight(periods: float, weight: float) -> bool:
    """Whether 1 / periods is this weight, perhaps as rounded for printing."""
    slack = 0.5 / 10**fields.OASIS_DECIMALS if _is_rounded(weight) else 0.0
    return abs(1 / periods - weight) <= slack + SINGLE_PRECISION * weight


def _stated_periods(weight: float) -> int | None:
    """1 / weight; or None if rounding hides it, as 0.000033 does 30,000 and 30,303 periods."""
    periods = round(1 / weight)
    is_exact = abs(periods * weight - 1) < SINGLE_PRECISION
    near = range(max(periods - 1, 1), periods + 2)
    is_alone = [each for each in near if _has_weight(each, weight)] == [periods]
    return periods if is_exact or is_alone else None


def size_of(table: Table, samples: Samples, years: int | None) -> tuple[int, int]:
    """The number of periods, and of the samples of each. `years` is the job's `count`."""
    weight = _period_weight(table)
    seen = len(samples.ids)
    if years is None:
        return _periods_by_weight(table, samples, weight), seen
    if not years % seen and (weight is None or _has_weight(years // seen, weight)):
        return years // seen, seen
    if weight is None:
        raise InputError(
            f"{table.key}.count: is {years:,}, but must be the number of periods times the "
            f"{seen:,} samples of {table.name}; if later samples had no loss, give `samples`"
        )
    drawn = round(years * weight)
    if samples.may_go_on and drawn > seen and not years % drawn:
        periods = years // drawn
        if _has_weight(periods, weight):
            table.note(
                "years_assumed",
                f"took {drawn:,} samples of {periods:,} periods, by `count` and the weights; "
                f"those after the first {seen:,} have no loss.",
            )
            return periods, drawn
    raise InputError(
        f"{table.key}.count: is {years:,}, but by its weights {table.name} has {1 / weight:,.0f} "
        f"periods of {counted(seen, 'sample')}, which make {seen / weight:,.0f} years"
    )


def _periods_by_weight(table: Table, samples: Samples, weight: float | None) -> int:
    seen = len(samples.ids)
    periods = _stated_periods(weight) if weight else None
    if weight is None or periods is None:
        times = f", times its {seen:,} samples" if seen > 1 else ""
        raise InputError(
            f"{table.key}.count: give the number of years that were simulated for {table.name}"
            f"{times}; its rows cannot tell, as years with no loss are absent"
        )
    if periods * seen > MOST_YEARS:
        raise InputError(
            f"{table.key}: {table.name} has {periods:,} periods of {counted(seen, 'sample')}, "
            f"and the limit is {MOST_YEARS:,} years in all; choose fewer samples with `where`"
        )
    table.note(
        "years_assumed",
        f"took {periods * seen:,} years: {periods:,} periods, by their weight, "
        f"of {counted(seen, 'sample')} each.",
    )
    if samples.are_sparse:
        table.warn(
            "absent_samples",
            f"took {counted(seen, 'sample')} of each period, but samples with no loss are absent. "
            "If more were drawn, every figure is too high; give `samples` or `count`.",
        )
    if weight < ROUGH_WEIGHT and _is_rounded(weight):
        half = 0.5 / 10**fields.OASIS_DECIMALS
        table.warn(
            "rounded_weight",
            f"took {periods:,} periods, but any number from {1 / (weight + half):,.0f} to "
            f"{1 / (weight - half):,.0f} has the weight {weight:f} to six decimals; give `count`.",
        )
    return periods
