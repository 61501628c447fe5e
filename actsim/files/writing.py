"""Tables as CSV, JSON and xlsx, at full precision. A name is always text, never a formula."""

import io
import json
import math
import os
import re
import uuid
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from actsim.core.disk import put_in_place
from actsim.errors import InputError

SHEET_ROWS = 1_048_575
_CONTROL = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def check_new(path: str | os.PathLike[str], *, overwrite: bool) -> Path:
    """Called before long work as well, so that none is wasted on a file that cannot be written."""
    path = Path(path).expanduser()
    if path.is_dir() or not path.parent.is_dir():
        raise InputError(
            f"cannot write {path}: "
            + ("it is a folder" if path.is_dir() else "its folder does not exist")
        )
    if path.exists() and not overwrite:
        raise InputError(f"{path} exists; name another file, or replace it with --overwrite")
    return path


def save(path: str | os.PathLike[str], data: bytes, *, overwrite: bool) -> Path:
    """All or nothing: a failed write leaves an earlier file as it was."""
    path = check_new(path, overwrite=overwrite)
    draft = path.with_name(f".{uuid.uuid4().hex}.partial")
    try:
        draft.write_bytes(data)
        put_in_place(draft, path)
    except OSError as error:
        draft.unlink(missing_ok=True)
        cure = (
            "; if it is open in another program, close it"
            if isinstance(error, PermissionError)
            else ""
        )
        raise InputError(f"cannot write {path}: {error.strerror}{cure}") from None
    return path


def _with_texts(table: pd.DataFrame, change: Callable[[Any], Any]) -> pd.DataFrame:
    changed = table.copy()
    for name, column in table.items():
        if column.dtype.kind not in "iufb":
            changed[name] = column.map(change)
    return changed.rename(columns=change)


def _harmless(text: Any) -> Any:
    """With control characters spelt out, so that a name cannot steer a terminal."""
    return _CONTROL.sub(lambda found: repr(found[0])[1:-1], text) if isinstance(text, str) else text


def as_csv(table: pd.DataFrame, *, semicolons: bool = False) -> str:
    """With `semicolons` between the cells, numbers have a decimal comma."""
    marks = {"sep": ";", "decimal": ","} if semicolons else {}
    return str(_with_texts(table, _harmless).to_csv(index=False, lineterminator="\n", **marks))


def _guarded(text: Any) -> Any:
    return (
        f"'{text}"
        if isinstance(text, str) and text.startswith(("=", "+", "-", "@", "\t", "\r"))
        else text
    )


def as_spreadsheet_csv(table: pd.DataFrame, *, semicolons: bool = False) -> bytes:
    """For a file that a spreadsheet will open: marked as UTF-8, with an apostrophe before would-be formulas."""
    return as_csv(_with_texts(table, _guarded), semicolons=semicolons).encode("utf-8-sig")


def _plain(value: Any) -> Any:
    """JSON and spreadsheets have no number for what is missing or infinite."""
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    return value


def records(table: pd.DataFrame) -> list[dict[str, Any]]:
    return [
        {name: _plain(value) for name, value in row.items()} for row in table.to_dict("records")
    ]


def plain_data(value: Any) -> Any:
    """Options as JSON can hold them, whatever NumPy types they came in."""
    if isinstance(value, Mapping):
        return {str(key): plain_data(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [plain_data(entry) for entry in value]
    value = value.item() if isinstance(value, np.generic) else value
    return _plain(value) if value is None or isinstance(value, int | float) else str(value)


def as_json(document: Any) -> str:
    text = json.dumps(document, ensure_ascii=False, allow_nan=False)
    return _CONTROL.sub(lambda found: f"\\u{ord(found[0]):04x}", text) + "\n"


def _number_format(column: pd.Series) -> str:
    if column.dtype.kind in "iu":
        return "#,##0" if column.abs().max() >= 10_000 else "0"
    sizes = (
        column.abs()[(column != 0) & (column.abs() < math.inf)]
        if column.dtype.kind == "f"
        else column[:0]
    )
    if not len(sizes) or sizes.min() < 1e-5 * sizes.median() or sizes.median() < 1e-6:
        return "General"
    places = min(
        max(4 - math.floor(math.log10(sizes.median())), 2 - math.floor(math.log10(sizes.min())), 0),
        9,
    )
    return f"#,##0.{'0' * places}" if places else "#,##0"


def as_xlsx(tables: Mapping[str, pd.DataFrame]) -> bytes:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    for name, table in tables.items():
        if len(table) > SHEET_ROWS:
            raise InputError(
                f"table {name} has {len(table):,} rows, too many for a sheet; export it as CSV"
            )
    book, bold = Workbook(write_only=True), Font(bold=True)

    def cell(sheet: Any, value: Any, number_format: str) -> Any:
        if isinstance(value := _plain(value), str):
            made = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub("\ufffd", value))
            made.data_type, made.number_format = "s", "@"
        else:
            made = WriteOnlyCell(sheet, value)
            made.number_format = number_format
        return made

    for name, table in tables.items():
        sheet = book.create_sheet(name[:31])
        sheet.freeze_panes = "A2"
        for place, (key, column) in enumerate(table.items(), 1):
            longest = (
                14 if column.dtype.kind in "iufb" else max(map(len, map(str, column)), default=0)
            )
            sheet.column_dimensions[get_column_letter(place)].width = min(
                max(longest, len(key)) + 2, 100
            )
        heading = [cell(sheet, key, "@") for key in table.columns]
        for made in heading:
            made.font = bold
        sheet.append(heading)
        formats = [_number_format(column) for _, column in table.items()]
        for row in table.itertuples(index=False):
            sheet.append(
                [cell(sheet, value, form) for value, form in zip(row, formats, strict=True)]
            )
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()
