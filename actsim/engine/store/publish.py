"""The Zarr groups that other programs read: `paths`, `summaries` and `tables/<name>`."""

import asyncio
import json
from collections.abc import Coroutine, Iterator
from typing import Any

import numpy as np
import pandas as pd
from zarr.api.asynchronous import create_array, create_group
from zarr.codecs import TransposeCodec, ZstdCodec
from zarr.storage import MemoryStore

from actsim.core.results import Results
from actsim.engine.store.chunks import Chunks
from actsim.engine.store.saved import is_text

MOST_SUMMARIES = 2**20
Job = Coroutine[Any, Any, Any]


def _column(memory: MemoryStore, name: str, values: Any, dimension: str) -> Job:
    text = is_text(pd.Series(values))
    data = np.array(list(values), np.dtypes.StringDType()) if text else np.asarray(values)

    async def write() -> None:
        array = await create_array(
            memory,
            name=name,
            shape=data.shape,
            chunks=(max(len(data), 1),),
            dtype=data.dtype,
            fill_value=np.nan if data.dtype.kind == "f" else None,
            compressors=None,
            dimension_names=[dimension],
            config={"write_empty_chunks": True},
        )
        await array.setitem(slice(None), data)

    return write()


def _paths(memory: MemoryStore, chunks: Chunks) -> Iterator[Job]:
    """Metadata alone: the chunk files are in place. A second axis is stored first, as the kernels fill it."""
    labels = {}
    for name, variable in chunks.model.variables.items():
        yield create_array(
            memory,
            name=f"paths/{name}",
            shape=variable.shape(chunks.plan.paths)[::-1],
            chunks=variable.shape(chunks.plan.chunk)[::-1],
            dtype=variable.dtype,
            fill_value=variable.fill,
            filters=[TransposeCodec(order=(1, 0))] if variable.axis else None,
            compressors=ZstdCodec(level=1) if chunks.job.store.compression == "zstd" else None,
            dimension_names=["path", variable.axis] if variable.axis else ["path"],
        )
        if variable.axis:
            labels[variable.axis] = list(variable.labels)
    for axis, values in labels.items():
        yield _column(memory, f"paths/{axis}", values, axis)


def _summaries(chunks: Chunks) -> pd.DataFrame:
    def of_task(task: int) -> pd.DataFrame:
        entries = list(chunks.record(task).values())
        kinds = {key: np.uint64 if key.endswith("_checksum") else None for key in entries[0]}
        return pd.DataFrame(
            {key: np.array([entry[key] for entry in entries], kind) for key, kind in kinds.items()}
        )

    table = pd.concat(map(of_task, range(chunks.plan.tasks)), ignore_index=True)
    return table.assign(start=chunks.plan.chunk * np.arange(len(table)))


def zarr_files(chunks: Chunks, results: Results) -> tuple[dict[str, bytes], dict[str, Any]]:
    """The files of all groups, and their metadata for the root to list."""
    held: dict[str, Any] = {}
    memory = MemoryStore(held)
    groups = {f"tables/{name}": (table, "row") for name, table in results.tables.items()}
    if chunks.plan.chunks <= MOST_SUMMARIES:
        groups["summaries"] = _summaries(chunks), "chunk"

    async def build() -> None:
        for path, (table, dimension) in groups.items():
            await create_group(
                store=memory,
                path=path,
                attributes={"made_by": "actsim", "columns": list(table.columns)},
            )
            await asyncio.gather(
                *(_column(memory, f"{path}/{k}", c, dimension) for k, c in table.items())
            )
        if chunks.kept:
            await asyncio.gather(*_paths(memory, chunks))

    asyncio.run(build())
    files = {key: buffer.to_bytes() for key, buffer in sorted(held.items()) if key != "zarr.json"}
    members = {
        key.removesuffix("/zarr.json"): json.loads(data)
        for key, data in files.items()
        if key.endswith(".json")
    }
    return files, members
