"""Setting the tables of several classes side by side, so that one event can hit them all."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from actsim.core.arrays import Array, Integers
from actsim.core.rounding import counted
from actsim.errors import InputError
from actsim.files.catalogues.events import EventLosses
from actsim.files.catalogues.fields import end_to_end, first_year
from actsim.files.catalogues.spreads import BetaLosses
from actsim.files.catalogues.year_index import YearIndex
from actsim.files.catalogues.years import Rows, YearLosses
from actsim.files.columns.traits import groups_of
from actsim.files.tables.account import Account

Arrays = dict[str, Array]
SAME_RATE = 1e-6  # Rates that differ by a smaller share were only rounded differently.
APART = "if they are not one catalogue, give each class a `catalogue` of its own"


class Member(NamedTuple):
    """A class's part in a catalogue."""

    key: str  # the place of its section in the job
    source: object  # equal for classes that read one sheet of one file
    account: Account
    correlated: bool | None  # as its section says


def _event_keys(
    tables: Sequence[EventLosses | Rows], numbers: Sequence[Integers], members: Sequence[Member]
) -> list[Array]:
    """What names the event of each row, for all tables end to end: its id, or else its row."""
    events = [table.events for table in tables if table.events is not None]
    if len(events) == len(tables):
        models = [table.models for table in tables if table.models is not None]
        if len(models) == len(tables):
            return [end_to_end(events), end_to_end(models)]
        if models and len(set(end_to_end(models).tolist())) > 1:
            raise InputError(f"{members[-1].key}: only some tables name their models; {APART}")
        return [end_to_end(events)]
    if len({member.source for member in members}) == 1:
        return [end_to_end(numbers)]
    if len({len(each) for each in numbers}) > 1:
        raise _unmatched(members)
    for member in members:
        member.account.note(
            "matched_by_row", "matched its rows in turn with those of the catalogue's other tables."
        )
    return [end_to_end([np.arange(len(each)) for each in numbers])]


def _unmatched(members: Sequence[Member]) -> InputError:
    return InputError(
        f"{' and '.join(member.key for member in members)}: the tables differ in their rows, "
        f"so each needs a column `event` to match them by; {APART}"
    )


def _cut(values: Array, lengths: Sequence[int]) -> list[Array]:
    return np.split(values, np.cumsum(lengths)[:-1])


def align_events(tables: Sequence[EventLosses], members: Sequence[Member]) -> list[Arrays]:
    """Each class's arrays over the events of all, in the order in which they first appear."""
    groups, firsts = groups_of(_event_keys(tables, [table.rows for table in tables], members))
    rates = end_to_end([table.rates for table in tables])[firsts]
    places = _cut(groups, [len(table.rates) for table in tables])
    used = np.zeros(len(rates), bool)
    for table, member, own in zip(tables, members, places, strict=True):
        differs = ~np.isclose(table.rates, rates[own], rtol=SAME_RATE, atol=0)
        if differs.any():
            at = differs.argmax()
            event = "the event" if table.events is None else f"event {table.events[at]}"
            earlier = "in an earlier row" if own[at] in own[:at] else "for an earlier class"
            raise InputError(
                f"{member.key}: {table.name}, row {table.rows[at]}: {event} has the rate "
                f"{table.rates[at]:.9g}, but {rates[own[at]]:.9g} {earlier}; {APART}"
            )
        used[own] |= (table.rates > 0) & ~table.left_out

    spreads = []
    rates = rates[used]
    for table, member, own in zip(tables, members, places, strict=True):
        if (events := np.count_nonzero(np.bincount(own))) < len(own):
            member.account.note(
                "rows_added",
                f"added up the parts of each event: {len(own):,} rows make {events:,} events.",
            )
        spreads.append(_added_up(table.losses, own, len(used), member).take(used))
    return [{"rates": rates} | arrays for arrays in _spread_arrays(spreads, members)]


def _added_up(losses: BetaLosses, places: Integers, size: int, member: Member) -> BetaLosses:
    if "sd" in member.account.roles and np.bincount(places, losses.a > 0).max() > 1:
        member.account.warn(
            "sds_added",
            "added the sds of an event's parts, as if they were fully correlated, so the spread is "
            "the widest possible. For independent parts, name the column as sd_independent and "
            'give sd_correlated = "none"; the reverse confirms the sum.',
        )
    return losses.added_up(places, size)


def _first_period(tables: Sequence[YearLosses], members: Sequence[Member]) -> int:
    periods = tables[0].count // tables[0].samples
    first = first_year(min(int(table.rows.periods.min()) for table in tables), periods)
    for table, member in zip(tables, members, strict=True):
        last = int(table.rows.periods.max())
        if last - first >= periods:
            samples = f" of {table.samples:,} samples each" if table.samples > 1 else ""
            raise InputError(
                f"{member.key}.count: is {table.count:,}, but {table.name} has the years {first} "
                f"to {last}{samples}, which make {(last - first + 1) * table.samples:,}"
            )
        if 2 * (last - first + 1) < periods:
            member.account.note(
                "empty_last_years",
                f"has no loss after year {last:,} of {periods:,}; check `count`.",
            )
    return first


def _refuse_unlike_counts(tables: Sequence[YearLosses], members: Sequence[Member]) -> None:
    first = tables[0]
    for table, member in zip(tables, members, strict=True):
        if (table.count, table.samples) != (first.count, first.samples):
            raise InputError(
                f"{member.key}.count: {table.count:,} years with "
                f"{counted(table.samples, 'sample')} of "
                f"each period, but {members[0].key} has {first.count:,} with {first.samples:,}; "
                f"if the last samples had no loss, give `samples`; {APART}"
            )


def _years_of(rows: Rows, first: int, periods: int) -> Integers:
    """Each row's year, from 0. All periods of one sample come before those of the next."""
    years = rows.periods - first
    return years if rows.samples is None else years + periods * rows.samples


def _repeats_of(rows: Rows) -> Integers:
    return np.zeros(len(rows.numbers), np.int64) if rows.repeats is None else rows.repeats


def _comparable_times(
    all_rows: Sequence[Rows], keys: Sequence[Array], members: Sequence[Member]
) -> Array | None:
    """The time of each row, if every table gives it in one form.

    Otherwise events are matched with no dates, and so none may occur twice in a year.
    """
    times = [rows.times for rows in all_rows if rows.times is not None]
    if not times:
        return None
    if len({rows.date_form for rows in all_rows}) == 1:
        return end_to_end(times)
    groups, firsts = groups_of(keys)
    of_groups = np.full(len(firsts), np.inf)  # Events with no date end their year.
    form = next(rows.date_form for rows in all_rows if rows.date_form)
    places = _cut(groups, [len(rows.numbers) for rows in all_rows])
    for rows, own in zip(all_rows, places, strict=True):
        if rows.times is None:
            continue
        if len(groups_of([own, rows.times])[1]) > len(np.unique(own)):
            raise InputError(
                f"{' and '.join(member.key for member in members)}: an event occurs twice in a "
                "year, so every table needs dates, in the same form, to match it by"
            )
        if rows.date_form == form:
            of_groups[own] = rows.times
    return of_groups[groups]


def align_years(tables: Sequence[YearLosses], members: Sequence[Member]) -> list[Arrays]:
    """Each class's losses over the occurrences of all. Tables may have one `Rows` in common.

    The rows of one year, event and date are one occurrence, but for their `repeats`. Occurrences
    that cost no class anything are left out.
    """
    _refuse_unlike_counts(tables, members)
    count = tables[0].count
    first = _first_period(tables, members)
    all_rows = list(dict.fromkeys(table.rows for table in tables))
    numbers = [rows.numbers for rows in all_rows]
    each_years = [_years_of(rows, first, count // tables[0].samples) for rows in all_rows]
    is_by_row = any(rows.events is None for rows in all_rows)
    has_several_sources = len({member.source for member in members}) > 1
    if is_by_row and has_several_sources:
        for own in each_years:
            if not np.array_equal(own, each_years[0]):
                raise _unmatched(members)

    years = end_to_end(each_years)
    keys = [years, *_event_keys(all_rows, numbers, members)]
    if any(rows.repeats is not None for rows in all_rows):
        keys.append(end_to_end([_repeats_of(rows) for rows in all_rows]))
    times = _comparable_times(all_rows, keys, members)
    groups, firsts = groups_of(keys if times is None else [*keys, times])
    places = dict(zip(all_rows, _cut(groups, [len(each) for each in numbers]), strict=True))
    losses = [
        _occurrence_losses(table, member, places[table.rows], len(firsts))
        for table, member in zip(tables, members, strict=True)
    ]

    kept = np.flatnonzero(np.logical_or.reduce([each > 0 for each in losses]))
    firsts = firsts[kept]
    order_by = (
        [end_to_end(numbers), years] if times is None else [end_to_end(numbers), times, years]
    )
    kept = kept[np.lexsort([each[firsts] for each in order_by])]  # The last key leads.
    starts = YearIndex.of(np.sort(years[firsts]), count).starts
    spreads = [
        _added_up(table.spread, places[table.rows], len(means), member).take(kept)
        if table.spread
        else None
        for table, member, means in zip(tables, members, losses, strict=True)
    ]
    return [
        {"starts": starts} | (arrays or {"losses": means[kept]})
        for arrays, means in zip(_spread_arrays(spreads, members), losses, strict=True)
    ]


def _occurrence_losses(table: YearLosses, member: Member, places: Integers, size: int) -> Array:
    losses = np.bincount(places, table.losses, size)
    occurrences = np.count_nonzero(np.bincount(places))
    if occurrences < len(places):
        dated = " on one date" if table.rows.date_form else ""
        member.account.note(
            "rows_added",
            f"added up the rows of one event in one year{dated}: "
            f"{len(places):,} rows make {occurrences:,} occurrences.",
        )
    if losses.min() < 0:
        row = table.rows.numbers[np.argmax(losses[places] < 0)]
        raise InputError(f"{table.name}, row {row}: its event's losses add up to less than 0")
    return losses


def _spread_arrays(
    spreads: Sequence[BetaLosses | None], members: Sequence[Member]
) -> list[dict[str, Array]]:
    """Each class's scales, a and b over the catalogue's occurrences; or nothing, if it has no sd.

    A class that is `correlated` has its correlated shares too. One class can say so for all.
    """
    is_asked = any(member.correlated for member in members)
    found: list[dict[str, Array]] = []
    sharing = []
    for spread, member in zip(spreads, members, strict=True):
        is_correlated = is_asked and member.correlated is not False
        roles = member.account.roles
        if is_correlated and "sd" in roles:
            raise InputError(
                f"{member.key}.correlated: {member.account.name} has its sd in one column. If all "
                f'of it is correlated, give sd_correlated = "{roles["sd"][0]}" and '
                'sd_independent = "none" in place of sd; if none is, give correlated = false'
            )
        arrays = {"scales": spread.scales, "a": spread.a, "b": spread.b} if spread else {}
        if spread and "sd_correlated" in roles and spread.correlated_shares.any():
            if is_correlated:
                arrays["correlated_shares"] = spread.correlated_shares
            if is_correlated or member.correlated is None:
                sharing.append(spread.correlated_shares > 0)
        found.append(arrays)

    could_share = bool(np.any(np.sum(sharing, axis=0) > 1))
    if is_asked and not could_share:
        next(member for member in members if member.correlated).account.warn(
            "nothing_correlated",
            "correlated = true ties no classes together, as no occurrence has a correlated sd in "
            "two of them. Classes with different files need one `catalogue` name.",
        )
    elif could_share and not is_asked:
        _first_with("sd_correlated", members).account.warn(
            "independent_spreads",
            "the classes that an occurrence hits draw their losses independently, although they "
            "have a correlated sd, so the tail of their sum is too light. Give correlated = true "
            "to share that part, or correlated = false to keep them independent.",
        )
    elif _have_whole_sds(spreads, members):
        _first_with("sd", members).account.note(
            "independent_spreads",
            "the classes that an occurrence hits draw their losses independently; to tie them, "
            "name the sd as sd_correlated, and give correlated = true.",
        )
    return found


def _first_with(role: str, members: Sequence[Member]) -> Member:
    return next(member for member in members if role in member.account.roles)


def _have_whole_sds(spreads: Sequence[BetaLosses | None], members: Sequence[Member]) -> bool:
    """Whether an occurrence has a spread in several classes whose tables do not part it."""
    have_spread = [
        spread.a > 0
        for spread, member in zip(spreads, members, strict=True)
        if spread and "sd" in member.account.roles and member.correlated is None
    ]
    return bool(np.any(np.sum(have_spread, axis=0) > 1))
