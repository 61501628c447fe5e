"""The paths of a store, a chunk at a time: read and checked, or made from the seed.

Chunk files are plain Zarr chunks, written from the simulation's own buffer with no copy. Once a task's
chunks are all written, it writes a record of their checksums. A chunk with no record counts for nothing.
"""

import threading
from dataclasses import dataclass, field
from functools import cached_property
from math import prod

import numpy as np

from actsim.compiled.scratch import scratch
from actsim.core.arrays import Array
from actsim.engine.store.bundle import ZSTD, checksum, digest, pack, unpack
from actsim.engine.store.lease import check_lease
from actsim.engine.store.manifest import Manifest
from actsim.engine.store.plan import Plan
from actsim.engine.store.storage import Storage
from actsim.errors import RunError
from actsim.model.base import Batch, Model
from actsim.model.registry import model_of, parse_job

BULK_BYTES = 2**31  # Past this, filling the system's file cache costs more than it saves.
Entry = dict[str, float]  # of one chunk: "paths", and "<variable>_checksum" and "<variable>_mean"
Record = dict[int, Entry]


@dataclass
class Activity:
    """What some tasks did."""

    simulated: int = 0  # chunks made for the first time
    reused: int = 0  # chunks that an earlier run had finished
    damage: list[tuple[str, str]] = field(
        default_factory=list
    )  # files, and what was wrong with each
    untidy: str = ""  # why files that are no longer needed are still there

    def merge(self, other: "Activity") -> None:
        self.simulated += other.simulated
        self.reused += other.reused
        self.damage += other.damage


def law_file(storage: Storage, manifest: Manifest) -> bytes:
    """The store's law tables. Lost ones are built again, and used only if they come out the same."""
    data = storage.read(manifest.key("laws"))
    if data is None or digest(data) != manifest.laws:
        data = pack(parse_job(manifest.job).law_tables())
        if digest(data) != manifest.laws:
            raise RunError(
                f"the law tables of {storage} are damaged beyond repair; run the job into a new store"
            )
    return data


class Chunks:
    def __init__(self, storage: Storage, manifest: Manifest, token: bytes | None = None) -> None:
        """Only the holder of the lease, with its token, writes."""
        self.storage, self.manifest, self.token = storage, manifest, token
        self.job = parse_job(manifest.job)
        self.plan = Plan(self.job.paths, manifest.job["store"]["chunk"])
        self.kept, self._compressed = (
            self.job.store.keep_paths,
            self.job.store.compression == "zstd",
        )
        self._states: Array | None = None
        self._locating = threading.Lock()

    @cached_property
    def model(self) -> Model:
        laws = unpack(law_file(self.storage, self.manifest))
        assert laws
        return model_of(self.job, laws[0])

    @property
    def bulk(self) -> bool:
        return self.plan.paths * self.model.path_bytes > BULK_BYTES

    @property
    def quicker_to_remake(self) -> bool:
        """Whether a path takes less time to simulate than to fetch over a network."""
        return not self.storage.local and self.model.draws_per_path < self.model.path_bytes / 2

    def check_lease(self) -> None:
        if self.token:
            check_lease(self.storage, self.token)

    def write(self, key: str, data: bytes, *, lasting: bool = True) -> None:
        self.check_lease()
        self.storage.write(key, data, lasting=lasting)

    def record(self, task: int) -> Record:
        """The entries of a task's finished chunks. A chunk that an extension has lengthened is not finished."""
        saved = unpack(self.storage.read(self.manifest.key("tasks", task)))
        entries = zip(self.plan.chunks_of(task), saved[1] if saved else [], strict=False)
        return {
            chunk: entry
            for chunk, entry in entries
            if entry["paths"] == len(range(*self.plan.span(chunk)))
        }

    def save_record(self, task: int, record: Record) -> None:
        self.write(
            self.manifest.key("tasks", task),
            pack({}, [record[c] for c in self.plan.chunks_of(task)]),
        )

    def forget_short_end(self) -> None:
        """Drop the record of a short last chunk, whose file an interrupted, longer run may have filled.

        That run's later tasks keep their chunks, for when it is taken up again.
        """
        last = self.plan.chunks - 1
        task, record = self.plan.task_of(last), self.record(self.plan.task_of(last))
        if self.plan.paths % self.plan.chunk and last in record:
            self.write(
                self.manifest.key("tasks", task), pack({}, [record[c] for c in record if c != last])
            )

    def agrees_with_records(self) -> bool:
        """Whether the records, if any are sound, could be this job's: their last chunk comes out the same."""
        tasks = [
            int(name) for name in self.storage.names(self.manifest.key("tasks")) if name.isdecimal()
        ]
        for task in sorted(tasks, reverse=True):
            saved = unpack(self.storage.read(self.manifest.key("tasks", task)))
            if not (saved and saved[1]):
                continue
            entries, own = saved[1], self.plan.chunks_of(task)
            if len(entries) > len(own):
                return False
            chunk, entry = own[len(entries) - 1], entries[-1]
            if entry["paths"] > len(range(*self.plan.span(chunk))):
                return False
            batch = self._buffers(entry["paths"])
            self._simulate(chunk, batch)
            return all(
                checksum(self._stored_bytes(n, v)) == entry.get(f"{n}_checksum")
                for n, v in batch.items()
            )
        return True

    def is_due(self, chunk: int) -> bool:
        """Whether a sound store has a record of this chunk. An extension makes a short last chunk again."""
        return (
            self.manifest.results is not None
            or (chunk + 1) * self.plan.chunk <= self.manifest.finished_paths
        )

    def key(self, name: str, chunk: int) -> str:
        return f"paths/{name}/c/{chunk}" + ("/0" if self.model.variables[name].axis else "")

    def _buffers(self, paths: int) -> Batch:
        return {
            name: scratch(f"paths {name}", prod(v.shape(paths)), v.dtype).reshape(v.shape(paths))
            for name, v in self.model.variables.items()
        }

    def _simulate(self, chunk: int, out: Batch) -> None:
        with self._locating:
            if self.model.sequential and self._states is None:
                self._states = self.model.locate(self.plan.chunk)
        self.model.simulate(
            chunk * self.plan.chunk, out, 0 if self._states is None else int(self._states[chunk])
        )

    def _stored_bytes(self, name: str, values: Array) -> Array:
        """Zarr stores a short last chunk at full size."""
        if (missing := self.plan.chunk - values.shape[-1]) > 0:
            padding = [(0, 0)] * (values.ndim - 1) + [(0, missing)]
            values = np.pad(values, padding, constant_values=self.model.variables[name].fill)
        return np.ascontiguousarray(values[..., : self.plan.chunk]).reshape(-1).view(np.uint8)

    def _read(self, name: str, chunk: int, entry: Entry, out: Array) -> str | None:
        """Read a chunk into the front of `out`. Returns what is wrong with it, if anything."""
        variable, key = self.model.variables[name], self.key(name, chunk)
        direct = out.shape[-1] == self.plan.chunk or (out.ndim == 1 and len(out) > self.plan.chunk)
        whole = (
            out[..., : self.plan.chunk]
            if direct
            else np.empty(variable.shape(self.plan.chunk), out.dtype)
        )
        raw = whole.reshape(-1).view(np.uint8)
        if self._compressed:
            if (data := self.storage.read(key)) is None:
                return "missing"
            try:
                ZSTD.decode(data, raw)
            except (RuntimeError, ValueError, MemoryError):
                return "truncated or altered"
        elif (size := self.storage.read_chunk(key, raw, bulk=self.bulk)) != len(raw):
            return "missing" if size is None else "truncated" if size < len(raw) else "altered"
        if not direct:
            out[..., : self.plan.chunk] = whole[..., : out.shape[-1]]
        return None if checksum(raw) == entry[f"{name}_checksum"] else "altered"

    def damage(self, chunk: int, entry: Entry, batch: Batch | None = None) -> list[tuple[str, str]]:
        """What is wrong with a chunk's files, found by reading them into `batch`."""
        batch = self._buffers(self.plan.chunk) if batch is None else batch
        faults = (
            (self.key(name, chunk), self._read(name, chunk, entry, out))
            for name, out in batch.items()
        )
        return [(key, fault) for key, fault in faults if fault]

    def _make(self, chunk: int, batch: Batch, record: Record, *, save: bool) -> None:
        self._simulate(chunk, batch)
        paths = len(range(*self.plan.span(chunk)))
        stored = {name: self._stored_bytes(name, values) for name, values in batch.items()}
        sums = {f"{name}_checksum": checksum(raw) for name, raw in stored.items()}
        if chunk not in record:
            amounts = {
                name: v[:paths] for name, v in batch.items() if v.ndim == 1 and v.dtype.kind == "f"
            }
            record[chunk] = {
                "paths": paths,
                **sums,
                **{f"{n}_mean": float(v.mean()) for n, v in amounts.items()},
            }
        elif any(record[chunk][key] != value for key, value in sums.items()):
            raise RunError(
                f"chunk {chunk} of {self.storage}, made again from the seed, is not what it first was"
            )
        for name, raw in stored.items() if save else ():
            if self._compressed:
                self.storage.write(self.key(name, chunk), ZSTD.encode(raw))
            else:
                self.storage.write_chunk(self.key(name, chunk), raw, bulk=self.bulk)

    def load(
        self, chunk: int, reach: int, needs: tuple[str, ...], record: Record, activity: Activity
    ) -> Batch:
        """The paths from the start of a chunk to `reach`, in buffers that the next call reuses.

        A damaged chunk is made again, and is reported in `activity`. With no `needs`, no file is read.
        """
        start, stop = self.plan.span(chunk)
        batch = self._buffers(reach - start)
        if (
            self.kept or self.storage.local
        ):  # Elsewhere the check costs a request, and guards no write.
            self.check_lease()
        activity.simulated += chunk not in record
        activity.reused += chunk in record
        if chunk in record and not needs:
            self._make(chunk, batch, record, save=False)
            return batch
        if chunk in record and self.kept:
            damage = self.damage(chunk, record[chunk], {name: batch[name] for name in needs})
            activity.damage += damage
            if not damage:
                if reach > stop:
                    self._simulate(
                        chunk + 1, {name: out[..., stop - start :] for name, out in batch.items()}
                    )
                return batch
        self._make(chunk, batch, record, save=self.kept and self.token is not None)
        return batch

    def between(self, start: int, stop: int, names: tuple[str, ...], ahead: int = 0) -> Batch:
        """A copy of any range of paths and of up to `ahead` more. Readers do not repair, so damage is an error."""
        parts: dict[str, list[Array]] = {name: [] for name in names}
        reach = min(stop + ahead, self.plan.paths)
        for chunk in range(start // self.plan.chunk, (stop - 1) // self.plan.chunk + 1):
            first, last = self.plan.span(chunk)
            record, activity = self.record(self.plan.task_of(chunk)), Activity()
            batch = self.load(
                chunk, last if last < stop else max(last, reach), names, record, activity
            )
            if activity.damage or activity.simulated:
                key, fault = [*activity.damage, (f"the record of chunk {chunk}", "missing")][0]
                raise RunError(
                    f"{key} is {fault}; mend it with `actsim verify {self.storage} --repair`"
                )
            for name in names:
                parts[name].append(batch[name][..., max(start - first, 0) : reach - first].copy())
        return {
            name: each[0] if len(each) == 1 else np.concatenate(each, axis=-1)
            for name, each in parts.items()
        }
