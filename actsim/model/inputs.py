"""Replacing the files that a job names by their contents, so that a store needs nothing else.

A law names a table of data with `file`, or a law that was saved with `from`. Throughout, `key` is
the place of a section in the job, for messages, and `folder` is where its files are sought.
"""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from actsim.errors import InputError, suggest
from actsim.files.catalogues.alignment import Member
from actsim.files.catalogues.old_accounts import READER
from actsim.files.claims.amounts import single_claims
from actsim.files.claims.counts import read_counts
from actsim.files.claims.roles import AMOUNTS, COUNTS, WEIGHTED, claims_layout
from actsim.files.columns.fields import NONE
from actsim.files.tables.account import Entry
from actsim.files.tables.options import Layout, ReadOptions
from actsim.files.tables.reading import read_table
from actsim.files.tables.table import Table
from actsim.files.toml import first_comment, read_toml
from actsim.laws.frequency.rows import MOST_ROWS
from actsim.version import VERSION

Section = dict[str, Any]
_LAW_ROLES = ("frequency", "severity", "heterogeneity")


def resolve_files(document: Section, folder: Path, sources: list[Entry]) -> Section:
    """The document with its files read. `sources` gains the account of each table."""
    for key, section in sections_with_a_frequency(document).items():
        frequency = section["frequency"]
        if "heterogeneity" in document and "from" in frequency:
            # A saved mixture holds the differences between risks, which must not count twice.
            saved = read_toml(_path(folder, frequency["from"], f"{key}.from"))
            role = "average_frequency" if "average_frequency" in saved else "frequency"
            section["frequency"] = _saved_law(frequency, folder, sources, key, role)
    return _resolve(document, folder, sources, key="", role="")


def sections_with_a_frequency(document: Section) -> dict[str, Section]:
    """The job itself and its segments, where they have one, by the key of that frequency."""
    sections = {"frequency": document}
    if isinstance(segments := document.get("segment"), list):
        sections |= {f"segment[{place}].frequency": each for place, each in enumerate(segments)}
    return {
        key: section
        for key, section in sections.items()
        if isinstance(section, dict) and isinstance(section.get("frequency"), dict)
    }


def path_of(section: Section, folder: Path, key: str) -> Path | None:
    """The path of a section's `file`; None if that is a DataFrame."""
    source = section["file"]
    return None if hasattr(source, "columns") else _path(folder, source, f"{key}.file")


def refuse_unknown_keys(section: Section, key: str, known: Sequence[str]) -> None:
    """Refuse any key, of a section that names a table, that is not among the `known`."""
    for name in section:
        if name not in known:
            raise InputError(f"{key}.{name}: unknown key; {suggest(name, known)}")


def table_of(section: Section, folder: Path, key: str, layout: Layout) -> Table:
    """Take `file` and the reader's options out of a section, and read the table."""
    path = path_of(section, folder, key)
    source = section.pop("file")
    options = _take(section, *ReadOptions.__annotations__)
    for option, value in options.items():
        if not _suits(option, value):
            raise InputError(f"{key}.{option}: must be text")
    table = read_table(path or source, layout, **options)
    table.account.job_key = key
    return table


def entries_under(key: str, read: Table | Member) -> list[Entry]:
    """The account of a table, with its reader and the key of the job that it filled."""
    reader = {"file": read.account.name, "item": READER, "text": f"actsim {VERSION}"}
    return [entry | {"key": key} for entry in [reader, *read.account.entries()]]


def _take(section: Section, *names: str) -> Section:
    """Remove the named keys from a section, and return those that it had."""
    return {name: section.pop(name) for name in names if name in section}


def _suits(option: str, value: object) -> bool:
    if option in ("where", "ignore"):  # The reader checks these.
        return True
    if option == "zero_exposure":
        return isinstance(value, str | int | float)
    return isinstance(value, str | int)


def _path(folder: Path, name: object, key: str) -> Path:
    if not isinstance(name, str | Path):
        raise InputError(f"{key}: must be the name of a file, in quotes")
    return folder / Path(str(name).replace("\\", "/")).expanduser()


def _resolve(node: Any, folder: Path, sources: list[Entry], *, key: str, role: str) -> Any:
    """A node of a job with its files read. `role` is that of the law around it, if any."""
    if isinstance(node, list) and node and isinstance(node[0], dict):
        return [
            _resolve(entry, folder, sources, key=f"{key}[{place}]", role=role)
            for place, entry in enumerate(node)
        ]
    if not isinstance(node, dict):
        return node
    if role and "from" in node:
        node = _saved_law(node, folder, sources, key, role)
    if role and "file" in node:
        table = _fill_law(node, folder, key)
        sources += entries_under(key, table)
    resolved = {}
    for name, value in node.items():
        inner_key = f"{key}.{name}".lstrip(".")
        if name == "uncertainty" and isinstance(value, dict) and "from" in value:
            resolved[name] = _saved_uncertainty(value, folder, inner_key)
            continue
        inner_role = name if name in _LAW_ROLES else role
        resolved[name] = _resolve(value, folder, sources, key=inner_key, role=inner_role)
    return resolved


def _saved_law(
    section: Section, folder: Path, sources: list[Entry], key: str, role: str
) -> Section:
    """The law that `structure` or `fit` saved, with the section's other keys on top."""
    path = _path(folder, section.pop("from"), f"{key}.from")
    saved = read_toml(path)
    if not isinstance(saved.get(role), dict):
        problem = f"{key}.from: {path} has no [{role}] section, only {', '.join(saved)}"
        if role == "heterogeneity":
            problem += "; `structure` saves one, and so does `fit --law negative_binomial`"
        raise InputError(problem)
    if origin := first_comment(path):
        text = f"{path.name}: {origin.removesuffix('.')}."
        sources.append({"key": key, "file": str(path), "item": "summary", "text": text})
    return saved[role] | section


def _saved_uncertainty(section: Section, folder: Path, key: str) -> Section:
    """The errors that `fit` saved in one file or several, with the section's other keys on top."""
    names = section.pop("from")
    errors: Section = {}
    for name in names if isinstance(names, list) and names else [names]:
        path = _path(folder, name, f"{key}.from")
        saved = read_toml(path).get("uncertainty")
        if not isinstance(saved, dict):
            raise InputError(
                f"{key}.from: {path} has no [uncertainty] section; "
                "`fit` saves one, or says in a note why it cannot"
            )
        if twice := sorted(errors.keys() & saved.keys()):
            raise InputError(
                f"{key}.from: two of the files give {twice[0]}; "
                "name one fit of counts and one of amounts"
            )
        errors |= saved
    return errors | section


def _fill_law(section: Section, folder: Path, key: str) -> Table:
    """Put the data of a law's `file` in its place, and return the table that was read."""
    law = section.get("law")
    if law not in ("table", "observed", "discrete") or section.keys() & {"weights", "values"}:
        raise InputError(
            f"{key}.file: gives the weights of a table law, "
            "or the values of an observed or discrete one"
        )
    if law == "table":
        return _fill_counts(section, folder, key)
    return _fill_amounts(section, folder, key)


def _take_columns(section: Section, *roles: str) -> dict[str, str]:
    return {role: str(heading) for role, heading in _take(section, *roles).items()}


def _fill_counts(section: Section, folder: Path, key: str) -> Table:
    """Fill a table law from its file: the weight of n claims is the policies that had n."""
    named = _take_columns(section, "claims", "policies")
    table = table_of(section, folder, key, claims_layout(COUNTS, **named))
    counts = read_counts(table)
    if counts.has_exposure or counts.claims.max() >= MOST_ROWS:
        raise InputError(
            f"{key}.file: has exposures or huge counts, which a table cannot hold; use `actsim fit`"
        )
    if counts.open.any():
        table.account.note(
            "open_count", f"the count {counts.top}+ is simulated as exactly {counts.top}."
        )
    section["weights"] = np.bincount(counts.claims, counts.policies).tolist()
    return table


def _fill_amounts(section: Section, folder: Path, key: str) -> Table:
    named = _take_columns(section, "amount", "count")
    layout = claims_layout(WEIGHTED if section["law"] == "discrete" else AMOUNTS, **named)
    table = table_of(section, folder, key, layout)
    if table.role("amount") is None:
        raise InputError(
            f"{key}.file: {table.name} holds grouped claims; fit a law to them with `actsim fit`"
        )
    _, values, weights = single_claims(table)
    section["values"] = values.tolist()
    if weights is not None:
        section["weights"] = weights.tolist()
    elif (
        section["law"] == "discrete"
        and len(table.account.numeric) > 1
        and named.get("count") != NONE
    ):
        raise InputError(
            f"{key}.count: name the column of weights in {table.name}, or take the law observed"
        )
    return table
