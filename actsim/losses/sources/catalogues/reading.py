"""Replacing the event and year loss tables that classes name by arrays."""

import copy
from dataclasses import dataclass, replace
from pathlib import Path

from actsim.errors import InputError, suggest
from actsim.files.catalogues import fields, year_counts
from actsim.files.catalogues.alignment import APART, Member, align_events, align_years
from actsim.files.catalogues.events import Occurrences, read_events, read_occurrences
from actsim.files.catalogues.spreads import NO_BETA
from actsim.files.catalogues.year_repeats import REPEATS
from actsim.files.catalogues.years import YearLosses, read_years
from actsim.files.cells.column import release_memory
from actsim.files.tables.account import Entry
from actsim.files.tables.options import ReadOptions
from actsim.files.tables.table import Table
from actsim.losses.sources.catalogues.table import Catalogue
from actsim.model.inputs import Section, entries_under, path_of, refuse_unknown_keys, table_of

_READING = ("file", *ReadOptions.__annotations__)
_ROLES = {"events": (*fields.ROLES["events"], "mean"), "years": fields.ROLES["years"]}
_OTHER_KEYS = {
    "events": ("no_beta", "correlated", "occurrences", "periods"),
    "years": ("no_beta", "correlated", "count", "samples", "repeats"),
}


@dataclass(frozen=True)
class _Request:
    """A class's `events` or `years` that names a table."""

    owner: Section  # the class
    kind: str  # "events" or "years"
    key: str
    section: Section
    path: Path | None  # None for a DataFrame

    @property
    def file(self) -> object:
        """A value that is equal for requests of one file, however they spell it."""
        return self.path.resolve() if self.path else id(self.section["file"])

    @property
    def class_name(self) -> str:
        return str(self.owner.get("name", ""))

    @property
    def no_beta(self) -> str | None:
        rule = self.section.get("no_beta")
        if rule not in (None, *NO_BETA):
            raise InputError(f"{self.key}.no_beta: {suggest(rule, NO_BETA)}")
        return rule

    @property
    def correlated(self) -> bool | None:
        value = self.section.get("correlated")
        if value is not None and not isinstance(value, bool):
            raise InputError(f"{self.key}.correlated: must be true or false, without quotes")
        return value

    @property
    def named(self) -> dict[str, str]:
        """The headings that the request gives, by role."""
        named = {
            role: str(self.section[role]) for role in _ROLES[self.kind] if role in self.section
        }
        if "mean" in named:
            if "loss" in named:
                raise InputError(f"{self.key}.mean: is another name for loss; give only one")
            named["loss"] = named.pop("mean")
        return named


def read_catalogues(document: Section, folder: Path, sources: list[Entry]) -> None:
    """Put arrays in place of each `events` and `years` that has a `file`.

    `events` becomes {catalogue, arrays: {rates, scales, a, b}}. An event's loss is
    scale x Beta(a, b), or the scale itself where a and b are 0.

    `years` becomes {catalogue, count, arrays: {starts, losses}}. The losses are in the order in
    which they occur, and `starts` is that of a `YearIndex`. With an sd, scales, a and b stand
    in place of losses. Under `correlated`, either kind has correlated_shares too.

    The classes of one catalogue have the same `rates` or `starts`, and 0 where they are not hit.
    `sources` gains the account of each table. What is malformed is left for validation.
    """
    requests, stored = _requests(document, folder)
    for name, members in _by_catalogue(requests).items():
        if name in stored:
            raise InputError(
                f"{members[0].key}: other classes have the catalogue {name!r} from a store, which "
                f"keeps no events to match with; give them their files again, or {APART}"
            )
        if len({member.kind for member in members}) > 1:
            keys = " and ".join(member.key for member in members)
            raise InputError(f"{keys}: the catalogue {name!r} mixes events and years; {APART}")
        read = _read_events if members[0].kind == "events" else _read_years
        for member, section in zip(members, read(members, folder, sources), strict=True):
            member.owner[member.kind] = {"catalogue": name, **section}
        release_memory()


def _requests(document: Section, folder: Path) -> tuple[list[_Request], list[object]]:
    """The sections to read, and the catalogues of those that come from a store."""
    classes = document.get("class")
    requests = []
    stored = []
    for place, owner in enumerate(classes if isinstance(classes, list) else []):
        for kind in _ROLES if isinstance(owner, dict) else ():
            section = owner.get(kind)
            if isinstance(section, str | Path) or hasattr(section, "columns"):
                section = {"file": section}
            if not isinstance(section, dict):
                continue
            key = f"class[{place}].{kind}"
            if "file" not in section:
                if "digest" in section:
                    _refuse_reading_keys(section, key, kind)
                    stored.append(section.get("catalogue"))
                continue
            known = ("catalogue", *_ROLES[kind], *_OTHER_KEYS[kind], *_READING)
            refuse_unknown_keys(section, key, known)
            requests.append(_Request(owner, kind, key, section, path_of(section, folder, key)))
    return requests, stored


def _refuse_reading_keys(section: Section, key: str, kind: str) -> None:
    """Refuse a key on how to read a table, in a store's job that has only what was read."""
    for name in (*_ROLES[kind], *_OTHER_KEYS[kind], *_READING):
        if name in section and name not in Catalogue.model_fields:
            raise InputError(
                f"{key}.{name}: says how to read a table, and a store keeps only what was read; "
                "set it on the job's own file"
            )


def _by_catalogue(requests: list[_Request]) -> dict[str, list[_Request]]:
    """The requests by catalogue. One with no name has its file's, numbered if need be."""
    file_names: dict[object, str] = {}
    catalogues: dict[str, list[_Request]] = {}
    for request in requests:
        if "catalogue" not in request.section and request.file not in file_names:
            base = request.path.name if request.path else "table"
            numbered = (f"{base} ({number})" for number in range(2, len(requests) + 2))
            free = (each for each in (base, *numbered) if each not in file_names.values())
            file_names[request.file] = next(free)
        name = request.section.get("catalogue", file_names.get(request.file))
        if not isinstance(name, str) or not name:
            raise InputError(f"{request.key}.catalogue: must be a name, in quotes")
        catalogues.setdefault(name, []).append(request)
    return catalogues


class _Tables:
    """The reader of one catalogue's tables. Classes in turn that ask for one table share it."""

    def __init__(self, requests: list[_Request], folder: Path) -> None:
        self._folder = folder
        named = [request.named for request in requests]
        names = [request.class_name for request in requests]
        self._layout = fields.catalogue_layout(requests[0].kind, named, names)
        self._last: tuple[object, Table] | None = None  # A table is large, so only one is kept.
        self.members: list[Member] = []

    def table_of(self, request: _Request) -> Table:
        options = {name: request.section[name] for name in _READING if name in request.section}
        asked_for = (request.file, repr(options | {"file": None}))
        if self._last is None or self._last[0] != asked_for:
            self._last = None
            self._last = (asked_for, table_of(options, self._folder, request.key, self._layout))
        _, table = self._last
        account = copy.deepcopy(table.account)
        account.job_key = request.key
        source = (request.file, account.form.get("sheet"))
        self.members.append(Member(request.key, source, account, request.correlated))
        return replace(table, account=account, named=request.named)

    def let_go(self) -> None:
        self._last = None
        release_memory()

    def entries(self) -> list[Entry]:
        return [entry for member in self.members for entry in entries_under(member.key, member)]


def _number(section: Section, name: str, key: str) -> int | None:
    """A section's number of years, periods or samples, if it gives one."""
    if name not in section:
        return None
    value = section[name]
    most = year_counts.MOST_SAMPLES if name == "samples" else year_counts.MOST_YEARS
    is_number = isinstance(value, int | float) and not isinstance(value, bool)
    if not is_number or not 1 <= value <= most or value % 1:
        noun = "samples" if name == "samples" else "years"
        raise InputError(
            f"{key}.{name}: must be the number of {noun}, a whole number from 1 to {most:,}"
        )
    return int(value)


def _numbers(requests: list[_Request], name: str) -> list[int | None]:
    """Each class's number under this key. One class can give it for all of its catalogue."""
    given = [_number(request.section, name, request.key) for request in requests]
    first = next(filter(None, given), None)
    return [each or first for each in given]


def _occurrences(
    request: _Request, periods: int | None, folder: Path, sources: list[Entry]
) -> Occurrences | None:
    section = request.section.get("occurrences")
    if section is None:
        return Occurrences(None, periods) if periods else None
    if "periods" in request.section:
        raise InputError(f"{request.key}.periods: goes inside occurrences, where there are any")
    key = f"{request.key}.occurrences"
    if isinstance(section, dict):
        refuse_unknown_keys(section, key, ("periods", *fields.ROLES["occurrences"], *_READING))
    periods = _number(section, "periods", key) if isinstance(section, dict) else None
    if periods is None or "file" not in section:
        raise InputError(f'{key}: must be like {{ file = "occurrence_lt.csv", periods = 1000 }}')
    named = {role: str(section[role]) for role in fields.ROLES["occurrences"] if role in section}
    layout = replace(fields.catalogue_layout("occurrences", [named]), named=named)
    table = table_of(dict(section), folder, key, layout)
    occurrences = read_occurrences(table, periods)
    sources += entries_under(key, table)
    return occurrences


def _read_events(requests: list[_Request], folder: Path, sources: list[Entry]) -> list[Section]:
    tables = _Tables(requests, folder)
    read = []
    for request, periods in zip(requests, _numbers(requests, "periods"), strict=True):
        no_beta = request.no_beta
        occurrences = _occurrences(request, periods, folder, sources)
        read.append(read_events(tables.table_of(request), request.class_name, no_beta, occurrences))
    tables.let_go()
    aligned = align_events(read, tables.members)
    sources += tables.entries()
    return [{"arrays": arrays} for arrays in aligned]


def _repeats(requests: list[_Request]) -> str | None:
    """The rule for rows with one year, event and date. One class can give it for its catalogue."""
    rule = None
    for request in requests:
        given = request.section.get("repeats", rule)
        if given not in (None, *REPEATS):
            raise InputError(f"{request.key}.repeats: {suggest(given, REPEATS)}")
        if rule and given != rule:
            raise InputError(f"{request.key}.repeats: is {rule!r} for an earlier class; {APART}")
        rule = given
    return rule


def _read_years(requests: list[_Request], folder: Path, sources: list[Entry]) -> list[Section]:
    sizes = map(year_counts.Stated, _numbers(requests, "count"), _numbers(requests, "samples"))
    tables = _Tables(requests, folder)
    repeats = _repeats(requests)
    figures = [each.named.get("loss", each.class_name) for each in requests]
    read: list[YearLosses] = []
    for request, size in zip(requests, sizes, strict=True):
        years = read_years(
            tables.table_of(request), request.class_name, size, request.no_beta, repeats, figures
        )
        if read and read[-1].rows.same_as(years.rows):
            years = replace(years, rows=read[-1].rows)
        read.append(years)
    tables.let_go()
    aligned = align_years(read, tables.members)
    sources += tables.entries()
    return [{"count": read[0].count, "arrays": arrays} for arrays in aligned]
