"""Bring a store to the end of its job, from wherever it stands: run, resume, extend, analyse or repair."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from typing import Any

from actsim.engine.cluster.connection import Cluster
from actsim.engine.cluster.pool import Pool
from actsim.engine.progress import Progress
from actsim.engine.run import tasks
from actsim.engine.run.admission import Admission, admit, disk_problem, readable_manifest
from actsim.engine.run.tasks import PROBES, Ticket
from actsim.engine.run.verification import damaged_records, each_task
from actsim.engine.store.bundle import digest
from actsim.engine.store.chunks import Activity, Chunks
from actsim.engine.store.lease import hold_lease
from actsim.engine.store.manifest import ROOT, SPARE, WORK, Manifest, library_versions, store_ids
from actsim.engine.store.plan import Plan
from actsim.engine.store.storage import Storage, StorageError
from actsim.errors import InputError, RunError
from actsim.model.base import Reduction
from actsim.model.job import Job


def run(
    job: Job, storage: Storage, cluster: Cluster, progress: Progress, *, overwrite: bool = False
) -> Activity:
    admission = admit(job, storage, overwrite=overwrite)
    if problem := disk_problem(admission, storage):
        raise InputError(problem)
    with cluster.connect(admission.draws) as pool, ExitStack() as leased:
        created = admission.empty and storage.create(ROOT, admission.manifest.encode())
        token = leased.enter_context(hold_lease(storage))
        if readable_manifest(storage) != (admission.manifest if created else admission.found):
            admission, created = (
                admit(job, storage, overwrite=overwrite),
                False,
            )  # Another run got in first.
        chunks = Chunks(storage, admission.manifest, token)
        storage.write(WORK, admission.manifest.encode())
        try:
            pool.check_store(Ticket.to(chunks))
        except RunError:
            if created:
                leased.close()
                for key in ("records", ROOT):
                    storage.remove(key)
                storage.clear_drafts()
            raise
        activity = _complete(admission, chunks, pool, progress)
        with _tidying(activity):
            storage.remove(WORK)
            storage.remove(PROBES)
        storage.clear_drafts()
    return activity


@contextmanager
def _tidying(activity: Activity) -> Iterator[None]:
    """Round deletes that only free space. The store is sound without them, so a failure is only noted."""
    try:
        yield
    except StorageError as error:
        activity.untidy = activity.untidy or str(error)


def _complete(admission: Admission, chunks: Chunks, pool: Pool, progress: Progress) -> Activity:
    manifest, ticket = admission.manifest, Ticket.to(chunks)
    damage = damaged_records(chunks.storage, manifest) if manifest.results else []
    _prepare(admission, chunks)
    if manifest.results and not damage:
        return each_task(pool, tasks.check, (ticket,), chunks.plan, "Checking", progress)

    passes: list[Reduction[Any]] = []
    activity, following = Activity(damage=damage), admission.model.first_pass()
    while True:
        fresh = not passes and manifest.finished_paths < chunks.plan.paths
        label = "Simulating" if fresh else f"Reducing, pass {len(passes) + 1}"
        done = _make_pass(pool, ticket, chunks.plan, len(passes), following, label, progress)
        activity.merge(Activity(damage=done.damage) if passes else done)
        passes.append(following)
        answer = pool.call(tasks.conclude, ticket, passes)
        if isinstance(answer, str):
            _commit(chunks, pool, ticket, answer, activity)
            return activity
        following = answer


def _write_root(chunks: Chunks, manifest: Manifest, members: dict[str, Any] | None = None) -> None:
    chunks.write(ROOT, manifest.encode(members))
    chunks.write(SPARE, manifest.encode())


def _remove_tables(storage: Storage) -> None:
    """Those that actsim made: a user may have put something beside them."""
    for name in storage.names("tables"):
        if b'"made_by": "actsim"' in (storage.read(f"tables/{name}/{ROOT}") or b""):
            storage.remove(f"tables/{name}")


def _check_deleting(storage: Storage) -> None:
    storage.write(f"{PROBES}/client", b"")
    try:
        storage.remove(PROBES)
    except StorageError as error:
        raise RunError(
            f"{error}. Replacing or extending a store deletes files, so it was left as it was; "
            "allow deletes (on S3, s3:DeleteObject), or name another store"
        ) from None


def _remove_overwritten(storage: Storage, manifest: Manifest) -> None:
    """What is left of the jobs that this one replaced. Once it has a record, the paths are its own."""
    if replaced := [name for name in store_ids(storage) if name != manifest.store_id]:
        if not storage.names(manifest.key("tasks")):
            storage.remove("paths")
        with suppress(
            StorageError
        ):  # They only take space. A run that cannot delete says so when it ends.
            for name in replaced:
                storage.remove(f"records/{name}")


def _prepare(admission: Admission, chunks: Chunks) -> None:
    """Withdraw the old tables before any path changes. A new analysis of the same paths leaves them for now."""
    storage, manifest, found = chunks.storage, admission.manifest, admission.found
    same_paths = found and (found.store_id, found.job["paths"]) == (
        manifest.store_id,
        manifest.job["paths"],
    )
    if found and not same_paths:
        _check_deleting(storage)
    if found and found.store_id == manifest.store_id and found.job["paths"] > chunks.plan.paths:
        chunks.forget_short_end()
    if not (found and same_paths and found.results):
        _write_root(chunks, manifest)
        _remove_tables(storage)
        storage.remove("summaries")
        storage.remove(f"paths/{ROOT}")
    _remove_overwritten(storage, manifest)
    if digest(storage.read(manifest.key("laws")) or b"") != manifest.laws:
        chunks.write(manifest.key("laws"), admission.laws)


def _make_pass(
    pool: Pool,
    ticket: Ticket,
    plan: Plan,
    number: int,
    reduction: Reduction[Any],
    label: str,
    progress: Progress,
) -> Activity:
    activity = each_task(pool, tasks.reduce, (ticket, number, reduction), plan, label, progress)
    for level, width in enumerate(plan.widths()[1:], 1):
        for _ in pool.map(tasks.merge, (ticket, number, reduction, level), range(width)):
            pass
    return activity


def _commit(chunks: Chunks, pool: Pool, ticket: Ticket, results: str, activity: Activity) -> None:
    """The first root switches actsim's readers to the new results, and hides the Zarr groups while they are
    replaced. The second shows those again."""
    manifest = replace(
        chunks.manifest,
        results=results,
        finished_paths=chunks.plan.paths,
        files={},
        versions=library_versions(),
    )
    _write_root(chunks, manifest)
    with _tidying(activity):
        _remove_tables(chunks.storage)
    files, members = pool.call(tasks.publish, ticket, results)
    _write_root(chunks, replace(manifest, files=files), members)
    with _tidying(activity):
        tasks.clear_summaries(chunks)
        for name in chunks.storage.names(manifest.key("results")):
            if name != results:
                chunks.storage.remove(manifest.key("results", name))
