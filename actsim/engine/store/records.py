"""A task's record: the checksums of its chunks.

A task writes its record once all its chunks are written. A chunk with no record counts for nothing.
"""

from actsim.core.arrays import Array
from actsim.engine.store.bundle import checksum, pack, unpack
from actsim.engine.store.manifest import Manifest
from actsim.engine.store.storage import Storage
from actsim.model.base import Batch

Entry = dict[str, float]  # of one chunk: "paths", "<variable>_checksum" and "<variable>_mean"
Record = dict[int, Entry]  # by chunk
_ROW = 2048


def checksum_key(variable: str) -> str:
    return f"{variable}_checksum"


def new_entry(paths: int, batch: Batch, stored: dict[str, Array]) -> Entry:
    """The entry of a chunk: the first `paths` of `batch`, whose files hold the bytes `stored`."""
    entry: Entry = {"paths": paths}
    for name, raw in stored.items():
        entry[checksum_key(name)] = checksum(raw)
    for name, values in batch.items():
        is_amount = values.ndim == 1 and values.dtype.kind == "f"
        if is_amount:
            entry[f"{name}_mean"] = _total(values[:paths]) / paths
    return entry


def _total(values: Array) -> float:
    """The sum of the values, down the columns of a table first: vectorised, in fixed order."""
    in_rows = len(values) // _ROW * _ROW
    return float(values[:in_rows].reshape(-1, _ROW).sum(axis=0).sum() + values[in_rows:].sum())


def matches(entry: Entry, stored: dict[str, Array]) -> bool:
    """Whether these bytes, by variable, are those that the entry was made from."""
    return all(checksum(raw) == entry.get(checksum_key(name)) for name, raw in stored.items())


def pack_entries(entries: list[Entry]) -> bytes:
    """The file of a record, from its entries in the order of their chunks."""
    return pack({}, entries)


def read_entries(storage: Storage, manifest: Manifest, task: int) -> list[Entry]:
    """A task's entries as they were saved; none if the file is missing or damaged."""
    saved = unpack(storage.read(manifest.key("tasks", task)))
    if saved is None:
        return []
    return saved.header


def recorded_tasks(storage: Storage, manifest: Manifest) -> list[int]:
    """The tasks that have a record, sound or not, in order."""
    names = storage.names(manifest.key("tasks"))
    return sorted(int(name) for name in names if name.isdecimal())
