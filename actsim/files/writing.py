"""Tables as CSV and JSON, at full precision. A name is always text, never a formula."""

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
from actsim.core.text import escaped, printable
from actsim.errors import InputError

_NUMERIC = "iufb"  # NumPy's kinds of integer, float and truth value
_FORMULA = re.compile(r"[\t\r]|\s*[=+@-]")
_NUMBER = re.compile(r"-[0-9]+(\.[0-9]+)?(e[+-]?[0-9]+)?")  # such as a sweep's option -0.1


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


def _as_text(cell: str) -> str:
    """Control characters are spelt out, and an apostrophe leads what a spreadsheet would run."""
    is_formula = _FORMULA.match(cell) and not _NUMBER.fullmatch(cell)
    return ("'" if is_formula else "") + printable(cell, keep="\t\n")


def as_csv(table: pd.DataFrame, *, semicolons: bool = False) -> str:
    """A table as CSV. With `semicolons` between the cells, numbers have a decimal comma."""
    marks = {"sep": ";", "decimal": ","} if semicolons else {}
    return str(_with_texts(table, _as_text).to_csv(index=False, lineterminator="\n", **marks))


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
    return escaped(json.dumps(document, ensure_ascii=False, allow_nan=False)) + "\n"
