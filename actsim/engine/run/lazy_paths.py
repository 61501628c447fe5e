"""A store's paths as an xarray dataset that reads a chunk only when it is needed."""

from functools import partial

import dask.array
import numpy as np
import xarray

from actsim.core.arrays import Array
from actsim.engine.cluster.ticket import Ticket
from actsim.engine.store.chunks import Chunks
from actsim.engine.store.manifest import Manifest
from actsim.engine.store.storage import Storage


def _read_block(ticket: Ticket, name: str, block_id: tuple[int, ...]) -> Array:
    """One chunk of a variable, as (paths,) or (paths, labels). Dask supplies `block_id`."""
    chunks = ticket.open()
    start, stop = chunks.plan.span(chunk=block_id[0])
    return chunks.between(start, stop, (name,))[name].T


def lazy_paths(storage: Storage, manifest: Manifest) -> xarray.Dataset:
    chunks = Chunks(storage, manifest)
    ticket = Ticket.to(chunks)
    plan = chunks.plan
    full_chunks = plan.chunks - 1
    chunk_sizes = (plan.chunk_size,) * full_chunks + (plan.span(full_chunks).paths,)
    arrays = {}
    labels = {}
    for name, variable in chunks.model.variables.items():
        block_sizes = {"path": chunk_sizes}
        if variable.axis:
            block_sizes[variable.axis] = (len(variable.labels),)
            labels[variable.axis] = list(variable.labels)
        values = dask.array.map_blocks(
            partial(_read_block, ticket, name),
            name=f"{name}-{ticket.stamp}",
            chunks=tuple(block_sizes.values()),
            meta=np.empty((0,) * len(block_sizes), variable.dtype),
        )
        arrays[name] = (tuple(block_sizes), values)
    return xarray.Dataset(arrays, labels)
