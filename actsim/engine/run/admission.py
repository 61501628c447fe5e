"""Whether a job may go into a store, and what it will take. All of it is settled before a cluster starts."""

from contextlib import suppress
from dataclasses import dataclass, replace

import pandas as pd

from actsim.core.results import Results
from actsim.core.rounding import size_text
from actsim.core.schemas import Presentation
from actsim.engine.store.bundle import digest, pack, unpack
from actsim.engine.store.chunks import Chunks, law_file
from actsim.engine.store.folder import Folder
from actsim.engine.store.manifest import Manifest, RootLost, find_manifest, store_ids
from actsim.engine.store.plan import Plan
from actsim.engine.store.storage import Storage
from actsim.errors import InputError
from actsim.model.base import Model
from actsim.model.job import Job, differing_keys
from actsim.model.registry import model_of, parse_job

LARGEST_CHUNK_BYTES = 2**30
BEST_COMPRESSION = 20
# Upper estimates, checked by benchmarks/scale.py.
PROCESS_BYTES, THREAD_BYTES, SUMMARY_BYTES = 400e6, 100e6, 500e3


@dataclass(frozen=True)
class Admission:
    manifest: Manifest  # to work towards
    found: Manifest | None  # in the store now
    laws: bytes
    model: Model
    empty: bool  # whether there is nothing there yet, not even a store that has lost its root

    @property
    def plan(self) -> Plan:
        return Plan(self.manifest.job["paths"], self.manifest.job["store"]["chunk"])

    @property
    def path_bytes(self) -> int:
        """Before compression."""
        return (
            self.plan.chunks
            * self.plan.chunk
            * self.model.path_bytes
            * self.manifest.job["store"]["keep_paths"]
        )

    @property
    def draws(self) -> float:
        return self.plan.paths * self.model.draws_per_path


def _sources(job: Job) -> dict[str, object]:
    return {"sources": job.sources} if job.sources else {}


def _continuing(job: Job, storage: Storage, found: Manifest) -> Manifest:
    stored = parse_job(found.job)
    resolved = job.plain() | {"store": found.job["store"] | job.store.plain()}
    cure = "name another with --store, or replace it with --overwrite"
    ours = job.identity() | {"store": resolved["store"]}
    for key, here, there in differing_keys(ours, stored.identity() | {"store": found.job["store"]}):
        difference = f"{key} is {there} there and {here} here"
        raise InputError(f"store: {storage} holds another job ({difference}); {cure}")
    if job.paths < found.finished_paths:
        raise InputError(
            f"paths: {storage} holds {found.finished_paths:,} paths, more than {job.paths:,}; {cure}"
        )
    if resolved == stored.plain():
        return found
    return replace(found, job=resolved | _sources(job), results=None, files={})


def readable_manifest(storage: Storage) -> Manifest | None:
    with suppress(RootLost):
        return find_manifest(storage)
    return None


def _holds_another_job(storage: Storage, manifest: Manifest, model: Model) -> bool:
    """For a store with no root: whether it has paths, and those are not what this job makes from its seed."""
    for store_id in store_ids(storage):
        chunks = Chunks(storage, replace(manifest, store_id=store_id))
        chunks.model = model
        if not chunks.agrees_with_records():
            return True
    return False


def admit(job: Job, storage: Storage, *, overwrite: bool) -> Admission:
    try:
        found, rootless = find_manifest(storage), False
    except RootLost:
        found, rootless = None, True
    continuing = _continuing(job, storage, found) if found and not overwrite else None
    laws = law_file(storage, continuing) if continuing else pack(job.law_tables())
    tables = unpack(laws)
    assert tables
    model = model_of(job, tables[0])
    defaults = {"chunk": model.default_chunk(), "compression": "none" if storage.local else "zstd"}
    manifest = continuing or Manifest(
        job.plain() | {"store": defaults | job.store.plain()} | _sources(job), digest(laws)
    )
    if (size := manifest.job["store"]["chunk"] * model.path_bytes) > LARGEST_CHUNK_BYTES:
        most = LARGEST_CHUNK_BYTES // model.path_bytes
        raise InputError(
            f"store.chunk: a chunk would take {size_text(size)}; take at most {most:,} paths"
        )
    if rootless and not overwrite and _holds_another_job(storage, manifest, model):
        raise InputError(
            f"store: {storage} has lost its root, and its paths are not this job's, or are more than it asks for; "
            "name another with --store, or replace it with --overwrite"
        )
    return Admission(manifest, found, laws, model, empty=found is None and not rootless)


def disk_problem(admission: Admission, storage: Storage) -> str | None:
    compressed = admission.manifest.job["store"]["compression"] == "zstd"
    least = admission.path_bytes / (BEST_COMPRESSION if compressed else 1)
    if isinstance(storage, Folder) and least > (room := storage.room()):
        return (
            f"paths: {admission.plan.paths:,} paths take at least {size_text(least)}, and the disk of {storage} has "
            f"room for {size_text(room)}; --set store.keep_paths=false gives the same tables without them"
        )
    return None


def projection(admission: Admission, storage: Storage) -> Results:
    plan, model = admission.plan, admission.model
    chunk_bytes = (plan.chunk + model.look_ahead) * model.path_bytes
    figures = {
        "paths": plan.paths,
        "chunk": plan.chunk,
        "chunks": plan.chunks,
        "tasks": sum(plan.widths()),
        "store_bytes": admission.path_bytes + SUMMARY_BYTES * plan.tasks,
        "worker_bytes": PROCESS_BYTES + THREAD_BYTES + 4 * chunk_bytes,
    }
    headline = {
        "Chunks": f"{plan.chunks:,} of {plan.chunk:,} paths",
        "Tasks": f"{figures['tasks']:,} for each pass over the paths; most jobs take one to three passes",
        "Store": f"up to {size_text(figures['store_bytes'])} in {storage}",
        "Memory": f"up to {size_text(figures['worker_bytes'])} for a worker with one thread, "
        f"and {size_text(figures['worker_bytes'] - PROCESS_BYTES)} for each further thread",
    }
    problem = disk_problem(admission, storage)
    return Results(
        kind="plan",
        _shown_as=Presentation("plan"),  # The headline says it all.
        title=f"Plan for {plan.paths:,} paths; nothing was run",
        tables={"plan": pd.DataFrame([figures])},
        headline=headline,
        warnings=[f"The run would be refused. {problem}"] if problem else [],
        inputs=admission.manifest.job,
    )
