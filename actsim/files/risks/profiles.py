"""A risk profile, with a row for each band of sums insured; or a schedule, with one a risk."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from actsim.core.arrays import Floats
from actsim.errors import InputError
from actsim.files.catalogues.choices import of_one_kind
from actsim.files.cells.names import key_of
from actsim.files.columns import concerns
from actsim.files.columns.fields import Field, layout_of
from actsim.files.columns.traits import TableColumn
from actsim.files.columns.unused import Twins, check_unused
from actsim.files.risks import fields
from actsim.files.risks.bands import middles_of, sign_of_bands, text_bands
from actsim.files.tables.options import Layout
from actsim.files.tables.table import Table
from actsim.files.tables.totals.rule import without_unmarked_total
from actsim.files.tables.units import note_unlike_units
from actsim.laws.severity.mbbefd import Curve

MOST_BANDS = 200  # A longer table with no sign of bands is a schedule.
_AMOUNTS = ("premium", "sum_insured", "total_sum_insured", "upper edge", "deductible", "limit")


class RiskRows(NamedTuple):
    """The figures of each risk or band. The amounts are the insurer's share."""

    sums_insured: Floats
    deductibles: Floats
    limits: Floats  # infinite where there is none
    premiums: Floats
    loss_ratios: Floats
    curve: Curve


def risks_layout(named: Mapping[str, str | float]) -> Layout:
    known = (*fields.NAMED, fields.LOWER_EDGE, fields.UPPER_EDGE)
    return layout_of(known, named, totals_are_marked=True)


def read_risks(table: Table) -> RiskRows:
    """The risks of a table that was read with `risks_layout`, less those with no premium."""
    curve = str(table.named.get("curve", ""))
    if key_of(curve) in fields.NAMED_CURVES and not table.find([curve]):
        table = replace(table, named={**table.named, "curve": fields.NAMED_CURVES[key_of(curve)]})
    table = of_one_kind(table)
    table = without_unmarked_total(table, [fields.PREMIUM.use(table)])
    premiums = fields.PREMIUM.read(table)
    if not premiums.any():
        raise InputError(f"{table.key}.premium: no risk of {table.name} has any")
    table = table.without(premiums == 0, "no premium")
    insured = _sums_insured(table)
    ratios = fields.LOSS_RATIO.read(table)
    if not ratios.any():
        raise InputError(f"{table.key}.loss_ratio: is 0 for every risk")
    deductibles = _term(table, fields.DEDUCTIBLE, insured)
    limits = _term(table, fields.LIMIT, insured)
    problem = (
        "reaches the sum insured, so that the premium pays for no claim; mend or delete the risk"
    )
    fields.DEDUCTIBLE.refuse(table, deductibles >= insured, problem)
    shares = fields.SHARE.read(table) if fields.SHARE.is_in(table) else 1.0
    rows = RiskRows(
        sums_insured=shares * insured,
        deductibles=shares * deductibles,
        limits=shares * limits,
        premiums=premiums[premiums > 0],
        loss_ratios=ratios,
        curve=_curve(table),
    )
    table.account.totals["premium"] = float(premiums.sum())
    _check_unused(table)
    if compared := list(filter(None, map(table.role, _AMOUNTS))):
        note_unlike_units(compared, table.account)
    return rows


def _check_unused(table: Table) -> None:
    edges = (fields.LOWER_EDGE.find(table), fields.UPPER_EDGE.find(table), text_bands(table))
    numbers = fields.RISK_NUMBER.find(table)
    # A band may be split by occupancy, and a risk by cover; but neither by year.
    keys = [numbers] if numbers else edges
    twins = Twins(keys, "are added up", least_share=0.5, only_if=lambda x: x.holds_times)
    valuation = replace(concerns.VALUATION, only_if=_has_few_values)
    terms = (fields.SHARE, fields.LIMIT, fields.DEDUCTIBLE)
    check_unused(table, *terms, valuation, concerns.BASIS, concerns.CURRENCY, twins, known=edges)


def _has_few_values(column: TableColumn) -> bool:
    """Whether it has few dates, as copies of a book do and the surveys of its risks do not."""
    return 2 * len(column.sampled_labels) <= min(len(column.table), 24)


def _sums_insured(table: Table) -> Floats:
    """The sum insured of one risk in each row. A band's total must not be taken for that."""
    field = fields.SUM_INSURED
    bands = text_bands(table)
    is_named = "sum_insured" in table.named
    if "total_sum_insured" not in table.named and (is_named or fields.AVERAGE.use(table)):
        insured = field.read(table)
    elif fields.TOTAL_SUM_INSURED.is_in(table):
        field = fields.TOTAL_SUM_INSURED
        insured = field.read(table) / _counts(table)
    elif (heading := field.use(table)) and heading != bands:
        if sign := _sign_of_bands(table):
            raise InputError(
                f"{table.key}: by {sign!r}, the rows of {table.name} are bands, so say what "
                f'{heading!r} is: sum_insured = "{heading}" for one risk\'s, or '
                f'total_sum_insured = "{heading}" for the whole band\'s'
            )
        insured = field.read(table)
    else:
        insured = _middles(table, bands)
    problem = "is 0 for a risk that has a premium"
    field.refuse(table, insured == 0, problem, table.role(field.role) or table.role("upper edge"))
    return insured


def _sign_of_bands(table: Table) -> str | None:
    counts = replace(fields.COUNT, blank=1.0, dash=math.nan, checks=()).read(table)
    if np.any(counts > 1):
        return table.role("count") or "count"
    return sign_of_bands(table)


def _counts(table: Table) -> Floats | float:
    """How many risks share each total sum insured."""
    if fields.COUNT.is_in(table):
        return fields.COUNT.read(table)
    if len(table) <= MOST_BANDS or sign_of_bands(table):
        raise InputError(
            f"{table.key}.count: the rows of {table.name} may be bands, whose total sum insured "
            "is not that of one risk; name the column of their numbers of risks, or give "
            "count = 1 if each row is one risk"
        )
    return 1.0


def _middles(table: Table, bands: str | None) -> Floats:
    lower = fields.LOWER_EDGE.use(table)
    upper = fields.UPPER_EDGE.use(table)
    if lower and upper:
        middles = (fields.LOWER_EDGE.read(table) + fields.UPPER_EDGE.read(table)) / 2
    elif bands:
        fields.SUM_INSURED.use(table, bands)
        middles = middles_of(table, bands)
    else:
        return fields.SUM_INSURED.read(table)
    table.note(
        "band_middles", "put each band's risks at the middle of its edges, for want of their mean."
    )
    return middles


def _term(table: Table, field: Field, insured: Floats) -> Floats:
    amounts = field.read(table)
    is_like_a_share = (amounts > 0) & (amounts <= 1) & (amounts < 1e-4 * insured)
    if heading := field.use(table):
        is_like_a_share |= table.own(table.column(heading).text_like("%"))
        is_like_a_share |= ("%" in heading) & (amounts > 0) & (amounts <= 100)
    field.refuse(table, is_like_a_share, "looks like a share of the sum insured; give the amount")
    return amounts


def _curve(table: Table) -> Curve:
    if "curve" not in table.named and (fields.B.is_in(table) or fields.G.is_in(table)):
        return Curve(np.log(fields.B.read(table)), np.log(fields.G.read(table)))
    return Curve.swiss_re(fields.CURVE.read(table))
