"""The Zarr groups that other programs read: `paths`, `summaries` and `tables/<name>`.

zarr-python builds them in memory, and they reach the store as ordinary whole files.
"""

import asyncio
import json
from collections.abc import Awaitable
from typing import NamedTuple

import numpy as np
import pandas as pd
from zarr.api.asynchronous import create_array, create_group
from zarr.codecs import TransposeCodec, ZstdCodec
from zarr.core.buffer import Buffer
from zarr.storage import MemoryStore

from actsim.core.results import Results
from actsim.engine.store.chunks import Chunks
from actsim.engine.store.manifest import ROOT, Members
from actsim.engine.store.saved import is_text
from actsim.model.base import Variable

MOST_SUMMARIES = 2**20  # A store with more chunks has no group `summaries`.


class ZarrFiles(NamedTuple):
    files: dict[str, bytes]  # by key
    members: Members  # for the root to list


def zarr_files(chunks: Chunks, results: Results) -> ZarrFiles:
    """The files of all groups, but for the root and the paths' chunks."""
    held: dict[str, Buffer] = {}
    asyncio.run(_write_groups(MemoryStore(held), chunks, results))
    files = {key: held[key].to_bytes() for key in sorted(held) if key != ROOT}
    members: Members = {
        key.removesuffix("/zarr.json"): json.loads(data)
        for key, data in files.items()
        if key.endswith(".json")
    }
    return ZarrFiles(files, members)


async def _write_groups(memory: MemoryStore, chunks: Chunks, results: Results) -> None:
    for name, table in results.tables.items():
        await _write_table(memory, f"tables/{name}", table, dimension="row")
    if chunks.plan.chunks <= MOST_SUMMARIES:
        await _write_table(memory, "summaries", _chunk_summaries(chunks), dimension="chunk")
    if chunks.keeps_paths:
        await _describe_paths(memory, chunks)


async def _write_table(memory: MemoryStore, path: str, table: pd.DataFrame, dimension: str) -> None:
    attributes = {"made_by": "actsim", "columns": list(table.columns)}
    await create_group(store=memory, path=path, attributes=attributes)
    writes = [
        _write_column(memory, f"{path}/{heading}", column, dimension)
        for heading, column in table.items()
    ]
    await asyncio.gather(*writes)


async def _write_column(
    memory: MemoryStore, path: str, values: pd.Series | list[str | int], dimension: str
) -> None:
    if is_text(pd.Series(values)):
        data = np.array(list(values), np.dtypes.StringDType())
    else:
        data = np.asarray(values)
    array = await create_array(
        memory,
        name=path,
        shape=data.shape,
        chunks=(max(len(data), 1),),
        dtype=data.dtype,
        fill_value=np.nan if data.dtype.kind == "f" else None,
        compressors=None,
        dimension_names=[dimension],
        config={"write_empty_chunks": True},
    )
    await array.setitem(slice(None), data)


async def _describe_paths(memory: MemoryStore, chunks: Chunks) -> None:
    """Metadata and labels alone: the chunk files are in place."""
    writes: list[Awaitable[object]] = []
    labels: dict[str, list[str | int]] = {}
    for name, variable in chunks.model.variables.items():
        writes.append(_describe_variable(memory, chunks, name, variable))
        if variable.axis:
            labels[variable.axis] = list(variable.labels)
    for axis, values in labels.items():
        writes.append(_write_column(memory, f"paths/{axis}", values, axis))
    await asyncio.gather(*writes)


async def _describe_variable(
    memory: MemoryStore, chunks: Chunks, name: str, variable: Variable
) -> None:
    """Readers see (path, label). The files hold (label, path), as the kernels fill it."""
    dimensions = ["path"]
    filters = None
    if variable.axis:
        dimensions.append(variable.axis)
        filters = [TransposeCodec(order=(1, 0))]
    await create_array(
        memory,
        name=f"paths/{name}",
        shape=variable.shape(chunks.plan.paths)[::-1],
        chunks=variable.shape(chunks.plan.chunk_size)[::-1],
        dtype=variable.dtype,
        fill_value=variable.fill,
        filters=filters,
        compressors=ZstdCodec(level=1) if chunks.files.compressed else None,
        dimension_names=dimensions,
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
