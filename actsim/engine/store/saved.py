"""A run's results in one sealed file, so that a reader gets all the old tables or all the new."""

import numpy as np
import pandas as pd

from actsim.core.arrays import Array
from actsim.core.diagnostics import Diagnostic
from actsim.core.results import Context, Results, tell
from actsim.engine.store.bundle import Bundle, pack, unpack
from actsim.engine.store.manifest import Manifest
from actsim.engine.store.storage import Storage
from actsim.errors import RunError

_TEXT_FIELDS = ("kind", "title", "headline", "warnings", "notes")
_ARRAYS = "/workings/"  # what released stores call the arrays of a result's context
Layout = dict[str, list[str] | None]  # by column: its text, or None if it is among the arrays


def is_text(column: pd.Series) -> bool:
    return not pd.api.types.is_numeric_dtype(column)


def pack_results(results: Results) -> bytes:
    """Results as a sealed file: numbers as arrays `<table>/<column>`, text in the header."""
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
    arrays |= {_ARRAYS + name: values for name, values in results.context.arrays.items()}
    texts = {field: getattr(results, field) for field in _TEXT_FIELDS}
    diagnostics = [each.plain() for each in results.diagnostics]
    return pack(arrays, {"tables": layouts, "diagnostics": diagnostics} | texts)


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
            f"mend them with {storage.command('verify', '--repair')}"
        )
    tables = {name: _table(saved, name) for name in saved.header["tables"]}
    job = {key: value for key, value in manifest.job.items() if key != "sources"}
    texts = {field: saved.header[field] for field in _TEXT_FIELDS}
    arrays = {
        name.removeprefix(_ARRAYS): values
        for name, values in saved.arrays.items()
        if name.startswith(_ARRAYS)
    }
    results = Results(tables=tables, inputs=job, context=Context(arrays=arrays), **texts)
    if "diagnostics" in saved.header:  # They have the warnings and the notes, with their codes.
        results.warnings = []
        results.notes = []
        tell(results, (Diagnostic(**each) for each in saved.header["diagnostics"]))
    return results
