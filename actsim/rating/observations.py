"""Claim counts and claim amounts, from the layouts in which users keep them."""

import re
from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from actsim.arrays import Array, Floats, Integers
from actsim.errors import InputError
from actsim.files.layout import key_of
from actsim.files.numbers import open_ended
from actsim.files.table import Table
from actsim.rating.years import PERIODS, are_years, by_year, tally_each_year
from actsim.rounding import listing

CLAIMS = (
    "claims", "numclaims", "number of claims", "claim count", "nclaims", "claimnb", "sinistres",
    "nombre de sinistres", "nb sinistres", "schäden", "schaeden", "anzahl schäden", "schadenzahl", "schadegevallen",
)  # fmt: skip
POLICIES = (
    "policies", "number of policies", "policyholders", "contracts", "polices", "nombre de polices", "contrats",
    "assurés", "effectif", "policen", "verträge", "polissen", "vehicles", "véhicules",
)  # fmt: skip
TALLIES = ("frequency", "count", "fréquence", "nombre", "anzahl", "häufigkeit", "aantal")
EXPOSURE = ("exposure", "exposition", "policy years", "durée", "jahreseinheiten", "versicherungsdauer", "années police")
AMOUNTS = (
    "amount", "loss", "claim amount", "cost", "severity", "paid", "incurred", "value", "montant", "coût", "charge",
    "betrag", "schadenhöhe", "schadenbetrag", "bedrag",
)  # fmt: skip
LOWER, UPPER = ("lower", "from", "min", "de", "von", "van"), ("upper", "to", "max", "à", "bis", "tot")
HEADINGS = (*CLAIMS, *POLICIES, *TALLIES, *EXPOSURE, *AMOUNTS, *LOWER, *UPPER)
_YES = {"1", "true", "yes", "y", "x", "oui", "vrai", "ja", "wahr"}
_NO = {"", "0", "false", "no", "n", "non", "faux", "nein", "nee", "falsch"}


@dataclass(frozen=True)
class Counts:
    """Distinct kinds of policy, and how many there are of each."""

    claims: Integers
    policies: Floats
    exposure: Floats
    open: Array  # whether the count means "so many or more"
    yearly: bool = False  # whether each "policy" is one year of a whole book

    @property
    def has_exposure(self) -> bool:
        return bool(np.any(self.exposure != 1))

    @property
    def top(self) -> int:
        """The last cell of a table of these counts, which stands for so many claims or more."""
        return int(self.claims[self.open].min() if self.open.any() else self.claims.max())

    def bands(self, most: int = 200) -> tuple[Floats, Floats]:
        """The exposures in narrow bands: the mean of each, and the policies in it."""
        distinct, band = np.unique(self.exposure, return_inverse=True)
        if len(distinct) > most:
            band = np.unique(np.floor((most - 1) * np.sqrt(self.exposure / distinct[-1])), return_inverse=True)[1]
        totals = np.bincount(band, self.policies)
        return np.bincount(band, self.policies * self.exposure) / totals, totals

    def cells(self) -> Floats:
        return np.bincount(np.minimum(self.claims, self.top), self.policies)


@dataclass(frozen=True)
class Amounts:
    """Claims known to lie between two amounts: equal for a single claim, the upper infinite if censored."""

    lower: Floats
    upper: Floats
    weights: Floats
    truncation: Floats  # a claim at or below this would not have been seen
    grouped: bool

    def take(self, kept: Array) -> "Amounts":
        return Amounts(self.lower[kept], self.upper[kept], self.weights[kept], self.truncation[kept], self.grouped)


def _how_many(table: Table, things: str) -> str | None:
    """A heading such as `Nombre de contrats`."""
    form = re.compile(rf"(?:number_of|nombre|nb|nbre|anzahl|aantal)_(?:de_|d_|der_)?(?:{things})[a-z]*")
    return next((heading for heading in table.headings if form.fullmatch(key_of(heading))), None)


def note_unused(table: Table, used: Collection[object], options: str) -> None:
    """A column of numbers that was passed over may be one that changes everything."""
    if others := [repr(heading) for heading in table.numeric_headings() if heading not in used]:
        taken = listing([repr(heading) for heading in table.headings if heading in used])
        table.notes.append(f"{table.name}: read {taken}, and not {listing(others)}; see {options}.")


def _in_years(table: Table, heading: str) -> Floats:
    for unit, words, in_a_year in (
        ("months", "months?|mois|monate?n?|maanden", 12),
        ("days", "days?|jours?|tagen?|dagen", 365.25),
    ):
        if re.search(rf"(?:^|_)(?:{words})(?:_|$)", key_of(heading)):
            table.notes.append(f"{table.name}: took {heading!r} to be in {unit}.")
            return table.amounts(heading) / in_a_year
    return table.amounts(heading)


def _count_columns(table: Table, claims: str | None, policies: str | None) -> tuple[str | None, str | None]:
    claims, policies = table.pick(claims, "claims", CLAIMS), table.pick(policies, "policies", POLICIES)
    numeric = table.numeric_headings()
    policies = policies or _how_many(table, "contra|police|polici|poliss|vertr|assur|versicherte|insured|vehic")
    if claims is None and len(numeric) == 2 and not table.find([*AMOUNTS, *EXPOSURE]):
        first = next(heading for heading in numeric if heading != policies)
        labels = table.labels(first, blank=True)[:3].tolist()
        if policies or labels == ["0", "1", "2"][: len(labels)]:
            claims, policies = first, next(heading for heading in numeric if heading != first)
            table.notes.append(f"{table.name}: took {claims!r} as claims and {policies!r} as policies.")
    if claims and not policies and not table.find(EXPOSURE):
        vague = ("number", "weight", "weights", "probability") if len(numeric) == 2 else ()
        policies = table.find(name for name in (*TALLIES, *vague) if key_of(name) != key_of(claims))
    return claims, policies


def holds_counts(table: Table) -> bool:
    grouped = table.find(LOWER) and table.find(UPPER)
    return not grouped and _count_columns(replace(table, notes=[]), None, None)[0] is not None


def _distinct(columns: list[Array], weights: Floats) -> tuple[list[Floats], Floats]:
    order = np.lexsort(columns[::-1])
    rows = np.array(columns, float)[:, order]
    starts = np.flatnonzero(np.append(True, np.any(rows[:, 1:] != rows[:, :-1], axis=0)))
    return list(rows[:, starts]), np.add.reduceat(weights[order], starts)


def _runs_upwards(numbers: Integers) -> bool:
    """Like 0, 1, 2, 4, once or several times over."""
    starts = np.append(0, np.flatnonzero(np.diff(numbers) <= 0) + 1)
    return bool(np.all(numbers[starts] <= 1) and np.all(np.diff(starts, append=len(numbers)) > 2))


def _yearly_counts(table: Table, claims: str, exposure: str | None, volume: Floats | None) -> Counts:
    numbers, is_open = table.whole_numbers(claims)
    table.refuse(is_open, claims, "is open-ended, which a year's total cannot be")
    if exposure and volume is not None:
        table.refuse((volume == 0) & (numbers > 0), exposure, "is 0 for a year with claims")
    if volume is not None and tally_each_year(table, numbers) and exposure != table.find(EXPOSURE):
        numbers = np.round(numbers * volume).astype(np.int64)
        table.notes.append(f"{table.name}: took each year's rows as its {exposure!r} by number of claims.")
    totals, years = by_year(table, numbers, np.ones(len(table)) if volume is None else volume)
    if volume is None:
        years = np.ones(len(totals))
    if np.count_nonzero(years) < 2:
        raise InputError(f"{table.name} has fewer than two years with any exposure")
    note_unused(table, (claims, exposure, table.find(PERIODS)), "--exposure")
    (totals, years), weights = _distinct([totals[years > 0], years[years > 0]], np.ones(np.count_nonzero(years)))
    return Counts(totals.astype(np.int64), weights, years, np.zeros(len(totals), bool), yearly=True)


def read_counts(
    table: Table,
    claims: str | None = None,
    policies: str | None = None,
    exposure: str | None = None,
    rows: str | None = None,
) -> Counts:
    """From a table of policies by number of claims, from one row for each policy, or from one for each year."""
    claims, policies = _count_columns(table, claims, policies)
    exposure = table.pick(exposure, "exposure", EXPOSURE)
    policies = None if policies == exposure else policies
    if claims is None:
        raise InputError(
            f"{table.name}: name the column of claim counts with --claims; it has {', '.join(table.headings)}"
        )
    numbers, is_open = table.whole_numbers(claims)
    weights = table.amounts(policies, counts=True) if policies else np.ones(len(table))
    years = _in_years(table, exposure) if exposure else np.ones(len(table))
    volume = years if exposure else weights if policies else None
    if are_years(table, rows, numbers, volume, tally=bool(policies and not exposure)):
        return _yearly_counts(table, claims, exposure or policies, volume)
    if policies and not exposure:
        _, position, times = np.unique(numbers, return_inverse=True, return_counts=True)
        table.refuse(
            times[position] > 1,
            claims,
            "repeats a count; if the file holds several tables, pick one with --where COLUMN=VALUE",
        )
        table.refuse(is_open & (numbers < numbers.max()), claims, "is open-ended, but is not the last count")
    elif policies:
        table.notes.append(
            f"{table.name}: took {exposure!r} as the exposure of each policy in its row, not their total."
        )
    elif len(table) > 2 and _runs_upwards(numbers):
        raise InputError(f"{table.name} looks like a table of counts; name its column of policies with --policies")
    if exposure:
        table.refuse((years == 0) & (numbers > 0) & (weights > 0), exposure, "is 0 for a policy with claims")
        if idle := np.count_nonzero(years == 0):
            table.notes.append(
                f"{table.name}: {idle:,} row(s) with no exposure and no claim tell nothing, and were left out."
            )
    note_unused(table, (claims, policies, exposure), "--policies, --exposure and, for amounts, --amount")
    kept = (weights > 0) & (years > 0)
    if not kept.any():
        raise InputError(f"{table.name} counts no policies")
    (numbers_, years, open_), weights = _distinct([numbers[kept], years[kept], is_open[kept]], weights[kept])
    return Counts(numbers_.astype(np.int64), weights, years, open_.astype(bool))


def _groups(table: Table, lower: str, upper: str, count: str | None) -> tuple[Floats, Floats, Floats]:
    count = table.pick(count, "count", (*TALLIES, *CLAIMS, *POLICIES))
    others = [heading for heading in table.numeric_headings() if heading not in (lower, upper)]
    if count is None and len(others) != 1:
        raise InputError(f"{table.name}: name the column that counts the claims in each group with --count")
    endless = [
        label.casefold() in ("inf", "infinity", "∞", "+", "more", "plus") or open_ended(label)
        for label in table.labels(upper, blank=True)
    ]
    cells = table.columns[table.headings.index(upper)].tolist()
    tops = table.rewritten(upper, [None if end else cell for end, cell in zip(endless, cells, strict=True)]).amounts(
        upper, blank=True
    )
    bottoms, tops = table.amounts(lower), np.nan_to_num(tops, nan=np.inf)
    order = np.argsort(bottoms)
    table.refuse(tops <= bottoms, upper, "is not above the group's lower edge")
    table.take(order[1:]).refuse(bottoms[order][1:] < tops[order][:-1], lower, "overlaps the group before it")
    bottoms, tops = bottoms[order], tops[order]
    # 0 to 999 followed by 1000 to 1999 leaves no real gap.
    tops[:-1] = np.where(bottoms[1:] - tops[:-1] <= np.minimum(1, (tops - bottoms)[:-1] / 20), bottoms[1:], tops[:-1])
    return bottoms, tops, table.amounts(count or others[0], counts=True)[order]


def _each(table: Table, given: float | str | None, option: str, default: float) -> Floats:
    """One amount for all rows, or the name of a column of them."""
    if isinstance(given, str):
        return np.nan_to_num(table.amounts(table.heading(given, option), blank=True), nan=default)
    if given is not None and not given >= 0:
        raise InputError(f"{option}: must be an amount from 0 on or the name of a column, not {given}")
    return np.full(len(table), default if given is None else float(given))


def amount_column(table: Table, amount: str | None) -> str:
    numeric = table.numeric_headings()
    if found := table.pick(amount, "amount", AMOUNTS) or (numeric[0] if len(numeric) == 1 else None):
        return found
    raise InputError(
        f"{table.name}: name the column of amounts with --amount, or of claim counts with --claims; "
        f"it has {', '.join(table.headings)}"
    )


def single_amounts(table: Table, heading: str) -> Floats:
    values = table.amounts(heading)
    bare = len(table.headings) > 1 and not any(
        table.take(np.array([-1])).labels(h, blank=True)[0] for h in table.headings if h != heading
    )
    if (
        len(values) > (2 if bare else 5)
        and np.ptp(values[:-1])
        and abs(values[:-1].sum() - values[-1]) < 1e-6 * values[-1]
    ):
        table.refuse(np.arange(len(values)) == len(values) - 1, heading, "is the sum of the rows above; delete it")
    return values


def tally_of(table: Table, heading: str, count: str | None, values: Floats) -> Floats | None:
    """How many claims each amount stands for. A column of claims counts only in a table sorted by amount:
    beside policies, it tells how many claims make up the amount."""
    listed = (*CLAIMS, "number", "weight", "probability") if np.all(np.diff(values) > 0) else ()
    found = table.pick(count, "count", [name for name in (*TALLIES, *listed) if key_of(name) != key_of(heading)])
    found = found or (_how_many(table, "") if listed else None)
    if found and not count:
        table.notes.append(f"{table.name}: took {found!r} as the number of claims of each amount.")
    elif not found and listed:
        note_unused(table, [heading], "--count")
    return table.amounts(found, counts=True) if found else None


def read_amounts(
    table: Table,
    amount: str | None = None,
    count: str | None = None,
    truncation: float | str | None = None,
    limit: float | str | None = None,
    censored: str | None = None,
) -> Amounts:
    """From groups with a lower and an upper edge, or from one row for each claim."""
    lower, upper = table.find(LOWER), table.find(UPPER)
    if lower and upper and not amount:
        if isinstance(truncation, str) or limit is not None or censored:
            raise InputError("grouped claims take one --truncation amount; for censoring, leave the last edge empty")
        bottoms, tops, weights = _groups(table, lower, upper, count)
        floors = _each(table, truncation, "truncation", bottoms[0])
        if truncation is None and bottoms[0] > 0:
            table.notes.append(
                f"{table.name}: the groups start at {bottoms[0]:g}, so smaller claims were taken as unseen; "
                "if there were none, give --truncation 0."
            )
        if np.any((tops <= floors) & (weights > 0)) or not weights.any():
            raise InputError(f"{table.name} counts no claims, or some in a group below the truncation")
        return Amounts(np.maximum(bottoms, floors), tops, weights, floors, True).take(tops > floors)

    heading = amount_column(table, amount)
    values, floors = single_amounts(table, heading), _each(table, truncation, "truncation", 0.0)
    tally = tally_of(table, heading, count, values)
    weights = np.ones(len(table)) if tally is None else tally
    table.refuse((values > 0) & (values < floors), heading, "is below the truncation; amounts must be ground-up")
    limits = _each(table, limit, "limit", np.inf)
    if isinstance(limit, str):
        table.refuse(limits == 0, limit, "is 0; leave the cell empty where there is no limit")
        table.refuse(limits <= floors, limit, "is not above the truncation; both are ground-up amounts")
    elif limit is not None and not limit > 0:
        raise InputError("limit: must be above 0; leave it out where there is no limit")
    elif limit is not None:
        table.refuse(
            limits <= floors, heading, f"has a truncation at or above the limit of {limit:g}; both are ground-up"
        )
    cut = values >= limits
    if censored:
        flags = np.array([flag.casefold() for flag in table.labels(table.heading(censored, "censored"), blank=True)])
        table.refuse(~np.isin(flags, [*_YES, *_NO]), censored, "must be yes or no, or 1 or 0")
        cut |= np.isin(flags, list(_YES))
    if zeros := np.count_nonzero(values == 0):
        table.notes.append(f"{table.name}: {zeros:,} amount(s) of 0 are no claims, and were left out.")
    if not (kept := (values > 0) & (weights > 0)).any():
        raise InputError(f"{table.name} has no amount above 0 in column {heading!r}")
    values = np.minimum(values, limits)
    columns, weights = _distinct([values[kept], np.where(cut, np.inf, values)[kept], floors[kept]], weights[kept])
    return Amounts(columns[0], columns[1], weights, columns[2], False)
