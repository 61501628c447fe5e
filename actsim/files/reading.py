"""The one reader of users' tables: CSV, TSV, xlsx, Parquet and DataFrames."""

import io
import os
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeAlias, TypedDict, Unpack

import numpy as np
import pandas as pd

from actsim.arrays import Array
from actsim.errors import InputError, suggest
from actsim.files import layout
from actsim.files.grids import Grid, sheet_grids, text_grid
from actsim.files.table import Table
from actsim.files.text import decode, read_bytes
from actsim.files.totals import Totals

TableSource: TypeAlias = str | os.PathLike[str] | pd.DataFrame
_MARKS = {".": ".", "dot": ".", "point": ".", ",": ",", "comma": ",", None: None}


class ReadOptions(TypedDict, total=False):
    sheet: str | None
    decimal: str | None
    delimiter: str | None
    encoding: str | None
    where: Mapping[str, Any] | None  # keep the rows that have these labels


def _objects(cells: Sequence[Any]) -> Array:
    return np.fromiter(cells, object, len(cells))


def _from_frame(frame: pd.DataFrame, name: str) -> Table:
    if any(frame.index.names) or frame.index.dtype.kind == "O":
        frame = frame.reset_index(allow_duplicates=True)

    def cells(column: pd.Series) -> Array:
        if column.dtype.kind in "iuf" and not (column.dtype.kind != "f" and (column.abs() > 2**53).any()):
            return column.to_numpy(float, na_value=np.nan)
        pairs = zip(column.tolist(), column.isna().tolist(), strict=True)
        return _objects([None if gap else v if type(v) in (int, float) else str(v).strip() or None for v, gap in pairs])

    headings = [layout.label_of(heading) for heading in frame.columns]
    table = Table(name, headings, [cells(column) for _, column in frame.items()], np.arange(1, len(frame) + 1))
    return table.take(frame.notna().any(axis=1).to_numpy())


def _from_parquet(data: bytes, name: str) -> Table:
    try:
        return _from_frame(pd.read_parquet(io.BytesIO(data), engine="pyarrow"), name)
    except ImportError:
        raise InputError(f"{name} is a Parquet file; install pyarrow to read it") from None
    except (OSError, ValueError) as error:
        raise InputError(f"{name} cannot be read as Parquet: {error}") from None


def _one_sheet(sheets: dict[str, Grid], name: str, expected: Collection[str], notes: list[str]) -> Grid:
    if len(sheets) <= 1:
        return next(iter(sheets.values()), [])
    likely = [title for title, grid in sheets.items() if layout.named_header(grid, expected) is not None]
    if len(likely) != 1:
        raise InputError(f"{name} has the sheets {', '.join(sheets)}; choose one with --sheet")
    notes.append(f"{name}: read the sheet {likely[0]}, the only one with the columns sought.")
    return sheets[likely[0]]


def _from_file(path: str, expected: Collection[str], options: ReadOptions) -> Table:
    data, notes, delimiter = read_bytes(path), list[str](), None
    if data.startswith(b"PAR1"):
        return _from_parquet(data, path)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path} is an old or password-protected Excel file; save it as plain xlsx or CSV")
    if data.startswith(b"PK\x03\x04"):
        sheet = options.get("sheet")
        grid = _one_sheet(sheet_grids(data, path, None if sheet is None else str(sheet)), path, expected, notes)
    else:
        text, assumed = decode(data, path, options.get("encoding"))
        if assumed:
            notes.append(f"{path} is not UTF-8 and was read as Windows-1252; if names look wrong, give --encoding.")
        grid, delimiter = text_grid(text, path, options.get("delimiter"))
    if not grid:
        raise InputError(f"{path} is empty")
    header, body = layout.split_header(grid, path, expected, notes)
    columns = layout.columns_of(header, body, path, delimiter, notes)
    rows = np.array([number for number, _ in body], int)
    return Table(path, [h for h, _ in columns], [_objects(c) for _, c in columns], rows, None, delimiter, notes)


def _without_totals(table: Table) -> Table:
    totals = Totals(table.columns)
    left_out, kept, unclear = (
        layout.row_list(table.rows[at].tolist()) for at in (totals.left_out, totals.kept, totals.unclear)
    )
    if totals.unclear:
        raise InputError(
            f"{table.name}, {unclear}: headed Total, but not a sum of the rows above; delete or rename them"
        )
    if totals.kept:
        table.notes.append(f"{table.name}: kept {kept} as data: despite a word for total, they are not sums.")
    if totals.left_out:
        table.notes.append(f"{table.name}: left out {left_out} (totals).")
    return table.take(np.delete(np.arange(len(table)), totals.left_out)) if totals.left_out else table


def read_table(source: TableSource, expected: Collection[str | None] = (), **options: Unpack[ReadOptions]) -> Table:
    """`expected` lists headings that the table may have, which tell its header from a title."""
    for option in options.keys() - ReadOptions.__annotations__:
        raise InputError(f"{option}: unknown option; {suggest(option, ReadOptions.__annotations__)}")
    if options.get("decimal") not in _MARKS:
        raise InputError(f"decimal: must be dot or comma, not {options['decimal']!r}")
    where = options.get("where") or {}
    if isinstance(source, pd.DataFrame | pd.Series):
        table = _from_frame(pd.DataFrame(source), "the table")
    else:
        table = _from_file(os.fspath(source), [*filter(None, expected), *where], options)
    table = _without_totals(replace(table, decimal=_MARKS[options.get("decimal")]))
    for name, wanted in where.items():
        labels = table.labels(table.heading(name, "where"), blank=True)
        if not (kept := labels == layout.label_of(wanted)).any():
            raise InputError(f"where: no row has {name} = {wanted}; {suggest(wanted, dict.fromkeys(labels))}")
        table = table.take(kept)
    if not len(table):
        raise InputError(f"{table.name} has no rows of data below its header")
    return table
