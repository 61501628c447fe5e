"""Whether a job may go into a store, and what it will take: settled before a cluster starts."""

import math
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace

import pandas as pd

from actsim.core.diagnostics import warning
from actsim.core.results import Context, Results
from actsim.core.rounding import counted, size_text
from actsim.core.schemas import Presentation
from actsim.engine.run.set_aside import most_set_aside
from actsim.engine.store.bundle import digest, pack
from actsim.engine.store.chunks import Chunks
from actsim.engine.store.folder import Folder
from actsim.engine.store.laws import law_file, model_with_laws
from actsim.engine.store.manifest import Manifest, RootLost, find_manifest, store_ids
from actsim.engine.store.plan import TIERS, Plan
from actsim.engine.store.records import recorded_tasks
from actsim.engine.store.storage import FILES_AT_ONCE, Storage
from actsim.errors import InputError
from actsim.laws.origins import is_part_of_actsim, unsettled_laws
from actsim.model.base import Model
from actsim.model.job import Job, differing_keys
from actsim.model.registry import parse_job

LARGEST_CHUNK_BYTES = 2**30
BEST_COMPRESSION = 20
# Upper estimates, checked by benchmarks/scale.py.
PROCESS_BYTES = 400e6
THREAD_BYTES = 100e6
SIEVED_BYTES = 1000  # of a chunk that guides itself, over the root of its paths
SUMMARY_BYTES = 500e3
CHUNKS_IN_MEMORY = 4  # for each thread
LAW_COPIES = 3  # the packed file, its arrays, and the kernels' tables

_ANOTHER_STORE = "name another with --store, or replace it with --overwrite"


@dataclass(frozen=True)
class Admission:
    """A job that may go into a store."""

    manifest: Manifest  # to work towards
    found: Manifest | None  # in the store now
    laws: bytes  # the packed law tables
    model: Model
    empty: bool  # whether there is nothing there yet, not even a store that has lost its root
    is_dry: bool = False  # whether its slow law tables are stand-ins

    @property
    def plan(self) -> Plan:
        return self.manifest.plan

    @property
    def stored_bytes(self) -> int:
        """What the paths take before compression. A short last chunk is stored at full size."""
        if not self.manifest.job["store"]["keep_paths"]:
            return 0
        return self.plan.chunks * self.plan.chunk_size * self.model.path_bytes

    @property
    def draws(self) -> float:
        return self.plan.paths * self.model.draws_per_path


def admit(
    job: Job, storage: Storage, *, overwrite: bool, new_tables: bool = False, is_dry: bool = False
) -> Admission:
    """Decide what a run will work towards, or refuse it. Nothing is written.

    A dry admission spares the slow law tables of a new store, and serves only to plan by.
    """
    found = None
    root_lost = False
    try:
        found = find_manifest(storage)
    except RootLost:
        root_lost = True

    if found and not overwrite:
        manifest = _continued_manifest(job, storage, found)
        if new_tables:
            manifest = replace(manifest, results=None, files={})
        laws = law_file(storage, manifest, job)
        _check_laws_unchanged(job, storage, manifest)
        model = model_with_laws(job, laws)
        is_dry = False
    else:
        _check_laws_known(job)
        is_dry = is_dry and not root_lost  # Only its paths can tell whose store that is.
        laws = pack(job.tables_to_plan_by() if is_dry else job.law_tables())
        model = model_with_laws(job, laws)
        manifest = _new_manifest(job, storage, model, laws)

    _check_chunk_size(manifest.plan, model)
    if root_lost and not overwrite and _holds_another_job(storage, manifest, model):
        raise InputError(
            f"store: {storage} has lost its root, and its paths are not this job's, "
            f"or are more than it asks for; {_ANOTHER_STORE}"
        )
    return Admission(manifest, found, laws, model, found is None and not root_lost, is_dry)


def readable_manifest(storage: Storage) -> Manifest | None:
    """The store's manifest now; None if it has none, or has lost its root."""
    try:
        return find_manifest(storage)
    except RootLost:
        return None


def _sources(job: Job) -> dict[str, object]:
    return {"sources": job.sources} if job.sources else {}


def _new_manifest(job: Job, storage: Storage, model: Model, laws: bytes) -> Manifest:
    defaults = {"chunk": model.default_chunk(), "compression": "none" if storage.local else "zstd"}
    resolved = job.plain() | {"store": defaults | job.store.plain()}
    return Manifest(job=resolved | _sources(job), laws=digest(laws))


def _continued_manifest(job: Job, storage: Storage, found: Manifest) -> Manifest:
    """The manifest of a job that has the store's own paths, and no fewer than it holds."""
    stored_job = parse_job(found.job)
    store_settings = found.job["store"] | job.store.plain()
    ours = job.identity() | {"store": store_settings}
    theirs = stored_job.identity() | {"store": found.job["store"]}
    if difference := next(differing_keys(ours, theirs), None):
        key, here, there = difference
        raise InputError(
            f"store: {storage} holds another job ({key} is {there} there and {here} here); "
            f"{_ANOTHER_STORE}"
        )
    if job.paths < found.finished_paths:
        raise InputError(
            f"paths: {storage} holds {found.finished_paths:,} paths, more than {job.paths:,}; "
            f"{_ANOTHER_STORE}"
        )
    resolved = job.plain() | {"store": store_settings}
    if resolved == stored_job.plain():
        return found
    return replace(found, job=resolved | _sources(job), results=None, files={})


def _check_laws_known(job: Job) -> None:
    """Refuse a law from outside actsim, unless the kind of job is from outside too."""
    for law in unsettled_laws(job):
        if is_part_of_actsim(job) and not is_part_of_actsim(law):
            raise InputError(
                f"law: {law.law!r} is defined in {type(law).__module__}, outside actsim. A store "
                "holds no code, so no worker and no later command would know it. `actsim.exact` "
                "takes it as it is; to simulate it, move its class into actsim/laws/"
            )


def _check_laws_unchanged(job: Job, storage: Storage, manifest: Manifest) -> None:
    """Refuse a store whose unsettled law has been edited since it made the paths."""
    law = next(unsettled_laws(job), None)
    if law and not job.lacks_data and digest(pack(job.law_tables())) != manifest.laws:
        raise InputError(
            f"store: {storage} was drawn from other law tables than this job now gives, as if the "
            f"code of the law {law.law!r} had changed; {_ANOTHER_STORE}"
        )


def _check_chunk_size(plan: Plan, model: Model) -> None:
    chunk_bytes = plan.chunk_size * model.path_bytes
    if chunk_bytes > LARGEST_CHUNK_BYTES:
        most = LARGEST_CHUNK_BYTES // model.path_bytes
        raise InputError(
            f"store.chunk: a chunk would take {size_text(chunk_bytes)}; take at most {most:,} paths"
        )


def _holds_another_job(storage: Storage, manifest: Manifest, model: Model) -> bool:
    """Whether a store with no root has paths that are not what this job makes from its seed."""
    for store_id in store_ids(storage):
        chunks = Chunks(storage, replace(manifest, store_id=store_id))
        chunks.model = model
        if not chunks.agrees_with_records():
            return True
    return False


def disk_problem(admission: Admission, storage: Storage) -> str | None:
    """Why the paths cannot fit on the store's disk, if they surely cannot."""
    if not isinstance(storage, Folder):
        return None
    least: float = admission.stored_bytes
    if admission.manifest.job["store"]["compression"] == "zstd":
        least /= BEST_COMPRESSION
    room = storage.room()
    if least <= room:
        return None
    return (
        f"paths: {admission.plan.paths:,} paths take at least {size_text(least)}, and the disk of "
        f"{storage} has room for {size_text(room)}; "
        "--set store.keep_paths=false gives the same tables without them"
    )


def _sieved_bytes(plan: Plan, model: Model) -> int:
    """The bytes that sieves keep until the run ends. They fall as the root of their guides."""
    if plan.tasks == 1 or model.sieve(None) is None:
        return 0
    total = 0.0
    first = 0
    for tier in TIERS:
        chunks = min(tier.tasks * tier.chunks_each, plan.chunks - first)
        total += chunks * SIEVED_BYTES * math.sqrt(plan.chunk_size / max(first, 1))
        first += chunks
    return round(total)


def intention(admission: Admission, storage: Storage) -> str:
    """What this run will do to the store, in words."""
    manifest = admission.manifest
    found = admission.found
    if admission.empty:
        return f"Starting a new store at {storage}"
    if found is None:
        return f"Starting {storage} afresh, since it has lost its root"
    if found.store_id != manifest.store_id:
        return f"Overwriting {storage}"
    if found.plan.paths < manifest.plan.paths:
        return f"Extending {storage} from {found.plan.paths:,} to {manifest.plan.paths:,} paths"
    if found.results is None:
        return f"Resuming {storage}, which is unfinished"
    if manifest.results is None:
        return f"Making new tables from the paths of {storage}"
    return f"Checking {storage}, which is finished"


def _chunks_done(admission: Admission, storage: Storage) -> int:
    """How many chunks of the plan have a record. Their files are not read."""
    chunks = Chunks(storage, admission.manifest)
    recorded = recorded_tasks(storage, admission.manifest)
    planned = [task for task in recorded if task < admission.plan.tasks]
    with ThreadPoolExecutor(FILES_AT_ONCE) as threads:
        return sum(threads.map(lambda task: len(chunks.record(task)), planned))


def projection(admission: Admission, storage: Storage) -> Results:
    """The tasks, disk and memory that a run would take."""
    plan = admission.plan
    model = admission.model
    tasks = sum(plan.widths())
    store_bytes = admission.stored_bytes + SUMMARY_BYTES * plan.tasks + _sieved_bytes(plan, model)
    if storage.local:
        keeps_paths = admission.manifest.job["store"]["keep_paths"]
        store_bytes += most_set_aside(model, plan, keeps_paths=keeps_paths)
    chunk_bytes = (plan.chunk_size + model.look_ahead) * model.path_bytes
    thread_bytes = THREAD_BYTES + CHUNKS_IN_MEMORY * chunk_bytes
    worker_bytes = PROCESS_BYTES + LAW_COPIES * len(admission.laws) + thread_bytes
    done = _chunks_done(admission, storage) if admission.found else 0
    figures = {
        "paths": plan.paths,
        "chunk": plan.chunk_size,
        "chunks": plan.chunks,
        "tasks": tasks,
        "store_bytes": store_bytes,
        "worker_bytes": worker_bytes,
        "chunks_done": done,
    }
    headline = {
        "Chunks": f"{plan.chunks:,} of {plan.chunk_size:,} paths",
        "Tasks": f"{tasks:,} for each pass; a job with money or dependence takes about four",
        "Store": f"up to {size_text(store_bytes)} in {storage}",
        "Memory": (
            f"up to {size_text(worker_bytes)} for a worker with one thread, "
            f"and {size_text(thread_bytes)} for each further thread"
        ),
    }
    if not admission.empty:
        left = f"{counted(done, 'chunk')} done, and {plan.chunks - done:,} to simulate"
        headline["Work"] = f"{intention(admission, storage)}: {left}"
    warnings = []
    if problem := disk_problem(admission, storage):
        warnings.append(warning("disk_too_small", f"The run would be refused. {problem}"))
    return Results(
        kind="plan",
        context=Context(presentation=Presentation("plan")),  # The headline says it all.
        title=f"Plan for {plan.paths:,} paths; nothing was run",
        tables={"plan": pd.DataFrame([figures])},
        headline=headline,
        warnings=warnings,
        inputs=admission.manifest.job,
    )
