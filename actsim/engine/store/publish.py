"""The Zarr groups that other programs read: `paths`, `summaries` and `tables/<name>`.

A run has some hundreds of small arrays, one for each column. Their files are written here by the
Zarr v3 specification, since zarr-python takes longer over them than a small run does in all.
"""

import json
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numcodecs import VLenUTF8

from actsim.core.results import Results
from actsim.engine.store.chunks import Chunks
from actsim.engine.store.manifest import ROOT, Members
from actsim.engine.store.saved import is_text
from actsim.model.base import Variable

MOST_SUMMARIES = 2**20  # A store with more chunks has no group `summaries`.
Metadata = dict[str, Any]
_NUMBERS = {"name": "bytes", "configuration": {"endian": "little"}}
_TEXT = {"name": "vlen-utf8", "configuration": {}}
_TRANSPOSED = {"name": "transpose", "configuration": {"order": [1, 0]}}
_COMPRESSED = {"name": "zstd", "configuration": {"level": 1, "checksum": False}}
_BLANKS = {"f": "NaN", "b": False}  # by NumPy's kind; for whole numbers, 0


class ZarrFiles(NamedTuple):
    files: dict[str, bytes]  # by key
    members: Members  # for the root to list

    def add(self, path: str, metadata: Metadata) -> None:
        self.members[path] = metadata
        self.files[f"{path}/{ROOT}"] = json.dumps(metadata).encode()

    def add_group(self, path: str, **attributes: object) -> None:
        self.add(path, {"attributes": attributes, "zarr_format": 3, "node_type": "group"})

    def add_table(self, path: str, table: pd.DataFrame, dimension: str) -> None:
        self.add_group(path, made_by="actsim", columns=list(table.columns))
        for heading, column in table.items():
            self.add_column(f"{path}/{heading}", column, dimension)

    def add_column(self, path: str, column: pd.Series, dimension: str) -> None:
        """Add a column as an array of one chunk."""
        rows = len(column)
        if is_text(column):
            kind = _Kind("string", "", [_TEXT])
            data = bytes(VLenUTF8().encode(column.to_numpy(object)))
        else:
            values = column.to_numpy()
            kind = _Kind(values.dtype.name, _BLANKS.get(values.dtype.kind, 0), [_NUMBERS])
            data = values.astype(values.dtype.newbyteorder("<")).tobytes()
        self.add(path, _array(kind, [rows], [max(rows, 1)], [dimension]))
        if rows:
            self.files[f"{path}/c/0"] = data


class _Kind(NamedTuple):
    data_type: str
    fill_value: object
    codecs: list[Any]


def _array(
    kind: _Kind, shape: Sequence[int], chunk: Sequence[int], dimensions: list[str]
) -> Metadata:
    return {
        "shape": list(shape),
        "chunk_grid": {"name": "regular", "configuration": {"chunk_shape": list(chunk)}},
        "chunk_key_encoding": {"name": "default", "configuration": {"separator": "/"}},
        **kind._asdict(),
        "attributes": {},
        "dimension_names": dimensions,
        "zarr_format": 3,
        "node_type": "array",
    }


def zarr_files(chunks: Chunks, results: Results) -> ZarrFiles:
    """The files of all groups, but for the root and the paths' chunks."""
    written = ZarrFiles({}, {})
    written.add_group("tables")
    for name, table in results.tables.items():
        written.add_table(f"tables/{name}", table, dimension="row")
    if chunks.plan.chunks <= MOST_SUMMARIES:
        written.add_table("summaries", _chunk_summaries(chunks), dimension="chunk")
    if chunks.keeps_paths:
        written.add_group("paths")
        for name, variable in chunks.model.variables.items():
            written.add(f"paths/{name}", _variable(chunks, variable))
            if variable.axis:
                labels = pd.Series(list(variable.labels))
                written.add_column(f"paths/{variable.axis}", labels, variable.axis)
    return ZarrFiles(dict(sorted(written.files.items())), dict(sorted(written.members.items())))


def _variable(chunks: Chunks, variable: Variable) -> Metadata:
    """A variable's Zarr metadata. Readers see (path, label); the files hold (label, path)."""
    dimensions = ["path"]
    codecs: list[Any] = [_NUMBERS]
    if variable.axis:
        dimensions.append(variable.axis)
        codecs.insert(0, _TRANSPOSED)
    if chunks.files.compressed:
        codecs.append(_COMPRESSED)
    fill_value = "NaN" if variable.dtype.kind == "f" else variable.fill
    return _array(
        _Kind(variable.dtype.name, fill_value, codecs),
        shape=variable.shape(chunks.plan.paths)[::-1],
        chunk=variable.shape(chunks.plan.chunk_size)[::-1],
        dimensions=dimensions,
    )


def _chunk_summaries(chunks: Chunks) -> pd.DataFrame:
    """A row for each chunk: its entry in its task's record, and its first path."""
    tables = [_record_table(chunks, task) for task in range(chunks.plan.tasks)]
    table = pd.concat(tables, ignore_index=True)
    return table.assign(start=chunks.plan.chunk_size * np.arange(len(table)))


def _record_table(chunks: Chunks, task: int) -> pd.DataFrame:
    entries = list(chunks.record(task).values())
    columns = {}
    for key in entries[0]:
        dtype = np.uint64 if key.endswith("_checksum") else None
        columns[key] = np.array([entry[key] for entry in entries], dtype)
    return pd.DataFrame(columns)
