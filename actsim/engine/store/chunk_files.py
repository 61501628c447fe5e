"""The files that hold the paths: one plain Zarr chunk for each variable and chunk.

They are written from the simulation's own buffer, and read into it, with no copy. An array of
paths has the shape (paths,) or (labels, paths), and its file holds it in that order.
"""

from dataclasses import dataclass

import numpy as np

from actsim.core.arrays import Array
from actsim.engine.store.bundle import ZSTD, checksum
from actsim.engine.store.records import Entry, checksum_key
from actsim.engine.store.storage import Storage
from actsim.model.base import Batch, Variable


def as_bytes(values: Array) -> Array:
    """A flat view of a contiguous array's bytes."""
    return values.reshape(-1).view(np.uint8)


@dataclass(frozen=True)
class ChunkFiles:
    storage: Storage
    variables: dict[str, Variable]
    chunk_size: int
    compressed: bool
    cached_chunks: float  # Later ones are read too seldom to be worth caching.

    def key(self, name: str, chunk: int) -> str:
        if self.variables[name].axis:
            return f"paths/{name}/c/{chunk}/0"
        return f"paths/{name}/c/{chunk}"

    def stored_bytes(self, batch: Batch) -> dict[str, Array]:
        """Each variable's file before compression, for a batch that starts with a chunk."""
        return {name: as_bytes(self._full_size(name, values)) for name, values in batch.items()}

    def _full_size(self, name: str, values: Array) -> Array:
        """The values cut or padded to one whole chunk, as Zarr stores even a short last one."""
        missing = self.chunk_size - values.shape[-1]
        if missing > 0:
            padding = [(0, 0)] * (values.ndim - 1) + [(0, missing)]
            values = np.pad(values, padding, constant_values=self.variables[name].fill)
        return np.ascontiguousarray(values[..., : self.chunk_size])

    def write(self, chunk: int, stored: dict[str, Array]) -> None:
        for name, raw in stored.items():
            if self.compressed:
                self.storage.write(self.key(name, chunk), ZSTD.encode(raw))
            else:
                bulk = chunk >= self.cached_chunks
                self.storage.write_chunk(self.key(name, chunk), raw, bulk=bulk)

    def read(self, name: str, chunk: int, entry: Entry, out: Array) -> str | None:
        """Read a chunk into the front of `out`. Returns what is wrong with it, if anything."""
        room = out.shape[-1]
        # The front of `out` is one piece of memory of the file's size only in these two cases.
        in_place = room == self.chunk_size or (out.ndim == 1 and room > self.chunk_size)
        if in_place:
            whole = out[..., : self.chunk_size]
        else:
            whole = np.empty(self.variables[name].shape(self.chunk_size), out.dtype)
        raw = as_bytes(whole)
        if problem := self._fill(self.key(name, chunk), raw, bulk=chunk >= self.cached_chunks):
            return problem
        if not in_place:
            out[..., : self.chunk_size] = whole[..., :room]
        if checksum(raw) != entry[checksum_key(name)]:
            return "altered"
        return None

    def _fill(self, key: str, raw: Array, *, bulk: bool) -> str | None:
        """Fill `raw` from a file. Returns why that could not be done, if it could not."""
        if self.compressed:
            data = self.storage.read(key)
            if data is None:
                return "missing"
            try:
                ZSTD.decode(data, raw)
            except (RuntimeError, ValueError, MemoryError):
                return "truncated or altered"
            return None
        size = self.storage.read_chunk(key, raw, bulk=bulk)
        if size is None:
            return "missing"
        if size < len(raw):
            return "truncated"
        if size > len(raw):
            return "altered"
        return None
