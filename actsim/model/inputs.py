"""Replacing the files that a job names by their contents, so that a store needs nothing but itself."""

from pathlib import Path
from typing import Any

import numpy as np

from actsim.errors import InputError
from actsim.files.claims import observations
from actsim.files.claims.roles import AMOUNTS, COUNTS, NONE, Claims
from actsim.files.tables.account import Entry
from actsim.files.tables.reading import Layout, ReadOptions, read_table
from actsim.files.tables.table import Table
from actsim.files.toml import read_toml
from actsim.laws.frequency.rows import MOST_ROWS

Section = dict[str, Any]
_ROLES = ("frequency", "severity", "heterogeneity")


def _path(folder: Path, name: Any, key: str) -> Path:
    if not isinstance(name, str | Path):
        raise InputError(f"{key}: must be the name of a file, in quotes")
    return folder / Path(str(name).replace("\\", "/")).expanduser()


def table_of(section: Section, folder: Path, key: str, layout: Layout) -> Table:
    """Take `file` and the reader's options out of a section, and read the table."""
    source = section.pop("file")
    options = {
        option: section.pop(option) for option in ReadOptions.__annotations__ if option in section
    }
    for option, value in options.items():
        if option != "where" and not isinstance(
            value, str | (int | float if option == "zero_exposure" else int)
        ):
            raise InputError(f"{key}.{option}: must be text")
    return read_table(
        source if hasattr(source, "columns") else _path(folder, source, f"{key}.file"),
        layout,
        **options,
    )


def entries_under(key: str, table: Table) -> list[Entry]:
    """The account of a table, with the key of the job that it filled."""
    return [entry | {"key": key} for entry in table.account.entries()]


def _data_law(section: Section, folder: Path, key: str, sources: list[Entry]) -> None:
    law = section.get("law")
    if law not in ("table", "observed", "discrete") or section.keys() & {"weights", "values"}:
        raise InputError(
            f"{key}.file: gives the weights of a table law, or the values of an observed or discrete one"
        )
    kind, roles = (
        (COUNTS, ("claims", "policies")) if law == "table" else (AMOUNTS, ("amount", "count"))
    )
    sought = Claims(kind, **{role: str(section.pop(role)) for role in roles if role in section})
    table = table_of(section, folder, key, sought.layout)
    if law == "table":
        counts = observations.read_counts(table, no_tally=sought.policies == NONE)
        if counts.has_exposure or counts.claims.max() >= MOST_ROWS:
            raise InputError(
                f"{key}.file: has exposures or huge counts, which a table cannot hold; use `actsim fit`"
            )
        if counts.open.any():
            table.account.note(f"the count {counts.top}+ is simulated as exactly {counts.top}.")
        section["weights"] = np.bincount(counts.claims, counts.policies).tolist()
    elif table.role("amount") is None:
        raise InputError(
            f"{key}.file: {table.name} holds grouped claims; fit a law to them with `actsim fit`"
        )
    else:
        _, values, weights = observations.single_claims(table)
        section["values"] = values.tolist()
        if weights is not None:
            section["weights"] = weights.tolist()
        elif law == "discrete" and len(table.account.numeric) > 1 and sought.count != NONE:
            raise InputError(
                f"{key}.count: name the column of weights in {table.name}, or take the law observed"
            )
    sources += entries_under(key, table)


def _saved_law(section: Section, folder: Path, key: str, role: str) -> Section:
    """The law that `structure` or `fit` saved. Other keys of the section, such as a limit, go on top."""
    path = _path(folder, section.pop("from"), f"{key}.from")
    saved = read_toml(path)
    if not isinstance(saved.get(role), dict):
        cure = (
            "; `structure` saves one, and so does `fit --law negative_binomial`"
            if role == "heterogeneity"
            else ""
        )
        raise InputError(
            f"{key}.from: {path} has no [{role}] section, only {', '.join(saved)}{cure}"
        )
    return saved[role] | section


def _resolve(node: Any, folder: Path, key: str, role: str, sources: list[Entry]) -> Any:
    if isinstance(node, list) and node and isinstance(node[0], dict):
        return [
            _resolve(entry, folder, f"{key}[{i}]", role, sources) for i, entry in enumerate(node)
        ]
    if not isinstance(node, dict):
        return node
    if role and "from" in node:
        node = _saved_law(node, folder, key, role)
    if role and "file" in node:
        _data_law(node, folder, key, sources)
    return {
        name: _resolve(
            value, folder, f"{key}.{name}".lstrip("."), name if name in _ROLES else role, sources
        )
        for name, value in node.items()
    }


def resolve_files(document: Section, folder: Path, sources: list[Entry]) -> Section:
    """`sources` gains the account of each table that is read."""
    frequency = document.get("frequency")
    if "heterogeneity" in document and isinstance(frequency, dict) and "from" in frequency:
        # A saved mixture already holds the differences between risks, which must not count twice.
        mixed = "average_frequency" in read_toml(_path(folder, frequency["from"], "frequency.from"))
        document["frequency"] = _saved_law(
            frequency, folder, "frequency", "average_frequency" if mixed else "frequency"
        )
    return _resolve(document, folder, "", "", sources)
