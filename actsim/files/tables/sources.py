"""From a file of any format to its sheets. The contents tell the format, whatever the name."""

import pandas as pd

from actsim.core.diagnostics import note
from actsim.errors import InputError
from actsim.files.cells.grid import Grid
from actsim.files.formats import web_pages
from actsim.files.formats.delimited import text_grid
from actsim.files.formats.text import COMPOUND, ZIP, as_utf8, read_bytes, unpacked
from actsim.files.tables.account import Account
from actsim.files.tables.frames import parquet_frame

_DELIMITERS = {"\t": "tab", " ": "space", None: "none"}
_JSON_STARTS = (b'{"', b"[{", b"{\n", b"[\n")


def sheets_of(
    account: Account, sheet: str | None, delimiter: str | None, encoding: str | None
) -> list[Grid] | pd.DataFrame:
    """A Parquet file needs no finding of its table, and comes as a DataFrame."""
    name = account.name
    data = unpacked(read_bytes(name), name)
    if data.startswith((ZIP, COMPOUND)):
        from actsim.files.formats.workbooks import sheet_grids

        return sheet_grids(data, name, sheet)
    if data.startswith(b"PAR1"):
        return parquet_frame(data, name)
    if data.startswith(b"%PDF"):
        raise InputError(f"{name} is a PDF file; ask for the table as xlsx or CSV")
    data, assumed = as_utf8(data, name, encoding)
    if assumed:
        text = "is not UTF-8 and was read as Windows-1252; if names look wrong, give --encoding."
        account.notes.append(note("encoding_assumed", f"{name} {text}"))
    if web_pages.is_markup(data):
        return web_pages.page_grids(data.decode(), name, sheet)
    if data[:1000].lstrip().startswith(_JSON_STARTS):
        raise InputError(
            f"{name} is JSON; save the table as CSV, or read it with pandas and pass the DataFrame"
        )
    grid = text_grid(data, name, delimiter)
    account.form["delimiter"] = _DELIMITERS.get(grid.delimiter, str(grid.delimiter))
    return [grid]
