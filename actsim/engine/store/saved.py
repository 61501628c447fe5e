"""A run's results in one sealed file, so that a reader gets all of the old tables or all of the new."""

import numpy as np
import pandas as pd

from actsim.core.arrays import Array
from actsim.core.results import Results
from actsim.engine.store.bundle import pack, unpack
from actsim.engine.store.manifest import Manifest
from actsim.engine.store.storage import Storage
from actsim.errors import RunError

_WORDS = ("kind", "title", "headline", "warnings", "notes")


def is_text(column: pd.Series) -> bool:
    return not pd.api.types.is_numeric_dtype(column)


def pack_results(results: Results) -> bytes:
    arrays: dict[str, Array] = {}
    layout = {}
    for name, table in results.tables.items():
        layout[name] = {
            key: column.tolist() if is_text(column) else None for key, column in table.items()
        }
        arrays |= {
            f"{name}/{key}": np.asarray(column)
            for key, column in table.items()
            if not is_text(column)
        }
    return pack(arrays, {"tables": layout} | {word: getattr(results, word) for word in _WORDS})


def read_results(storage: Storage, manifest: Manifest) -> Results:
    saved = unpack(storage.read(manifest.key("results", manifest.results)))
    if saved is None:
        raise RunError(
            f"the tables of {storage} are damaged; mend them with `actsim verify {storage} --repair`"
        )
    arrays, header = saved
    tables = {
        name: pd.DataFrame(
            {key: arrays[f"{name}/{key}"] if text is None else text for key, text in layout.items()}
        )
        for name, layout in header["tables"].items()
    }
    job = {key: value for key, value in manifest.job.items() if key != "sources"}
    return Results(tables=tables, inputs=job, **{word: header[word] for word in _WORDS})
