"""A risk profile, with a row for each band of sums insured; or a schedule, with one a risk."""

import math
from collections.abc import Iterator, Mapping
from functools import partial
from typing import NamedTuple

import numpy as np

from actsim.core.arrays import Array, Floats
from actsim.core.rounding import listing
from actsim.errors import InputError
from actsim.files.cells.names import key_of
from actsim.files.claims.catalogue_columns import Columns, of_one_kind
from actsim.files.claims.risks.bands import middles_of, sign_of_bands, text_bands
from actsim.files.claims.risks.headings import (
    AVERAGES,
    LOWER_EDGES,
    RISK_NUMBERS,
    UPPER_EDGES,
    USUAL,
)
from actsim.files.tables.table import Table
from actsim.files.tables.units import note_unlike_units
from actsim.files.unused.meanings import (
    BASIS,
    CURRENCY,
    DEDUCTIBLE,
    LIMIT,
    SHARE,
    VALUATION,
    Evidence,
    Unused,
)
from actsim.files.unused.rule import Concern, Twins, check_unused
from actsim.laws.severity.mbbefd import B_RANGE, LARGEST_C, LARGEST_G, Curve

NAMED_CURVES = {"y1": 1.5, "y2": 2.0, "y3": 3.0, "y4": 4.0, "lloyds": 5.0, "lloyd_s": 5.0}
LARGEST_LOSS_RATIO = 5
MOST_BANDS = 200  # A longer table with no sign of bands is a schedule.
_AMOUNTS = ("premium", "sum_insured", "total_sum_insured", "upper edge", "deductible", "limit")
_TERMS = {"share": SHARE, "limit": LIMIT, "deductible": DEDUCTIBLE}


class RiskRows(NamedTuple):
    """The amounts are the insurer's share."""

    sums_insured: Floats
    deductibles: Floats
    limits: Floats  # infinite where there is none
    premiums: Floats
    loss_ratios: Floats
    curve: Curve


class _Fields:
    """Each role's values: from the job's one number, from the column it names, or a usual one."""

    def __init__(self, table: Table, given: Mapping[str, str | float], key: str) -> None:
        self.table = table
        self.key = key
        self.given = given
        named = {role: value for role, value in given.items() if isinstance(value, str)}
        self.constants = {role: value for role, value in given.items() if role not in named}
        if key_of(named.get("curve", "")) in NAMED_CURVES and not table.find([named["curve"]]):
            self.constants["curve"] = NAMED_CURVES[key_of(named.pop("curve"))]
        self.columns = Columns(table, named, key)

    def heading(self, role: str) -> str | None:
        if role in self.constants:
            return None
        if role not in self.given and self.table.find(USUAL[role]):
            return self.columns.only(role, USUAL[role])
        return self.columns.optional(role, ())

    def has(self, role: str) -> bool:
        return role in self.constants or self.heading(role) is not None

    def values(self, role: str, blank: float | None = None) -> Floats:
        """`blank` is what an empty cell or no column stands for, if anything may."""
        if heading := self.heading(role):
            found = self.table.amounts(
                heading, blank=blank is not None, dash=math.nan if blank else 0
            )
            return np.where(np.isnan(found), blank or 0.0, found)
        value = self.constants.get(role, blank)
        if value is None:
            raise InputError(
                f"{self.key}.{role}: {self.table.name} has no column {role}; give one number for "
                f"all risks, or name one of {listing(list(map(repr, self.table.headings)))}"
            )
        return np.full(len(self.table), value, float)

    def refuse(self, bad: Array, role: str, problem: str) -> None:
        if heading := self.heading(role):
            self.table.refuse(bad, heading, problem)
        elif bad.any():
            raise InputError(f"{self.key}.{role}: {problem}")


def read_risks(
    table: Table, given: Mapping[str, str | float], key: str, *, checks_totals: bool
) -> RiskRows:
    """Rows with no premium are left out, since they have no loss."""
    fields = _Fields(of_one_kind(table, key), given, key)
    premiums = fields.values("premium")
    if not premiums.any():
        raise InputError(f"{key}.premium: no risk of {table.name} has any")
    if checks_totals:
        _refuse_unmarked_total(fields, premiums)
    fields = _Fields(fields.table.without(premiums == 0, "no premium"), given, key)
    insured = _sums_insured(fields)
    ratios = fields.values("loss_ratio")
    fields.refuse(ratios > LARGEST_LOSS_RATIO, "loss_ratio", "is a share; for 55% write 0.55")
    if not ratios.any():
        raise InputError(f"{key}.loss_ratio: is 0 for every risk")
    deductibles = _term(fields, "deductible", insured, blank=0.0)
    limits = _term(fields, "limit", insured, blank=math.inf)
    fields.refuse(limits == 0, "limit", "is 0; leave it empty where there is no limit")
    fields.refuse(
        deductibles >= insured,
        "deductible",
        "reaches the sum insured, so that the premium pays for no claim; mend or delete the risk",
    )
    shares = _shares(fields)
    rows = RiskRows(
        sums_insured=shares * insured,
        deductibles=shares * deductibles,
        limits=shares * limits,
        premiums=premiums[premiums > 0],
        loss_ratios=ratios,
        curve=_curve(fields),
    )
    table.account.totals["premium"] = float(premiums.sum())
    edges = (table.find(LOWER_EDGES), table.find(UPPER_EDGES), text_bands(table))
    numbers = table.find(RISK_NUMBERS)
    # A band may be split by occupancy, and a risk by cover; but neither by year.
    twins = Twins(
        [numbers] if numbers else edges,
        "are added up",
        least_share=0.5,
        only_if=lambda column: column.holds_times,
    )
    check_unused(fields.table, *_concerns(fields), twins, known=edges)
    if compared := list(filter(None, map(table.role, _AMOUNTS))):
        note_unlike_units(compared, table.account)
    return rows


def _concerns(fields: _Fields) -> Iterator[Concern]:
    """A column that is headed like a term is left out only if the job has settled that term."""
    for role, meaning in _TERMS.items():
        cure = f'{role} = "{{heading}}"'
        if role == "share":
            cure += (
                " if sums insured, deductibles and limits are for 100% and premiums are "
                "for your share"
            )
        denial = f'{role} = "{fields.table.role(role) or "none"}"'
        is_open = partial(_is_open, fields, role)
        yield Concern(meaning, cure, Evidence.HEADING, only_if=is_open, denial=denial)
    yield Concern(VALUATION, "choose one of its values with `where`", only_if=_has_few_values)
    yield Concern(BASIS, "choose one of its values with `where`")
    yield Concern(CURRENCY, "convert the amounts, or choose one currency with `where`")


def _has_few_values(column: Unused) -> bool:
    """As the dates of several copies of a book have, unlike those of each risk's own survey."""
    return 2 * len(column.sampled_labels) <= min(len(column.table), 24)


def _is_open(fields: _Fields, role: str, column: Unused) -> bool:
    """`Layer deductible` is settled by the job's `limit`, as by its `deductible`."""
    roles = {each for each, meaning in _TERMS.items() if meaning.is_named_by(column.heading)}
    return fields.given.keys().isdisjoint({role, *roles})


def _refuse_unmarked_total(fields: _Fields, premiums: Floats) -> None:
    is_sum = np.isclose(2 * premiums, premiums.sum(), rtol=1e-5) & (len(premiums) > 3)
    is_sum[1:-1] = False
    problem = 'is the sum of the others; delete the row, or give totals = "keep"'
    fields.refuse(is_sum, "premium", problem)


def _sums_insured(fields: _Fields) -> Floats:
    """Of one risk. A band's total must not be taken for that."""
    table = fields.table
    role = "sum_insured"
    bands = text_bands(table)
    average = None if role in fields.given else table.find(AVERAGES)
    if "total_sum_insured" not in fields.given and (role in fields.given or average):
        if average:
            fields.columns.use(role, average)
        insured = table.amounts(average) if average else fields.values(role)
    elif fields.has("total_sum_insured"):
        role = "total_sum_insured"
        insured = fields.values(role) / _counts(fields)
    elif (heading := fields.heading(role)) and heading != bands:
        if sign := _sign_of_bands(fields):
            raise InputError(
                f"{fields.key}: by {sign!r}, the rows of {table.name} are bands, so say what "
                f'{heading!r} is: sum_insured = "{heading}" for one risk\'s, or '
                f'total_sum_insured = "{heading}" for the whole band\'s'
            )
        insured = fields.values(role)
    else:
        insured = _middles(fields, bands)
    is_zero = insured == 0
    if is_zero.any():
        heading = table.role(role) or table.role("upper edge") or role
        table.refuse(is_zero, heading, "is 0 for a risk that has a premium")
    return insured


def _sign_of_bands(fields: _Fields) -> str | None:
    if fields.has("count") and np.any(fields.values("count", blank=1.0) > 1):
        return fields.heading("count") or "count"
    return sign_of_bands(fields.table)


def _counts(fields: _Fields) -> Floats:
    """How many risks share each total sum insured."""
    table = fields.table
    if not fields.has("count") and (len(table) <= MOST_BANDS or sign_of_bands(table)):
        raise InputError(
            f"{fields.key}.count: the rows of {table.name} may be bands, whose total sum insured "
            "is not that of one risk; name the column of their numbers of risks, or give "
            "count = 1 if each row is one risk"
        )
    counts = fields.values("count", blank=None if fields.has("count") else 1.0)
    fields.refuse(counts == 0, "count", "is 0 in a band that has a premium")
    return counts


def _middles(fields: _Fields, bands: str | None) -> Floats:
    table = fields.table
    lower = fields.columns.use("lower edge", table.find(LOWER_EDGES))
    upper = fields.columns.use("upper edge", table.find(UPPER_EDGES))
    if lower and upper:
        middles = (table.amounts(lower) + table.amounts(upper)) / 2
    elif bands:
        fields.columns.use("sum_insured", bands)
        middles = middles_of(table, bands)
    else:
        return fields.values("sum_insured")
    table.account.note(
        "band_middles", "put each band's risks at the middle of its edges, for want of their mean."
    )
    return middles


def _shares(fields: _Fields) -> Floats:
    if not fields.has("share"):
        return np.ones(len(fields.table))
    shares = fields.values("share")
    heading = fields.heading("share")
    if heading and "%" in heading and not fields.table.column(heading).text_like(".*%.*").any():
        if shares.max() > 1:
            shares = shares / 100
        else:
            fields.table.account.note(
                "per_cent_heading", f"in {heading!r}, took 1 to be 100%, and not 1%."
            )
    problem = "must be above 0 and at most 1; for 25% write 0.25"
    fields.refuse((shares == 0) | (shares > 1), "share", problem)
    return shares


def _term(fields: _Fields, role: str, insured: Floats, blank: float) -> Floats:
    amounts = fields.values(role, blank)
    is_like_a_share = (amounts > 0) & (amounts <= 1) & (amounts < 1e-4 * insured)
    if heading := fields.heading(role):
        is_like_a_share |= fields.table.own(fields.table.column(heading).text_like(".*%.*"))
        is_like_a_share |= ("%" in heading) & (amounts > 0) & (amounts <= 100)
    fields.refuse(is_like_a_share, role, "looks like a share of the sum insured; give the amount")
    return amounts


def _curve(fields: _Fields) -> Curve:
    if "curve" not in fields.given and (fields.has("b") or fields.has("g")):
        b = fields.values("b")
        g = fields.values("g")
        lowest, highest = B_RANGE
        fields.refuse((b < lowest) | (b > highest), "b", f"must be from {lowest:g} to {highest:g}")
        fields.refuse((g < 1) | (g > LARGEST_G), "g", f"must be from 1 to {LARGEST_G:g}")
        return Curve(np.log(b), np.log(g))
    heading = fields.heading("curve")
    if heading and not fields.table.column(heading).is_numeric:
        names, places = np.unique(fields.table.labels(heading), return_inverse=True)
        c = np.array([NAMED_CURVES.get(key_of(name), math.nan) for name in names])[places]
        fields.refuse(np.isnan(c), "curve", "is neither a Swiss Re c, nor Y1 to Y4, nor Lloyd's")
    else:
        c = fields.values("curve")
    fields.refuse(c > LARGEST_C, "curve", f"is a Swiss Re c, from 0 to {LARGEST_C}")
    return Curve.swiss_re(c)
