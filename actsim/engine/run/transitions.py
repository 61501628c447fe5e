"""The client's changes to a store, before the passes and after them.

The order of these writes matters. After a power cut between any two, readers see whole tables
that belong to the paths, or an unfinished store that the same command will finish.
"""

import logging
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace

from actsim.engine.cluster.ticket import PROBES, Ticket
from actsim.engine.cluster.workers import Workers
from actsim.engine.run import tasks
from actsim.engine.run.admission import Admission
from actsim.engine.run.summary_files import clear_summaries
from actsim.engine.store.activity import Activity
from actsim.engine.store.bundle import digest
from actsim.engine.store.chunks import Chunks
from actsim.engine.store.manifest import ROOT, SPARE, Manifest, Members, library_versions, store_ids
from actsim.engine.store.storage import Storage, StorageError
from actsim.errors import RunError, with_flags

logger = logging.getLogger(__name__)


def prepare(admission: Admission, chunks: Chunks) -> None:
    """Withdraw the old tables before any path changes, and save the law tables.

    A new analysis of the same paths leaves the old tables for now.
    """
    storage = chunks.storage
    manifest = admission.manifest
    found = admission.found
    tables_stand = False
    if found:
        same_job = found.store_id == manifest.store_id
        if same_job and found.plan.paths == manifest.plan.paths:
            tables_stand = found.results is not None
        else:
            _check_deleting(storage)
        if same_job and found.plan.paths > manifest.plan.paths:
            chunks.forget_short_end()
    if not tables_stand:
        _write_root(chunks, manifest)
        _remove_tables(storage)
        storage.remove("summaries")
        storage.remove(f"paths/{ROOT}")
    _remove_overwritten(storage, manifest)
    saved_laws = storage.read(manifest.key("laws")) or b""
    if digest(saved_laws) != manifest.laws:
        chunks.write(manifest.key("laws"), admission.laws)


def commit(chunks: Chunks, pool: Workers, results_digest: str, activity: Activity) -> None:
    """Make the saved results the store's own.

    The root is written twice. The first switches actsim's readers to the new results, and hides
    the Zarr groups while they are replaced. The second shows those again.
    """
    storage = chunks.storage
    manifest = replace(
        chunks.manifest,
        results=results_digest,
        finished_paths=chunks.plan.paths,
        files={},
        versions=library_versions(),
    )
    _write_root(chunks, manifest)
    with tidying(activity):
        _remove_tables(storage)
    published = pool.call(tasks.publish, Ticket.to(chunks), results_digest)
    _write_root(chunks, replace(manifest, files=published.digests), published.members)
    logger.info("Wrote the tables of %s", storage)
    with tidying(activity):
        clear_summaries(chunks)
        for name in storage.names(manifest.key("results")):
            if name != results_digest:
                storage.remove(manifest.key("results", name))


@contextmanager
def tidying(activity: Activity) -> Iterator[None]:
    """Note, and do not raise, the failure of a delete that only frees space."""
    try:
        yield
    except StorageError as error:
        if not activity.untidy:
            activity.untidy = with_flags(error)


def _write_root(chunks: Chunks, manifest: Manifest, members: Members | None = None) -> None:
    chunks.write(ROOT, manifest.encode(members))
    chunks.write(SPARE, manifest.encode())


def _remove_tables(storage: Storage) -> None:
    """Delete the tables that actsim made, and not what a user has put beside them."""
    for name in sorted(set(storage.names("tables")) - {ROOT}):
        group = storage.read(f"tables/{name}/{ROOT}") or b""
        if b'"made_by": "actsim"' in group:
            storage.remove(f"tables/{name}")


def _check_deleting(storage: Storage) -> None:
    storage.write(f"{PROBES}/client", b"")
    try:
        storage.remove(PROBES)
    except StorageError as error:
        raise RunError(
            f"{with_flags(error)}. Replacing or extending a store deletes files, so it was left "
            "as it was; allow deletes (on S3, s3:DeleteObject), or name another store"
        ) from None


def _remove_overwritten(storage: Storage, manifest: Manifest) -> None:
    """Delete what is left of the jobs that this one replaced."""
    replaced = [store_id for store_id in store_ids(storage) if store_id != manifest.store_id]
    if not replaced:
        return
    # Once this job has a record, the paths are its own.
    if not storage.names(manifest.key("tasks")):
        storage.remove("paths")
    # The old records only take space. A run that cannot delete says so when it ends.
    with suppress(StorageError):
        for store_id in replaced:
            storage.remove(f"records/{store_id}")
