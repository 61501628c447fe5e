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

SHEET_ROWS = 1_048_575  # below the headings
_NUMERIC = "iufb"  # NumPy's kinds of integer, float and truth value
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_CONTROL = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def check_new(path: str | os.PathLike[str], *, overwrite: bool) -> Path:
    """Also called before long work, so that none is wasted on a file that cannot be written."""
    path = Path(path).expanduser()
    if path.is_dir():
        raise InputError(f"cannot write {path}: it is a folder")
    if not path.parent.is_dir():
        raise InputError(f"cannot write {path}: its folder does not exist")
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
        problem = f"cannot write {path}: {error.strerror}"
        if isinstance(error, PermissionError):
            problem += "; if it is open in another program, close it"
        raise InputError(problem) from None
    return path


def _with_texts(table: pd.DataFrame, change: Callable[[str], str]) -> pd.DataFrame:
    """A copy, with every heading and every cell of text changed."""

    def if_text(cell: object) -> object:
        return change(cell) if isinstance(cell, str) else cell

    changed = table.copy()
    for name, column in table.items():
        if column.dtype.kind not in _NUMERIC:
            changed[name] = column.map(if_text)
    return changed.rename(columns=if_text)


def _harmless(text: str) -> str:
    """With control characters spelt out, so that a name cannot steer a terminal."""
    return _CONTROL.sub(lambda found: repr(found[0]).strip("'"), text)


def as_csv(table: pd.DataFrame, *, semicolons: bool = False) -> str:
    """With `semicolons` between the cells, numbers have a decimal comma."""
    marks = {"sep": ";", "decimal": ","} if semicolons else {}
    return str(_with_texts(table, _harmless).to_csv(index=False, lineterminator="\n", **marks))


def _guarded(text: str) -> str:
    return f"'{text}" if text.startswith(_FORMULA_STARTS) else text


def as_spreadsheet_csv(table: pd.DataFrame, *, semicolons: bool = False) -> bytes:
    """Marked as UTF-8, and with an apostrophe before what a spreadsheet would take as a formula."""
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
    if isinstance(value, np.generic):
        value = value.item()
    return _plain(value) if value is None or isinstance(value, int | float) else str(value)


def as_json(document: Any) -> str:
    text = json.dumps(document, ensure_ascii=False, allow_nan=False)
    return _CONTROL.sub(lambda found: f"\\u{ord(found[0]):04x}", text) + "\n"


def _number_format(column: pd.Series) -> str:
    """Five digits of the median and three of the least value, unless their sizes are far apart."""
    if column.dtype.kind in "iu":
        return "#,##0" if column.abs().max() >= 10_000 else "0"  # Years take no separator.
    if column.dtype.kind != "f":
        return "General"
    sizes = column.abs()
    sizes = sizes[(sizes > 0) & (sizes < math.inf)]
    if sizes.empty or sizes.min() < 1e-5 * sizes.median() or sizes.median() < 1e-6:
        return "General"
    for_median = 4 - math.floor(math.log10(sizes.median()))
    for_least = 2 - math.floor(math.log10(sizes.min()))
    places = min(max(for_median, for_least, 0), 9)
    return f"#,##0.{'0' * places}" if places else "#,##0"


def _column_width(heading: str, column: pd.Series) -> int:
    """In characters."""
    if column.dtype.kind in _NUMERIC:
        longest = 14
    else:
        longest = max((len(str(cell)) for cell in column), default=0)
    return min(max(longest, len(heading)) + 2, 100)


def _fill(sheet: Any, table: pd.DataFrame) -> None:
    """Write a table into an openpyxl sheet that is write-only."""
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    def cell(value: object, number_format: str) -> Any:
        value = _plain(value)
        if isinstance(value, str):
            made = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub("\ufffd", value))
            made.data_type = "s"  # even if it starts with =
            made.number_format = "@"
        else:
            made = WriteOnlyCell(sheet, value)
            made.number_format = number_format
        return made

    sheet.freeze_panes = "A2"
    for number, (heading, column) in enumerate(table.items(), 1):
        sheet.column_dimensions[get_column_letter(number)].width = _column_width(heading, column)
    header = [cell(heading, "@") for heading in table.columns]
    for made in header:
        made.font = Font(bold=True)
    sheet.append(header)
    formats = [_number_format(column) for _, column in table.items()]
    for row in table.itertuples(index=False):
        sheet.append([cell(value, form) for value, form in zip(row, formats, strict=True)])


def as_xlsx(tables: Mapping[str, pd.DataFrame]) -> bytes:
    """A sheet for each table."""
    from openpyxl import Workbook

    for name, table in tables.items():
        if len(table) > SHEET_ROWS:
            raise InputError(
                f"table {name} has {len(table):,} rows, too many for a sheet; export it as CSV"
            )
    book = Workbook(write_only=True)
    for name, table in tables.items():
        _fill(book.create_sheet(name[:31]), table)  # Excel allows no longer name.
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()
