"""A whole result as files."""

import os
from pathlib import Path
from typing import Any

import pandas as pd

from actsim.core.results import Results
from actsim.core.schemas import TableSchema
from actsim.errors import InputError
from actsim.files import writing

SUFFIXES = (".xlsx", ".csv", ".json")


def document(results: Results) -> dict[str, Any]:
    words = {
        key: getattr(results, key)
        for key in ("kind", "title", "headline", "warnings", "notes", "inputs")
    }
    return writing.plain_data(words) | {
        "tables": {name: writing.records(table) for name, table in results.tables.items()}
    }


def _described(schema: TableSchema) -> str:
    meanings = [f"{column}: {meaning}." for column, meaning in schema.headings.items()]
    return " ".join([schema.about, *meanings]).strip()


def check_suffix(path: str | os.PathLike[str]) -> str:
    if (suffix := Path(path).suffix.lower()) not in SUFFIXES:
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
    suffix, path = check_suffix(path), Path(path)
    tables = {table: results.table(table)} if table else results.tables
    if suffix == ".json":
        files = {
            path: writing.as_json(
                writing.records(tables[table]) if table else document(results)
            ).encode()
        }
    elif suffix == ".xlsx":
        about = [("Result", results.title), *results.headline.items()]
        about += [("Warning", text) for text in results.warnings] + [
            ("Note", text) for text in results.notes
        ]
        about += [
            (f"Table {name}", text)
            for name in tables
            if (text := _described(results._schema(name)))
        ]
        files = {
            path: writing.as_xlsx(
                {"about": pd.DataFrame(about, columns=["item", "text"]), **tables}
            )
        }
    else:
        names = {
            name: path if len(tables) == 1 else path.with_stem(f"{path.stem}-{name}")
            for name in tables
        }
        files = {
            names[name]: writing.as_spreadsheet_csv(each, semicolons=semicolons)
            for name, each in tables.items()
        }
    for file in files:
        writing.check_new(file, overwrite=overwrite)
    return [writing.save(file, data, overwrite=overwrite) for file, data in files.items()]
