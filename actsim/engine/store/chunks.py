"""The paths of a store, a chunk at a time: read and checked, or made from the seed."""

import json
import threading
from functools import cached_property
from math import prod

import numpy as np

from actsim.compiled.scratch import scratch
from actsim.core.arrays import Array
from actsim.engine.store import records
from actsim.engine.store.activity import Activity, Damage
from actsim.engine.store.bundle import digest
from actsim.engine.store.chunk_files import ChunkFiles
from actsim.engine.store.laws import law_file, model_with_laws
from actsim.engine.store.lease import check_lease
from actsim.engine.store.manifest import Manifest
from actsim.engine.store.plan import Plan
from actsim.engine.store.records import Entry, Record
from actsim.engine.store.storage import Bytes, Storage
from actsim.errors import RunError
from actsim.model.base import Batch, Model
from actsim.model.registry import parse_job
from actsim.version import build

CACHED_BYTES = 2**28  # Past these, filling the system's file cache costs more than it saves.


class Chunks:
    """An open store. Only the holder of the lease, who gives its `token`, writes."""

    def __init__(self, storage: Storage, manifest: Manifest, token: bytes | None = None) -> None:
        self.storage = storage
        self.manifest = manifest
        self.token = token
        self.job = parse_job(manifest.job)
        self.plan = Plan(self.job.paths, manifest.job["store"]["chunk"])
        self.keeps_paths = self.job.store.keep_paths
        self._states: Array | None = None  # of a sequential generator, at each chunk's start
        self._locating = threading.Lock()

    @cached_property
    def model(self) -> Model:
        return model_with_laws(self.job, law_file(self.storage, self.manifest))

    @cached_property
    def analysis(self) -> str:
        """The digest that names this build's summaries of this job, for any number of paths."""
        job = self.manifest.job | {"paths": None, "sources": None}
        return digest(build() + json.dumps(job, sort_keys=True))

    @cached_property
    def files(self) -> ChunkFiles:
        return ChunkFiles(
            self.storage,
            self.model.variables,
            self.plan.chunk_size,
            compressed=self.job.store.compression == "zstd",
            cached_chunks=CACHED_BYTES / (self.plan.chunk_size * self.model.path_bytes),
        )

    @property
    def quicker_to_remake(self) -> bool:
        """Whether a path takes less time to simulate than to fetch over a network."""
        return not self.storage.local and self.model.draws_per_path < self.model.path_bytes / 2

    def check_lease(self) -> None:
        if self.token:
            check_lease(self.storage, self.token)

    def write(self, key: str, data: Bytes, *, lasting: bool = True) -> None:
        """Write a file, unless the lease has been lost."""
        self.check_lease()
        self.storage.write(key, data, lasting=lasting)

    def record(self, task: int) -> Record:
        """The entries of a task's finished chunks, less any that an extension lengthens."""
        entries = records.read_entries(self.storage, self.manifest, task)
        return {
            chunk: entry
            for chunk, entry in zip(self.plan.chunks_of(task), entries, strict=False)
            if entry["paths"] == self.plan.span(chunk).paths
        }

    def save_record(self, task: int, record: Record) -> None:
        """Save a task's record. The files of all its chunks must be written already."""
        self._save_entries(task, [record[chunk] for chunk in self.plan.chunks_of(task)])

    def _save_entries(self, task: int, entries: list[Entry]) -> None:
        self.write(self.manifest.key("tasks", task), records.pack_entries(entries))

    def forget_short_end(self) -> None:
        """Drop the record of a short last chunk, whose file a longer run may have filled.

        That run was interrupted. Its later tasks keep their chunks, for when it is taken up again.
        """
        last = self.plan.chunks - 1
        task = self.plan.task_of(last)
        record = self.record(task)
        is_short = self.plan.span(last).paths < self.plan.chunk_size
        if is_short and last in record:
            del record[last]
            self._save_entries(task, list(record.values()))

    def agrees_with_records(self) -> bool:
        """Whether the sound records, if any, could be this job's: the last chunk is the same."""
        for task in reversed(records.recorded_tasks(self.storage, self.manifest)):
            if entries := records.read_entries(self.storage, self.manifest, task):
                return self._makes_last_entry(task, entries)
        return True

    def _makes_last_entry(self, task: int, entries: list[Entry]) -> bool:
        own_chunks = self.plan.chunks_of(task)
        if len(entries) > len(own_chunks):
            return False
        chunk = own_chunks[len(entries) - 1]
        entry = entries[-1]
        if entry["paths"] > self.plan.span(chunk).paths:
            return False
        batch = self._buffers(int(entry["paths"]))
        self._simulate(chunk, batch)
        return records.matches(entry, self.files.stored_bytes(batch))

    def is_due(self, chunk: int) -> bool:
        """Whether a sound store has a record of this chunk."""
        if self.manifest.results is not None:
            return True
        # An extension makes a short last chunk again, so only full ones are due.
        return (chunk + 1) * self.plan.chunk_size <= self.manifest.finished_paths

    def damage(self, chunk: int, entry: Entry) -> list[Damage]:
        """What is wrong with a chunk's files."""
        return self._read(chunk, entry, self._buffers(self.plan.chunk_size))

    def load(
        self, chunk: int, reach: int, needs: tuple[str, ...], record: Record, activity: Activity
    ) -> Batch:
        """The paths from the start of a chunk to `reach`, in buffers that the next call reuses.

        A chunk that is new or damaged is made from the seed, and saved by the lease's holder.

        Args:
            chunk: Its number.
            reach: Where the paths stop: at the chunk's end, or beyond it.
            needs: The variables to read. With none, no file is read, and all are simulated.
                One that is not stored is simulated.
            record: That of the chunk's task. A new chunk's entry is added to it.
            activity: Counts the chunk, and is told of any damage.
        """
        span = self.plan.span(chunk)
        batch = self._buffers(reach - span.start, needs)
        # Elsewhere the check costs a request, and guards no write.
        if self.keeps_paths or self.storage.local:
            self.check_lease()
        may_save = self.keeps_paths and self.token is not None
        if chunk not in record:
            activity.simulated += 1
            self._make(chunk, batch, record, save=may_save)
            return batch

        activity.reused += 1
        if not (needs and self.keeps_paths):
            self._make(chunk, batch, record, save=False)
            return batch

        stored = {name: batch[name] for name in needs if name in self.model.variables}
        damage = self._read(chunk, record[chunk], stored)
        if damage or len(stored) < len(needs):
            activity.damage += damage
            self._make(chunk, batch, record, save=may_save and bool(damage))
        elif reach > span.stop:
            beyond = {name: values[..., span.paths :] for name, values in batch.items()}
            self._simulate(chunk + 1, beyond)
        return batch

    def between(self, start: int, stop: int, names: tuple[str, ...], ahead: int = 0) -> Batch:
        """A copy of any range of paths, and of up to `ahead` more."""
        reach = min(stop + ahead, self.plan.paths)
        first_chunk = start // self.plan.chunk_size
        last_chunk = (stop - 1) // self.plan.chunk_size
        pieces: dict[str, list[Array]] = {name: [] for name in names}
        for chunk in range(first_chunk, last_chunk + 1):
            span = self.plan.span(chunk)
            chunk_reach = max(span.stop, reach) if chunk == last_chunk else span.stop
            batch = self._load_sound(chunk, chunk_reach, names)
            wanted = slice(max(start - span.start, 0), reach - span.start)
            for name in names:
                pieces[name].append(batch[name][..., wanted].copy())
        return {name: _joined(pieces[name]) for name in names}

    def _load_sound(self, chunk: int, reach: int, names: tuple[str, ...]) -> Batch:
        """Load a chunk for a reader, to whom damage is an error: readers do not repair."""
        activity = Activity()
        batch = self.load(chunk, reach, names, self.record(self.plan.task_of(chunk)), activity)
        if activity.damage:
            damage = activity.damage[0]
        elif activity.simulated:
            damage = Damage(f"the record of chunk {chunk}", "missing")
        else:
            return batch
        mend = self.storage.command("verify", "--repair")
        raise RunError(f"{damage.file} is {damage.problem}; mend it with {mend}")

    def _buffers(self, paths: int, needs: tuple[str, ...] = ()) -> Batch:
        batch = {}
        for name, variable in self.model.variables_for(needs).items():
            shape = variable.shape(paths)
            batch[name] = scratch(f"paths {name}", prod(shape), variable.dtype).reshape(shape)
        return batch

    def _read(self, chunk: int, entry: Entry, batch: Batch) -> list[Damage]:
        """Read the batch's variables from their files, and return what is wrong with those."""
        damage = []
        for name, out in batch.items():
            if problem := self.files.read(name, chunk, entry, out):
                damage.append(Damage(self.files.key(name, chunk), problem))
        return damage

    def _simulate(self, chunk: int, out: Batch) -> None:
        """Fill `out` with the paths from the start of a chunk on."""
        with self._locating:
            if self.model.sequential and self._states is None:
                self._states = self.model.locate(self.plan.chunk_size)
        state = 0 if self._states is None else int(self._states[chunk])
        self.model.simulate(chunk * self.plan.chunk_size, out, state)

    def _make(self, chunk: int, batch: Batch, record: Record, *, save: bool) -> None:
        """Simulate a chunk. Enter it in the record, or check it against its entry there."""
        self._simulate(chunk, batch)
        batch = {name: batch[name] for name in self.model.variables}
        stored = self.files.stored_bytes(batch)
        if chunk not in record:
            record[chunk] = records.new_entry(self.plan.span(chunk).paths, batch, stored)
        elif not records.matches(record[chunk], stored):
            raise RunError(
                f"chunk {chunk} of {self.storage}, made again from the seed, "
                "is not what it first was"
            )
        if save:
            self.files.write(chunk, stored)


def _joined(pieces: list[Array]) -> Array:
    if len(pieces) == 1:
        return pieces[0]  # Concatenating would copy it again.
    return np.concatenate(pieces, axis=-1)
