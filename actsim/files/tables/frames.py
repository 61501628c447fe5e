"""DataFrames, Series, arrays, lists and Parquet files as tables."""

import io
import re
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from actsim.errors import InputError
from actsim.files.cells.column import Column, cleaned
from actsim.files.cells.names import label_of
from actsim.files.tables.account import Account
from actsim.files.tables.table import Table


def _column(series: pd.Series) -> Column:
    kind = series.dtype.kind
    if kind == "f" or (kind in "iu" and not (series.abs() > 2**53).any()):
        return Column(None, series.to_numpy(float, na_value=np.nan))
    if pd.api.types.infer_dtype(series) == "string":
        return Column(cleaned(pa.array(series, pa.large_string(), from_pandas=True).fill_null("")))

    def cell(value: Any) -> str | float:
        is_number = isinstance(value, int | float | np.number) and not isinstance(value, bool)
        return (
            float(value)
            if is_number and (isinstance(value, float) or abs(value) <= 2**53)
            else str(value)
        )

    return Column.of(
        [None if gap else cell(value) for value, gap in zip(series, series.isna(), strict=True)]
    )


def is_bare(data: Any) -> bool:
    """Whether it is a row of values with no labels, in which none can be a total."""
    return not isinstance(data, pd.DataFrame) and not (
        isinstance(data, pd.Series) and _has_labels(data)
    )


def _has_labels(data: pd.DataFrame | pd.Series) -> bool:
    return any(data.index.names) or data.index.dtype.kind == "O"


def frame_of(data: Any) -> pd.DataFrame:
    if isinstance(data, pd.DataFrame):
        return data
    if isinstance(data, pd.Series):
        return data.to_frame("" if data.name is None else data.name)
    if isinstance(data, np.ma.MaskedArray):
        data = np.ma.filled(data.astype(float), np.nan)
    values = np.asarray(data, object if isinstance(data, list | tuple) else None)
    if values.ndim != 1 or any(isinstance(value, list | tuple | dict) for value in values[:10]):
        raise InputError(
            "data: must be a file's name, a DataFrame, or one row of values: an array, a list or a Series; "
            f"not this {type(data).__name__}"
            + (f" of shape {values.shape}" if values.ndim > 1 else "")
        )
    return pd.DataFrame({"": values}).infer_objects()


def frame_table(frame: pd.DataFrame, account: Account) -> Table:
    if _has_labels(frame):
        frame = frame.reset_index(allow_duplicates=True)
    if frame.empty:
        raise InputError(f"{account.name} has no rows of data")
    levels = [
        [label_of(part) for part in (name if isinstance(name, tuple) else [name])]
        for name in frame.columns
    ]
    levels = [
        [part for part in parts if part and not re.match("Unnamed: [0-9]", part)]
        for parts in levels
    ]
    headings = [" ".join(parts) or f"column {at}" for at, parts in enumerate(levels, 1)]
    aliases = {" ".join(parts): parts[::-1] for parts in levels if len(parts) > 1}
    table = Table(
        account, headings, [_column(series) for _, series in frame.items()], 1, aliases=aliases
    )
    return table.without(
        ~np.logical_or.reduce([column.filled for column in table.columns]), "empty"
    )


def parquet_frame(data: bytes, name: str) -> pd.DataFrame:
    try:
        return pd.read_parquet(io.BytesIO(data), engine="pyarrow")
    except (OSError, ValueError) as error:
        raise InputError(f"{name} cannot be read as Parquet: {error}") from None
