"""Variables that the store does not keep, set aside for the passes that no sieve can serve.

They spare those passes a second simulation, and go when the run ends. No figure depends on them:
whatever is missing or damaged is made again from the seed.
"""

import shutil
from collections.abc import Mapping
from math import prod

from actsim.compiled.scratch import scratch
from actsim.engine.run.summary_files import passing_key
from actsim.engine.store.bundle import checksum, pack, unpack
from actsim.engine.store.chunk_files import as_bytes
from actsim.engine.store.chunks import Chunks
from actsim.engine.store.folder import Folder
from actsim.engine.store.plan import Plan
from actsim.model.base import Batch, Model, Sievable

MOST_BYTES = 2**33  # of a run
MOST_OF_DISK = 1 / 4  # of what is free


def _stops(
    model: Model, plan: Plan, unsieved: Mapping[str, float], *, keeps_paths: bool
) -> dict[str, float]:
    """The variables to set aside, each with the path at which that stops."""
    names = [name for name in unsieved if not keeps_paths or name in model.unstored]
    return {name: min(unsieved[name], plan.paths) for name in names}


def _bytes_before(stop: float, model: Model, stops: Mapping[str, float]) -> float:
    """The bytes that are set aside for the paths before `stop`, if there were no limit."""
    variables = model.variables_for(stops)
    return sum(min(stop, own) * variables[name].path_bytes for name, own in stops.items())


def most_set_aside(model: Model, plan: Plan, *, keeps_paths: bool) -> float:
    """The bytes that a run in a folder expects to set aside."""
    sieve = model.sieve(None)
    if plan.tasks == 1 or not isinstance(sieve, Sievable):
        return 0
    stops = _stops(model, plan, sieve.unsieved, keeps_paths=keeps_paths)
    return min(_bytes_before(plan.paths, model, stops), MOST_BYTES)


def _key(chunks: Chunks, start: int, name: str = "") -> str:
    return passing_key(chunks, f"aside-{start}-{name}")


def set_aside(chunks: Chunks, start: int, batch: Batch, unsieved: Mapping[str, float]) -> None:
    """Write those variables of a chunk that later passes will read, while there is room."""
    storage = chunks.storage
    stops = _stops(chunks.model, chunks.plan, unsieved, keeps_paths=chunks.keeps_paths)
    files = {name: as_bytes(batch[name]) for name in batch if stops.get(name, 0) > start}
    if not files or not isinstance(storage, Folder):
        return
    room = min(MOST_BYTES, MOST_OF_DISK * shutil.disk_usage(storage.root).free)
    if _bytes_before(start + chunks.plan.chunk_size, chunks.model, stops) <= room:
        for name, raw in files.items():
            chunks.write(_key(chunks, start, name), raw.data, lasting=False)
        checksums = {name: checksum(raw) for name, raw in files.items()}
        chunks.write(_key(chunks, start), pack({}, checksums), lasting=False)


def find_set_aside(chunks: Chunks, start: int, reach: int, needs: tuple[str, ...]) -> Batch:
    """Those of the variables that were set aside and are sound, in buffers that are reused."""
    variables = chunks.model.variables_for(needs)
    may_be_there = not chunks.keeps_paths or variables != chunks.model.variables
    if not (may_be_there and chunks.storage.local):
        return {}
    listed = unpack(chunks.storage.read(_key(chunks, start)))
    batch = {}
    for name in set(needs) & set(listed.header if listed else ()):
        shape = variables[name].shape(reach - start)
        values = scratch(f"aside {name}", prod(shape), variables[name].dtype).reshape(shape)
        raw = as_bytes(values)
        size = chunks.storage.read_chunk(_key(chunks, start, name), raw, bulk=False)
        if listed and size == len(raw) and checksum(raw) == listed.header[name]:
            batch[name] = values
    return batch
