"""A listing that has each claim at several valuations, of which the latest is taken."""

import re

import numpy as np
import pandas as pd

from actsim.core.arrays import Array, Floats, Integers
from actsim.errors import InputError
from actsim.files.cells.column import Column
from actsim.files.cells.names import key_of
from actsim.files.claims import fields
from actsim.files.claims.amount_columns import Meaning, meaning_of
from actsim.files.claims.claim_numbers import claim_numbers
from actsim.files.columns.concerns import VALUATION
from actsim.files.columns.dates import CENTURY_TURNS, readings_of
from actsim.files.columns.fields import Field
from actsim.files.columns.periods import coded, in_time
from actsim.files.columns.traits import TableColumn
from actsim.files.tables.table import Table

_MOVEMENTS = (
    r"increment|movement|change|transaction|payment|in_(the_)?(year|period|quarter|month)"
    r"|mouvement|variation|reglement|zahlung|veranderung|mutatie"
)
_AGES = "dev|lag|abwicklung|ontwikkeling"  # A triangle by these is as often incremental.
_AGE = r"\D*\d{1,4}\D*"  # as 12m, DY 3 or YE2021
# Dec-21, Q4 21 or 12.2021
_PART_AND_YEAR = r"(?i)([^\W\d]{3}|q[1-4])[- ](\d\d)$|(\d\d?)\.((?:19|20)\d\d)$"
OLDEST = 1000  # months of development
_QUARTER = r"(?i)(?<![a-z])[qhst] ?\d"
_CEDANTS = ("cedant", "cedent", "cédante", "zedent", "company", "insurer")
_OWNER = Field("owner", (*_CEDANTS, *fields.POLICY_NUMBER.headings))  # who numbers the claims
MOST_FALLS = 0.1  # the share of steps in which a cumulative amount paid may fall


def at_latest_valuation(table: Table, date_order: str | None = None) -> Table:
    """The rows of each claim's latest valuation; or all rows, if the table has no valuations."""
    named = table.rules.get("valuation")
    headings = [table.heading(named, "valuation")] if named else _valuation_columns(table)
    numbers = claim_numbers(table) if headings else None
    if numbers is None:
        if named:
            raise InputError(
                "valuation: needs a column of claim numbers, like `Claim No`, "
                f"and {table.name} has none"
            )
        return table

    claims = _claims_of(table, numbers)
    revaluing = []
    for heading in headings:
        valuations = table.own(table.column(heading).codes)
        if np.any(valuations != _of_its_claim(valuations, claims, "first")):
            revaluing.append(heading)
    if named or revaluing:
        table.account.roles |= {"claim number": [numbers], "valuation": revaluing or headings}
    if not revaluing:
        return table
    # A valuation's year comes before its month or quarter.
    revaluing.sort(key=lambda heading: not TableColumn(table, heading).holds_times)
    return _latest(table, revaluing, claims, date_order)


def _valuation_columns(table: Table) -> list[str]:
    """The columns of valuations. One in a filter counts too, since `<=` may leave several."""
    taken = set().union(*table.account.roles.values())
    free = [heading for heading in table.headings if heading not in taken]
    return [heading for heading in free if VALUATION.evidence_in(TableColumn(table, heading))]


def _of_its_claim(values: Array, claims: Integers, statistic: str) -> Array:
    return pd.Series(values).groupby(claims).transform(statistic).to_numpy()


def _claims_of(table: Table, numbers: str) -> Integers:
    """A code for each row's claim. A row with no number is a claim by itself.

    If most numbers that repeat do so with another date of loss, they start again each year.
    Otherwise a date that differs was corrected. The same goes for another cedant or policy.
    """
    claims = table.groups([numbers])
    keys = [numbers]
    date = table.role("date") or fields.DATE_OR_YEAR.usual_in(table)
    for key in filter(None, [_OWNER.find(table), date]):
        split = table.groups([*keys, key])
        # A column that would leave a named valuation nothing to do is that valuation's own year.
        is_its_year = table.rules.get("valuation") and key == date and split.max() + 1 == len(table)
        repeated_numbers = np.count_nonzero(np.bincount(claims) > 1)
        if 2 * (split.max() - claims.max()) > repeated_numbers and not is_its_year:
            claims = split
            keys.append(key)
    has_number = table.filled(numbers)
    return np.where(has_number, claims, len(table) + np.arange(len(table)))


def _with_its_century(found: re.Match[str]) -> str:
    part, year = filter(None, found.groups())
    century = "19" if int(year) >= CENTURY_TURNS else "20"
    return f"{part}-{(century + year)[-4:]}"


def _times(table: Table, heading: str, date_order: str | None) -> list[Array]:
    """Numbers that rise with each row's valuation, for each way to read the column."""
    distinct = set(table.labels(heading))
    are_one_series = len({label[:-2] for label in distinct}) == 1  # as Mth 12 and Mth 60 are
    if not are_one_series and all(re.fullmatch(_PART_AND_YEAR, label) for label in distinct):
        codes, written = table.column(heading).coded
        in_full = [re.sub(_PART_AND_YEAR, _with_its_century, label) for label in written]
        table = table.with_column(heading, Column.of(in_full).take(codes))
    labels = table.labels(heading)
    if table.column(heading).is_numeric and not TableColumn(table, heading).holds_times:
        values = table.numbers(heading)
        # Others may be dates with the day or the month first, as 31122021 or 1221.
        if values.max() < OLDEST or 1950 <= values.min() <= values.max() < 100_000:
            return [values]
    elif all(re.fullmatch(_AGE, label) for label in set(labels)):
        if len({re.sub(r"\d", "", label) for label in set(labels)}) == 1:
            return [coded(labels)[1]]
    elif all(re.search(_QUARTER, label) for label in set(labels)):
        return [in_time(labels, heading).of_row]
    return [dates.days.astype(np.int64) for dates in readings_of(table, heading, date_order)]


def _ranks(table: Table, heading: str, claims: Integers, date_order: str | None) -> Integers:
    """Each row's valuation in the order of time, from 0."""
    times, *rivals = _times(table, heading, date_order)
    is_latest = times == _of_its_claim(times, claims, "max")
    for rival in rivals:
        table.refuse(
            is_latest != (rival == _of_its_claim(rival, claims, "max")),
            heading,
            "nothing tells the day from the month, and so which valuation is the latest; "
            "write dates as 2024-12-31",
        )
    return np.unique(times, return_inverse=True)[1]


def _latest(table: Table, headings: list[str], claims: Integers, date_order: str | None) -> Table:
    """Each claim's latest rows. `headings` make up the valuation, as its year and month do."""
    times = np.zeros(len(table), np.int64)
    for heading in headings:
        ranks = _ranks(table, heading, claims, date_order)
        times = times * (ranks.max() + 1) + ranks
    is_latest = times == _of_its_claim(times, claims, "max")
    heading = headings[0]
    amount = str(table.role("amount"))
    is_named = bool(table.rules.get("valuation"))
    if not is_named and _may_be_movements(amount, heading, table.rough(amount), claims, times):
        raise InputError(
            f"{table.name} has claims at several {heading!r}, and {amount!r} may be the movement "
            f"since the one before. If so, add up each claim's rows; if it is the claim's total "
            f"so far, give --valuation {heading!r}"
        )
    table.note(
        "latest_valuation",
        f"took each claim at its latest {heading!r}; "
        f"if each row is a claim of its own, give --ignore {heading!r}.",
    )
    parts = pd.Series(times).groupby([claims, times]).transform("size").to_numpy()
    if np.any(lost_a_part := is_latest & (parts < _of_its_claim(parts, claims, "max"))):
        table.warn(
            "parts_valued_apart",
            f"{table.rows_named(lost_a_part)}: the claim has fewer rows at its latest "
            f"{heading!r} than before. If its parts are valued apart, give each its own number.",
        )
    return table.without(~is_latest, "an earlier valuation", noted=False)


def _may_be_movements(
    amount: str, valuation: str, amounts: Floats, claims: Integers, times: Array
) -> bool:
    """Whether amounts may be increments: by their heading, or as they are negative or fall."""
    if re.search(_MOVEMENTS, key_of(amount)) and "cum" not in key_of(amount):
        return True
    order = np.lexsort([times, claims])
    is_step = (np.diff(claims[order]) == 0) & (np.diff(times[order]) > 0)
    steps = np.diff(amounts[order])[is_step]
    if np.any(amounts[order][1:][is_step] < 0):
        return True
    meaning = meaning_of(amount)
    is_by_age = bool(re.search(_AGES, key_of(valuation)))
    should_rise = meaning is Meaning.PAID or (is_by_age and meaning is not Meaning.INCURRED)
    return bool(should_rise and np.count_nonzero(steps < 0) > MOST_FALLS * len(steps))
