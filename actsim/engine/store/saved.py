"""A run's results in one sealed file, so that a reader gets all the old tables or all the new."""

import numpy as np
import pandas as pd

from actsim.core.arrays import Array
from actsim.core.results import Results
from actsim.engine.store.bundle import Bundle, pack, unpack
from actsim.engine.store.manifest import Manifest
from actsim.engine.store.storage import Storage
from actsim.errors import RunError

_TEXT_FIELDS = ("kind", "title", "headline", "warnings", "notes")
_WORKINGS = "/workings/"
Layout = dict[str, list[str] | None]  # by column: its text, or None if it is among the arrays


def is_text(column: pd.Series) -> bool:
    return not pd.api.types.is_numeric_dtype(column)


def pack_results(results: Results) -> bytes:
    """Columns of numbers go in as arrays named `<table>/<column>`, and text in the header."""
    arrays: dict[str, Array] = {}
    layouts: dict[str, Layout] = {}
    for name, table in results.tables.items():
        layout: Layout = {}
        for heading, column in table.items():
            if is_text(column):
                layout[heading] = column.tolist()
            else:
                layout[heading] = None
                arrays[f"{name}/{heading}"] = np.asarray(column)
        layouts[name] = layout
    arrays |= {_WORKINGS + name: values for name, values in results._workings.items()}
    texts = {field: getattr(results, field) for field in _TEXT_FIELDS}
    return pack(arrays, {"tables": layouts} | texts)


def _table(saved: Bundle, name: str) -> pd.DataFrame:
    columns = {}
    for heading, text in saved.header["tables"][name].items():
        columns[heading] = saved.arrays[f"{name}/{heading}"] if text is None else text
    return pd.DataFrame(columns)


def read_results(storage: Storage, manifest: Manifest) -> Results:
    """The results that the manifest names."""
    saved = unpack(storage.read(manifest.key("results", manifest.results)))
    if saved is None:
        raise RunError(
            f"the tables of {storage} are damaged; "
            f"mend them with `actsim verify {storage} --repair`"
        )
    tables = {name: _table(saved, name) for name in saved.header["tables"]}
    job = {key: value for key, value in manifest.job.items() if key != "sources"}
    texts = {field: saved.header[field] for field in _TEXT_FIELDS}
    workings = {
        name.removeprefix(_WORKINGS): values
        for name, values in saved.arrays.items()
        if name.startswith(_WORKINGS)
    }
    return Results(tables=tables, inputs=job, _workings=workings, **texts)
