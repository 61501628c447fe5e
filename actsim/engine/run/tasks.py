"""What workers do. Tasks talk through the store alone, and any of them may run twice, even at once."""

import json
import threading
import traceback
import uuid
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeVar

from actsim.engine.store.bundle import digest, is_sound, pack, unpack
from actsim.engine.store.chunks import Activity, Chunks
from actsim.engine.store.manifest import WORK, find_manifest, read_copy
from actsim.engine.store.plan import FAN_IN
from actsim.engine.store.saved import pack_results, read_results
from actsim.engine.store.storage import Storage, redact
from actsim.errors import ActsimError, RunError
from actsim.model.base import Reduction
from actsim.stats import summary as summaries
from actsim.stats.summary import Summary
from actsim.version import build

T = TypeVar("T")
PROBES = "records/probes"  # a file from each worker, to show that it may write

_opened: dict[tuple[str, str, bytes | None], Chunks] = {}
_opening = threading.Lock()


def attempt(function: Callable[..., T], *arguments: Any) -> T | ActsimError:
    """Hand an error back as a value. Raised, it would fill the worker's log, and could pass for one of Dask's."""
    try:
        return function(*arguments)
    except ActsimError as error:
        return error
    except MemoryError:
        return RunError(
            f"{_worker_name()} ran out of memory; lower store.chunk or use fewer threads"
        )
    except ImportError as error:
        return RunError(
            f"{_worker_name()} cannot load a library ({error}); install actsim there with all it needs"
        )
    except Exception as error:
        place = traceback.extract_tb(error.__traceback__)[-1]
        failure = RunError(
            f"{_worker_name()} met an unexpected {type(error).__name__} ({redact(str(error))}) in "
            f"{Path(place.filename).name}, line {place.lineno}. Finished work is safe. This is a fault in actsim; "
            "please report it with the job"
        )
        failure.add_note(redact(traceback.format_exc()))
        return failure


def _worker_name() -> str:
    from distributed import get_worker

    try:
        return f"worker {get_worker().address}"
    except ValueError:
        return "a worker"


@dataclass(frozen=True)
class Ticket:
    """What a task needs to find its store. It is small, whatever data the job holds."""

    storage: Storage
    stamp: str  # of the store and the job, as the client saw them
    token: bytes | None  # the lease, for tasks that write
    build: str

    @classmethod
    def to(cls, chunks: Chunks) -> "Ticket":
        return cls(chunks.storage, _stamp(chunks), chunks.token, build())

    def open(self) -> Chunks:
        """Checked here as well as before the run, since a worker may join at any time."""
        key = (self.storage.url, self.stamp, self.token)
        with _opening:
            if key not in _opened:
                if len(_opened) >= 4:
                    del _opened[next(iter(_opened))]
                _opened[key] = self._first_open()
            return _opened[key]

    def probe(self) -> None:
        """Raise unless this worker can do the tasks."""
        self.open()
        if self.token:
            self.storage.write(f"{PROBES}/{uuid.uuid4().hex}", b"")

    def _first_open(self) -> Chunks:
        if build() != self.build:
            raise RunError(mismatch(_worker_name(), build(), self.build))
        if manifest := read_copy(self.storage, WORK) if self.token else find_manifest(self.storage):
            chunks = Chunks(self.storage, manifest, self.token)
            if _stamp(chunks) == self.stamp:
                chunks.check_lease()
                return chunks
            if not self.token:
                raise RunError(
                    f"{self.storage} has been extended or overwritten since it was opened; open it again"
                )
        raise RunError(
            f"{_worker_name()} does not see the store {self.storage} as this machine does; put the store on a "
            "file system that all workers mount at the same path, or use an s3:// URL"
        )


def _stamp(chunks: Chunks) -> str:
    """All of the manifest that a task relies on, since workers keep what they have opened under this name.

    A reader of paths is not put out by a new analysis, so for it the job counts only by its length.
    """
    manifest = chunks.manifest
    job = manifest.job if chunks.token else chunks.plan.paths
    return digest(
        json.dumps([manifest.store_id, job, manifest.finished_paths, manifest.results is None])
    )


def mismatch(who: str, theirs: str | None, ours: str) -> str:
    has = f"has actsim {theirs}" if theirs else "does not have actsim"
    return f"{who} {has}, and this machine has {ours}; install the same actsim there and restart it"


def _analysis(chunks: Chunks) -> str:
    """The name of the folder of summaries that this build makes for these tables."""
    return digest(build() + json.dumps(chunks.manifest.job.get("tables"), sort_keys=True))


def _summary_key(chunks: Chunks, number: int, level: int, index: int) -> str:
    """A task's first summary is named for the paths that it saw, and so outlives an extension."""
    analysis = _analysis(chunks)
    if number == level == 0:
        start, stop = chunks.plan.task_span(index)
        return chunks.manifest.key(
            "summaries", analysis, "kept", f"{start}-{stop}-{chunks.model.reach(start, stop)}"
        )
    return chunks.manifest.key(
        "summaries", analysis, "passing", f"{chunks.plan.paths}-{number}-{level}-{index}"
    )


def clear_summaries(chunks: Chunks) -> None:
    """Keep only what an extension can reuse."""
    folder, analysis = chunks.manifest.key("summaries"), _analysis(chunks)
    for name in chunks.storage.names(folder):
        chunks.storage.remove(
            f"{folder}/{name}/passing" if name == analysis else f"{folder}/{name}"
        )


def _save(chunks: Chunks, key: str, summary: object) -> None:
    """A summary is sealed, and made again if it is not sound, so it need not wait for the disk."""
    chunks.write(key, pack(summaries.to_arrays(summary)), lasting=False)


def _load(chunks: Chunks, reduction: Reduction[Summary], key: str) -> Summary:
    if (saved := unpack(chunks.storage.read(key))) is None:
        raise RunError(
            f"{key} in {chunks.storage} was damaged during the run; run the same command again"
        )
    return summaries.from_arrays(reduction.empty(), saved[0])


def check(ticket: Ticket, task: int) -> Activity:
    """Read back a task's chunks. With the lease, make again whatever is not sound."""
    chunks, activity = ticket.open(), Activity()
    record, wanted = chunks.record(task), chunks.plan.chunks_of(task)
    whole = len(record) == len(wanted)
    if any(chunk not in record and chunks.is_due(chunk) for chunk in wanted):
        activity.damage.append((chunks.manifest.key("tasks", task), "missing or altered"))
    for chunk in wanted:
        if ticket.token and (chunks.kept or chunk not in record):
            chunks.load(
                chunk, chunks.plan.span(chunk)[1], tuple(chunks.model.variables), record, activity
            )
        elif chunk in record:
            activity.reused += 1
            activity.damage += chunks.damage(chunk, record[chunk]) if chunks.kept else []
    if ticket.token and not whole:
        chunks.save_record(task, record)
    return activity


def reduce(ticket: Ticket, number: int, reduction: Reduction[Any], task: int) -> Activity:
    """One pass over a task's chunks. The first pass simulates those that the store lacks."""
    chunks, activity = ticket.open(), Activity()
    key = _summary_key(chunks, number, 0, task)
    if is_sound(chunks.storage.read(key)):
        return activity if number else check(ticket, task)
    record, summary = chunks.record(task), reduction.empty()
    needs = tuple(chunks.model.variables)
    if number:  # The first pass has checked every file.
        needs = () if chunks.quicker_to_remake else reduction.needs
    for chunk in chunks.plan.chunks_of(task):
        start, stop = chunks.plan.span(chunk)
        reduction.add(
            summary,
            chunks.load(chunk, chunks.model.reach(start, stop), needs, record, activity),
            start,
            stop,
        )
    if activity.simulated:
        chunks.save_record(task, record)
    _save(chunks, key, summary)
    return activity


def merge(ticket: Ticket, number: int, reduction: Reduction[Any], level: int, index: int) -> None:
    chunks, summary = ticket.open(), reduction.empty()
    for child in range(index * FAN_IN, min((index + 1) * FAN_IN, chunks.plan.widths()[level - 1])):
        summaries.merge(
            summary, _load(chunks, reduction, _summary_key(chunks, number, level - 1, child))
        )
    _save(chunks, _summary_key(chunks, number, level, index), summary)


def conclude(ticket: Ticket, passes: list[Reduction[Any]]) -> Reduction[Any] | str:
    """The next pass; or, if these are enough, the digest of the results, which it has saved."""
    chunks = ticket.open()
    top = len(chunks.plan.widths()) - 1
    merged = [
        _load(chunks, each, _summary_key(chunks, number, top, 0))
        for number, each in enumerate(passes)
    ]
    if following := chunks.model.next_pass(merged):
        return following
    results = chunks.model.results(merged)
    results.warnings += chunks.job.doubts()
    data = pack_results(results)
    chunks.write(chunks.manifest.key("results", digest(data)), data)
    return digest(data)


def publish(ticket: Ticket, results: str) -> tuple[dict[str, str], dict[str, Any]]:
    """Write the Zarr groups. Returns the files' digests, and the metadata for the root."""
    from actsim.engine.store.publish import zarr_files

    chunks = ticket.open()
    files, members = zarr_files(
        chunks, read_results(chunks.storage, replace(chunks.manifest, results=results))
    )
    chunks.check_lease()
    chunks.storage.write_all(files)
    return {key: digest(data) for key, data in files.items()}, members
