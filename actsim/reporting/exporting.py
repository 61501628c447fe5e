"""A whole result as files."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from actsim.core.results import Results
from actsim.errors import InputError
from actsim.files import writing

SUFFIXES = (".xlsx", ".csv", ".json")


def document(results: Results) -> dict[str, Any]:
    """The whole result as data that JSON can hold."""
    description = {
        "kind": results.kind,
        "title": results.title,
        "headline": results.headline,
        "warnings": results.warnings,
        "notes": results.notes,
        "inputs": results.inputs,
    }
    tables = {name: writing.records(table) for name, table in results.tables.items()}
    return writing.plain_data(description) | {"tables": tables}


def check_suffix(path: str | os.PathLike[str]) -> str:
    """A file's suffix in lower case. One that names no format of export is refused."""
    suffix = Path(path).suffix.lower()
    if suffix not in SUFFIXES:
        raise InputError(
            f"{path}: the name must end in {', '.join(SUFFIXES)}, which decides the format"
        )
    return suffix


def export(
    results: Results,
    path: str | os.PathLike[str],
    table: str | None,
    *,
    overwrite: bool,
    semicolons: bool = False,
) -> list[Path]:
    """Write one `table`, or all. If any file may not be replaced, none is written."""
    suffix = check_suffix(path)
    path = Path(path)
    tables = {table: results.table(table)} if table else results.tables
    if suffix == ".json":
        data = writing.records(tables[table]) if table else document(results)
        contents = {path: writing.as_json(data).encode()}
    elif suffix == ".xlsx":
        from actsim.reporting.workbook import as_xlsx

        contents = {path: as_xlsx(results, tables)}
    else:
        contents = _csv_files(path, tables, semicolons=semicolons)
    for file in contents:
        writing.check_new(file, overwrite=overwrite)
    return [writing.save(file, content, overwrite=overwrite) for file, content in contents.items()]


def _csv_files(
    path: Path, tables: Mapping[str, pd.DataFrame], *, semicolons: bool
) -> dict[Path, bytes]:
    """A file for each table. If there are several, each adds its name to that of `path`."""
    contents = {}
    for name, table in tables.items():
        file = path if len(tables) == 1 else path.with_stem(f"{path.stem}-{name}")
        text = writing.as_csv(table, semicolons=semicolons)
        contents[file] = text.encode("utf-8-sig")  # Excel needs the mark to read UTF-8.
    return contents
