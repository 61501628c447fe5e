"""DataFrames, Series, arrays, lists and Parquet files as tables."""

import io
import re
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from actsim.errors import InputError
from actsim.files.cells.column import Column, cleaned
from actsim.files.cells.names import Cell, label_of
from actsim.files.tables.account import Account
from actsim.files.tables.table import Table

LARGEST_EXACT = 2**53  # A float would round a greater whole number, such as a long claim number.
MOST_COUNTED = 50  # An unnamed tally of whole numbers up to this is one of claim counts.


def _cell(value: Any) -> Cell:
    if isinstance(value, float):
        return float(value)
    if isinstance(value, bytes):
        return value.decode(errors="replace")
    is_number = isinstance(value, Real | Decimal) and not isinstance(value, bool)
    return float(value) if is_number and abs(float(value)) < LARGEST_EXACT else str(value)


def _column(series: pd.Series) -> Column:
    kind = series.dtype.kind
    if kind == "f" or (kind in "iu" and not (series.abs() > LARGEST_EXACT).any()):
        return Column(None, series.to_numpy(float, na_value=np.nan))
    if pd.api.types.infer_dtype(series) == "string":
        text = pa.array(series, pa.large_string(), from_pandas=True)
        return Column(cleaned(text.fill_null("")))
    pairs = zip(series, series.isna(), strict=True)
    return Column.of([None if is_missing else _cell(value) for value, is_missing in pairs])


def is_bare(data: object) -> bool:
    """Whether it is a row of values with no labels, in which none can be a total."""
    if isinstance(data, pd.Series):
        return not _has_labels(data)
    return not isinstance(data, pd.DataFrame)


def _has_labels(data: pd.DataFrame | pd.Series) -> bool:
    return any(data.index.names) or data.index.dtype.kind == "O"


def _with_named_values(series: pd.Series) -> pd.Series:
    """The Series, with a name for the values that `value_counts` puts into its index."""
    values = series.index
    is_tally = isinstance(series.name, str) and series.name in ("count", "proportion")
    if not is_tally or any(values.names) or values.dtype.kind not in "iuf":
        return series
    # A DataFrame's column may be named count too. Its index just numbers the rows.
    falls = series.is_monotonic_decreasing
    numbers_rows = isinstance(values, pd.RangeIndex) or len(series) > MOST_COUNTED
    if not (series > 0).all() or (numbers_rows and not falls):
        return series
    numbers = values.to_numpy(float, na_value=np.nan)
    are_counts = np.all((numbers % 1 == 0) & (numbers <= MOST_COUNTED))
    return series.rename_axis("claims" if are_counts else "value")


def frame_of(data: object) -> pd.DataFrame:
    if isinstance(data, pd.DataFrame):
        return data
    if isinstance(data, pd.Series):
        return _with_named_values(data).to_frame("" if data.name is None else data.name)
    if isinstance(data, np.ma.MaskedArray):
        data = np.ma.filled(data.astype(float), np.nan)
    values = np.asarray(data, object if isinstance(data, list | tuple) else None)
    if values.ndim != 1 or any(isinstance(value, list | tuple | dict) for value in values[:10]):
        shape = f" of shape {values.shape}" if values.ndim > 1 else ""
        raise InputError(
            "data: must be a file's name, a DataFrame, or one row of values: "
            f"an array, a list or a Series; not this {type(data).__name__}{shape}"
        )
    return pd.DataFrame({"": values}).infer_objects()


def _parts_of(name: object) -> list[str]:
    """The levels of a column's name, less those that pandas made up."""
    levels = name if isinstance(name, tuple) else (name,)
    return [part for part in map(label_of, levels) if part and not re.match("Unnamed: [0-9]", part)]


def frame_table(frame: pd.DataFrame, account: Account) -> Table:
    if _has_labels(frame):
        frame = frame.reset_index(allow_duplicates=True)
    if frame.empty:
        raise InputError(f"{account.name} has no rows of data")
    names = [_parts_of(name) for name in frame.columns]
    headings = [" ".join(parts) or f"column {at}" for at, parts in enumerate(names, 1)]
    aliases = {" ".join(parts): parts[::-1] for parts in names if len(parts) > 1}
    columns = [_column(series) for _, series in frame.items()]
    in_use = np.logical_or.reduce([column.filled for column in columns])
    table = Table(account, headings, columns, first_row=1, aliases=aliases)
    return table.without(~in_use, "empty")


def parquet_frame(data: bytes, name: str) -> pd.DataFrame:
    try:
        return pd.read_parquet(io.BytesIO(data), engine="pyarrow")
    except (OSError, ValueError) as error:
        raise InputError(f"{name} cannot be read as Parquet: {error}") from None
