"""Finding what is missing, truncated or altered in a store."""

import json
from collections.abc import Callable
from typing import Any

from actsim.engine.cluster.connection import Cluster
from actsim.engine.cluster.pool import Pool
from actsim.engine.progress import Progress
from actsim.engine.run import tasks
from actsim.engine.run.tasks import Ticket
from actsim.engine.store.bundle import digest
from actsim.engine.store.chunks import Activity, Chunks
from actsim.engine.store.manifest import ROOT, SPARE, Manifest, read_manifest
from actsim.engine.store.plan import Plan
from actsim.engine.store.storage import Storage


def each_task(
    pool: Pool,
    function: Callable[..., Activity],
    common: tuple[Any, ...],
    plan: Plan,
    label: str,
    progress: Progress,
) -> Activity:
    activity = Activity()
    progress.begin(label, plan.paths)
    for task, done in pool.map(function, common, range(plan.tasks)):
        activity.merge(done)
        progress.advance(len(range(*plan.task_span(task))))
    return activity


def damaged_records(storage: Storage, manifest: Manifest) -> list[tuple[str, str]]:
    """The faults in all of a finished store but its paths."""
    expected = {
        manifest.key("laws"): manifest.laws,
        manifest.key("results", manifest.results): manifest.results,
    }
    damage, members = [], {}
    for key, sound in (expected | manifest.files).items():
        if (data := storage.read(key)) is None or digest(data) != sound:
            damage.append((key, "missing" if data is None else "altered"))
        elif key.endswith("/zarr.json"):
            members[key.removesuffix("/zarr.json")] = json.loads(data)
    listed = (
        json.loads(storage.read(ROOT) or b"{}").get("consolidated_metadata", {}).get("metadata")
    )
    if (spare := storage.read(SPARE)) != manifest.encode():
        damage.append((SPARE, "missing" if spare is None else "altered"))
    if not manifest.files:
        damage.append(("tables", "not written yet"))
    elif not damage and listed != members:
        damage.append((ROOT, "altered"))
    return damage


def inspect(storage: Storage, cluster: Cluster, progress: Progress) -> Activity:
    """Read everything, and change nothing."""
    manifest = read_manifest(storage)
    chunks = Chunks(storage, manifest)
    with cluster.connect(chunks.plan.paths * chunks.kept) as pool:
        ticket = Ticket.to(chunks)
        pool.check_store(ticket)
        activity = each_task(pool, tasks.check, (ticket,), chunks.plan, "Checking", progress)
    if manifest.results:
        activity.damage += damaged_records(storage, manifest)
    else:
        unmade = chunks.plan.chunks - activity.reused
        activity.damage.append(
            (
                ROOT,
                f"unfinished: {unmade:,} of {chunks.plan.chunks:,} chunks and the tables are still to make",
            )
        )
    return activity
